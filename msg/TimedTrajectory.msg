# One robot's motion. It replaces the robot's last trajectory and begins no later than header.stamp.
# The robot stays at the last waypoint.
std_msgs/Header header
string robot
uint64 plan_id  # rises with each plan; the trajectories of one plan share it
Waypoint[] waypoints
bool has_heading  # whether the robot is to turn to `heading` at the last waypoint
float64 heading   # radians, anticlockwise from the frame's x axis
