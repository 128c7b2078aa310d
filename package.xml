<?xml version="1.0"?>
<package format="3">
  <name>stgcs_planner</name>
  <version>0.1.0</version>
  <description>Collision-free, timed trajectories for teams of mobile robots, on space-time graphs of convex sets</description>
  <maintainer email="maintainers@example.invalid">The stgcs_planner project</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <!-- What r2r generates its bindings with, and links. -->
  <build_depend>libclang-dev</build_depend>
  <depend>rcl</depend>
  <depend>rcl_action</depend>
  <depend>rcl_logging_spdlog</depend>
  <depend>rcl_yaml_param_parser</depend>
  <depend>rcutils</depend>
  <depend>rmw</depend>
  <depend>rmw_implementation</depend>
  <depend>rosidl_runtime_c</depend>
  <depend>rosidl_typesupport_c</depend>
  <depend>rosidl_typesupport_introspection_c</depend>

  <!-- The messages that the nodes use, and those inside them. -->
  <depend>action_msgs</depend>
  <depend>builtin_interfaces</depend>
  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>nav_msgs</depend>
  <depend>rcl_interfaces</depend>
  <depend>rosgraph_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>service_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>tf2_msgs</depend>
  <depend>unique_identifier_msgs</depend>
  <depend>visualization_msgs</depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <!-- For RViz and the simulations. A robot needs none of these, so rosdep installs them only with STGCS_DESKTOP=1. -->
  <exec_depend condition="$STGCS_DESKTOP == 1">nav2_bringup</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">nav2_minimal_tb3_sim</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">robot_state_publisher</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">ros_gz_bridge</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">ros_gz_sim</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">rviz2</exec_depend>
  <exec_depend condition="$STGCS_DESKTOP == 1">xacro</exec_depend>

  <!-- Optional: loaded when the nodes start, for Nav2's actions and keepout filters. -->
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>nav2_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>rclpy</test_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
