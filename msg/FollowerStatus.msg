# What a robot's controller tells the planner on <robot>/follower_status: latched, twice a second and at each change.
std_msgs/Header header
# It brakes along its path once no heartbeat has named its plan for this many seconds. 0: it may drive on.
float64 planner_timeout
bool held  # whether it was last told on <robot>/held to leave the robot alone
