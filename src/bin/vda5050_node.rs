//! The ROS 2 node that directs other makers' vehicles by VDA 5050.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::vda5050_main()
}
