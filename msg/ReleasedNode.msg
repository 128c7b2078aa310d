# A place on an AGV's route, and how the AGV is to drive there from the place before.
geometry_msgs/Point position
bool has_heading
float64 heading    # which way it is to face there, in radians
float64 max_speed  # in m/s
bool backwards
