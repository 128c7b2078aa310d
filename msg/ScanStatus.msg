# What a robot's follower makes of its lidars, on <robot>/scan_status: latched, twice a second and at each change.
# A follower that has had no scan publishes none.
uint8 CLEAR=0    # the scans do not stop the robot
uint8 STOPPED=1  # it is stopped because a scan shows something in its way
uint8 FAILED=2   # it is stopped because a scanner has fallen silent, or its scans cannot be used

std_msgs/Header header
uint8 state
string message  # the cause, for a person; empty if the state is CLEAR
