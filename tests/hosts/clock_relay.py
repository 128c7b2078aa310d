"""`clock_relay.py read` prints /clock. `clock_relay.py write` publishes such lines on host_clock."""

import signal
import sys

import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

signal.signal(signal.SIGINT, signal.SIG_DFL)
rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node(f"clock_{sys.argv[1]}", start_parameter_services=False)
newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
if sys.argv[1] == "read":
    node.create_subscription(
        Clock, "/clock", lambda it: print(Time.from_msg(it.clock).nanoseconds, flush=True), newest
    )
    rclpy.spin(node)
else:
    publisher = node.create_publisher(Clock, "host_clock", newest)
    for line in sys.stdin:
        publisher.publish(Clock(clock=Time(nanoseconds=int(line)).to_msg()))
