cmake_minimum_required(VERSION 3.20)
project(stgcs_planner)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# The nodes need every ROS package that package.xml names. Looking for them here names a missing one before cargo starts.
ament_package_xml()
set(packages ${${PROJECT_NAME}_BUILD_DEPENDS})
list(REMOVE_ITEM packages libclang-dev)
foreach(package IN LISTS packages)
  ament_index_has_resource(found packages ${package})
  if(NOT found)
    message(FATAL_ERROR "The ROS package ${package} is not installed. rosdep installs all that package.xml names.")
  endif()
endforeach()
find_program(CARGO cargo REQUIRED)

option(STGCS_CPP_MESSAGES "Generate the messages for C++ too, which takes as long as all the rest of them" ON)
if(NOT STGCS_CPP_MESSAGES)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

if(CMAKE_UNITY_BUILD)
  # The type descriptions cannot share a translation unit, since they give their constants the same names.
  get_target_property(descriptions ${PROJECT_NAME}__rosidl_generator_c SOURCES)
  list(FILTER descriptions INCLUDE REGEX "__description")
  set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
else()
  # Each message's serialiser would otherwise spend most of its build on this header.
  foreach(language c cpp)
    set(serialisers ${PROJECT_NAME}__rosidl_typesupport_fastrtps_${language})
    if(TARGET ${serialisers})
      target_precompile_headers(${serialisers} PRIVATE <fastcdr/Cdr.h>)
    endif()
  endforeach()
endif()

# r2r binds installed interfaces only, so cargo has to run after the rules above have installed them.
configure_file(cmake/install_nodes.cmake.in install_nodes.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/install_nodes.cmake")
install(DIRECTORY config launch worlds DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
