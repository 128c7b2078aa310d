"""Nav2's actions, with the real nav2_msgs where it is installed, and otherwise with a stand-in."""

import importlib
import math
from itertools import groupby, pairwise

import pytest
from action_msgs.msg import GoalStatus
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionClient
from std_srvs.srv import Trigger
from stgcs_planner.msg import RobotStatus

import messages
import nav2_stand_in
from team import Team


@pytest.fixture
def actions(pytestconfig, monkeypatch):
    nav2_stand_in.provide(pytestconfig.rootpath, monkeypatch)
    return importlib.import_module("nav2_msgs.action")


class Client:
    def __init__(self, ros, kind, name):
        self.ros, self.kind, self.feedback = ros, kind, []
        self.client = ActionClient(ros.node, kind, name)
        ros.until(self.client.server_is_ready, name)

    def send(self, **fields):
        sent = self.client.send_goal_async(
            self.kind.Goal(**fields), lambda it: self.feedback.append(it.feedback)
        )
        return self.ros.result(sent)

    def outcome(self, handle):
        response = self.ros.result(handle.get_result_async())
        return response.status, response.result.error_code


def clients(ros, actions):
    return (
        Client(ros, actions.NavigateToPose, "r0/navigate_to_pose"),
        Client(ros, actions.NavigateThroughPoses, "r0/navigate_through_poses"),
    )


def test_a_robot_goes_to_a_pose_and_then_through_some(ros, actions):
    team = Team(ros, {"r0": (1, 3)}, velocity={"max_speed": 2})
    assert ros.call(Trigger, "r0/lifecycle_manager_navigation/is_active", Trigger.Request()).success
    assert ros.call(GetState, "r0/bt_navigator/get_state", GetState.Request()).current_state.label == "active"
    to_pose, through = clients(ros, actions)
    assert to_pose.outcome(to_pose.send(pose=messages.pose(2, 3))) == (GoalStatus.STATUS_SUCCEEDED, 0)
    assert to_pose.feedback[0].current_pose.header.frame_id == "map"

    corners = [(2, 5), (4, 5), (4, 3)]
    handle = through.send(poses=[messages.pose(*corner, 1.0) for corner in corners])
    assert through.outcome(handle) == (GoalStatus.STATUS_SUCCEEDED, 0)
    team.bound_for(r0=corners[-1])
    legs = team.trajectories["r0"][-3:]
    assert [messages.position(leg, math.inf) for leg in legs] == corners
    assert [leg.has_heading for leg in legs] == [False, False, True]
    for corner, leg in zip(corners, legs[1:], strict=False):
        assert math.dist(messages.motion(leg)[0][1:], corner) <= 0.3 + 1e-3
    assert list(dict.fromkeys(it.number_of_poses_remaining for it in through.feedback)) == [3, 2, 1]
    assert through.feedback[0].distance_remaining == pytest.approx(6, abs=0.8)


def test_failures_have_nav2s_codes_and_one_action_pre_empts_another(ros, actions):
    team = Team(ros, {"r0": (1, 3)}, floor=[(0, 0, 4, 6), (6, 0, 10, 6)], action_patience=0.2)
    to_pose, through = clients(ros, actions)
    for goal, code in [((5, 3), 6), ((9, 3), 8), ((2, 3, 0, "elsewhere"), 2), ((math.nan, 3), 0)]:
        pose = messages.pose(*goal)
        assert to_pose.outcome(to_pose.send(pose=pose)) == (GoalStatus.STATUS_ABORTED, 200 + code)
        poses = [messages.pose(1, 3), pose]
        assert through.outcome(through.send(poses=poses)) == (GoalStatus.STATUS_ABORTED, 300 + code)
    assert through.outcome(through.send(poses=[])) == (GoalStatus.STATUS_ABORTED, 309)

    first = to_pose.send(pose=messages.pose(4, 6))
    second = through.send(poses=[messages.pose(4, 0), messages.pose(4, 6)])
    assert to_pose.outcome(first) == (GoalStatus.STATUS_ABORTED, 0)
    ros.result(second.cancel_goal_async())
    assert through.outcome(second)[0] == GoalStatus.STATUS_CANCELED
    team.status("r0", RobotStatus.IDLE)


def test_a_robot_stops_at_each_waypoint_and_loops(ros, actions):
    team = Team(ros, {"r0": (1, 3)}, velocity={"max_speed": 2}, action_patience=0.2, waypoint_pause=0.4)
    follow = Client(ros, actions.FollowWaypoints, "r0/follow_waypoints")
    poses = [messages.pose(2, 3, 1.0), messages.pose(2, 4, 2.0)]
    handle = follow.send(poses=poses, goal_index=1, number_of_loops=1)
    assert follow.outcome(handle) == (GoalStatus.STATUS_SUCCEEDED, 0)
    assert [index for index, _ in groupby(it.current_waypoint for it in follow.feedback)] == [1, 0, 1]
    legs = team.trajectories["r0"][-3:]
    assert [leg.heading for leg in legs] == pytest.approx([2, 1, 2])
    for leg, then in pairwise(legs):
        assert messages.seconds(then.header.stamp) >= messages.motion(leg)[-1][0] + 0.4

    assert follow.outcome(follow.send(poses=poses, goal_index=2)) == (GoalStatus.STATUS_ABORTED, 600)
    missed = ros.result(follow.send(poses=[poses[0], messages.pose(50, 3), poses[1]]).get_result_async())
    assert missed.status == GoalStatus.STATUS_ABORTED and missed.result.error_msg.startswith("waypoint 1: ")


def test_they_can_be_switched_off(ros, actions):
    Team(ros, {"r0": (1, 3)}, nav2_actions=False)

    def services():
        return [name for name, _ in ros.node.get_service_names_and_types_by_node("stgcs_planner", "/")]

    ros.until(lambda: "stgcs_planner" in ros.node.get_node_names(), "the node")
    ros.until(lambda: "/save_scenario" in services(), "the last service")
    assert not [name for name in services() if "navigate_" in name or "bt_navigator" in name]
