# How far an AGV may drive, on <robot>/release: latched, and sent at each change.
#
# A release begins with no nodes. That asks the AGV to stop and to drop all that it had before. Once its status names
# the release, nodes are added at the end of the base, and dropped from its start as the AGV passes them.
std_msgs/Header header
uint64 id
uint32 first  # the number of the base's first node, counted from 0
ReleasedNode[] base     # it may drive through these
ReleasedNode[] horizon  # it will probably be given these next
float64 deviation  # how near it must come to each node, in metres
