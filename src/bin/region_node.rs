//! The ROS 2 node that turns a map into regions.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::region_main()
}
