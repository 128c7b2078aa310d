//! The ROS 2 node that simulates robots, and plays scenarios.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::sim_main()
}
