# The motion of a robot that is planned for its base: what is sent on <robot>/trajectory, with headings.
TimedTrajectory trajectory
# One for each waypoint: radians, anticlockwise from the frame's x axis. They change steadily between
# waypoints and are not wrapped, so from 3 to -3 is a turn of 6 radians clockwise.
float64[] headings
