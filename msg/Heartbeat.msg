# At header.stamp the planner was watching over this robot.
std_msgs/Header header
uint64 plan_id  # of the trajectory that the robot should be following; 0 if it has been given none
