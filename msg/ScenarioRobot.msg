# One robot of a PlanScenario request. What is left at zero comes from the planner's parameters.
string name
geometry_msgs/Point start
geometry_msgs/Point goal
float64 start_time                 # seconds after the request's header.stamp
float64 radius
geometry_msgs/Vector3 min_velocity  # bounds on each axis
geometry_msgs/Vector3 max_velocity
float64 max_speed
