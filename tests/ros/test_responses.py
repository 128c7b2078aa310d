"""Responses to clients that the node has not discovered yet."""

import time

from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty

from team import parameters

SERVICE = "stgcs_planner/get_parameters"
REQUEST = GetParameters.Request(names=["frame_id"])


def test_a_client_that_is_slow_to_discover_is_answered(ros):
    # DDS tells the node of all these before it tells of the client's subscription to responses.
    for number in range(1000):
        ros.node.create_subscription(Empty, f"topic{number}", print, 1)
    client = ros.node.create_client(GetParameters, SERVICE)
    ros.start("planner_node", parameters())
    ros.until(client.service_is_ready, SERVICE)
    calls = [client.call_async(REQUEST) for _ in range(3)]
    assert [ros.result(call).values[0].string_value for call in calls] == ["map"] * 3


def test_an_unreachable_client_holds_up_neither_the_others_nor_the_exit(ros):
    planner = ros.start("planner_node", parameters())
    # With this durability its requests arrive, and no response can.
    one_way = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    deaf = ros.node.create_client(GetParameters, SERVICE, qos_profile=one_way)
    assert ros.get_parameter("stgcs_planner", "frame_id") == "map"
    # At 100 ms each, these would take longer than the test's patience.
    for _ in range(1000):
        deaf.call_async(REQUEST)
        time.sleep(0.001)
    assert ros.get_parameter("stgcs_planner", "frame_id") == "map"
    assert planner.stop() == 0
    assert "could not reach a client" in planner.output
    assert "cut short" not in planner.output
