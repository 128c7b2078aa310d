//! The ROS 2 node that turns the fleet's scans into obstacles.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::tracker_main()
}
