//! The ROS 2 node that drives robots along their trajectories.

fn main() -> std::process::ExitCode {
    stgcs_planner::ros::follower_main()
}
