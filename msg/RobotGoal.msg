string robot
geometry_msgs/Point position
bool has_heading  # whether the robot is to turn to `heading` there
float64 heading   # radians, anticlockwise from the frame's x axis
