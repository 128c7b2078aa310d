"""Responses to clients that the node has not discovered yet."""

import statistics
import time

from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty

from team import parameters

SERVICE = "stgcs_planner/get_parameters"
REQUEST = GetParameters.Request(names=["frame_id"])
# With this durability a client's requests arrive, and no response can.
ONE_WAY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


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
    deaf = ros.node.create_client(GetParameters, SERVICE, qos_profile=ONE_WAY)
    assert ros.get_parameter("stgcs_planner", "frame_id") == "map"
    # At 100 ms each, these would take longer than the test's patience.
    for _ in range(1000):
        deaf.call_async(REQUEST)
        time.sleep(0.001)
    assert ros.get_parameter("stgcs_planner", "frame_id") == "map"
    assert planner.stop() == 0
    assert "could not reach a client" in planner.output
    assert "cut short" not in planner.output


def test_requests_are_taken_while_other_threads_respond(ros):
    ros.start("planner_node", parameters())
    deaf = ros.node.create_client(GetParameters, SERVICE, qos_profile=ONE_WAY)
    clients = [ros.node.create_client(GetParameters, SERVICE) for _ in range(4)]
    assert ros.get_parameter("stgcs_planner", "frame_id") == "map"
    # From now on a thread is nearly always in the middleware, for 100 ms at a time, to answer this.
    deaf.call_async(REQUEST)
    waits = []
    for _ in range(100):
        began = time.monotonic()
        calls = [
            client.call_async(GetParameters.Request(names=["frame_id"] * count))
            for count, client in enumerate(clients, start=1)
        ]
        for count, call in enumerate(calls, start=1):
            assert [value.string_value for value in ros.result(call).values] == ["map"] * count
        waits.append(time.monotonic() - began)
    assert statistics.median(waits) < 0.05
