cmake_minimum_required(VERSION 3.20)
project(stgcs_planner)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# Only the nodes use these. Looking for them here names a missing one before cargo starts.
foreach(package diagnostic_msgs nav_msgs rosgraph_msgs std_srvs tf2_msgs visualization_msgs)
  find_package(${package} REQUIRED)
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
