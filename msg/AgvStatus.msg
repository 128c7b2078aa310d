# What an AGV's master control tells the planner on <robot>/agv_status: at each change, and at least twice a second.
uint8 NO_FAULT=0
uint8 OFFLINE=1
uint8 MANUAL_MODE=2
uint8 ERROR=3
uint8 NOT_LOCALISED=4
uint8 OTHER_MAP=5
uint8 ORDER_REJECTED=6

std_msgs/Header header
bool has_pose
geometry_msgs/Point position
float64 heading
bool driving
uint64 release  # the release that it keeps to, or 0
uint32 passed   # how many of that release's nodes it has passed
geometry_msgs/Point[] ahead  # with no release: where it may still drive on an earlier order
uint8 fault
string message  # the fault for a person, to follow the robot's name
bool held       # whether <robot>/held last said that it is held
