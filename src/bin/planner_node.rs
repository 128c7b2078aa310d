//! The planner's ROS 2 node.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::planner_main()
}
