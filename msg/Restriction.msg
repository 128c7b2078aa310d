# What a robot's controller must keep to besides its trajectory, on <robot>/restriction: latched, and at each change.
# Only a planner that has a site or a speed mask publishes it.
std_msgs/Header header

# The limit of a zone that the robot is in or near, in m/s, or 0 for none. It is known a little before and after it
# holds, so follow the trajectory where that is faster. Never exceed it to catch up.
float64 speed_limit

# The station that the robot is bound for, is at or is leaving. The name is empty if there is none.
string station
geometry_msgs/Point position  # of the docked robot
float64 heading
float64 approach              # the length of the last stretch
bool reverse                  # whether the robot backs in
