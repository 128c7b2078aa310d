"""Each robot's `navigate` action, through rclpy's own action client."""

import math
import time

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from stgcs_planner.action import Navigate
from stgcs_planner.msg import RobotStatus

import messages
from harness import LATCHED
from messages import seconds
from team import Team

Result = Navigate.Result


class Navigator:
    def __init__(self, ros, robot):
        self.ros, self.feedback = ros, []
        self.client = ActionClient(ros.node, Navigate, f"{robot}/navigate")
        ros.until(self.client.server_is_ready, "the action")

    def go(self, *where, **more):
        goal = Navigate.Goal(pose=messages.pose(*where, **more))
        handle = self.ros.result(
            self.client.send_goal_async(goal, lambda it: self.feedback.append(it.feedback))
        )
        assert handle.accepted
        return handle

    def outcome(self, handle):
        response = self.ros.result(handle.get_result_async())
        return response.status, response.result.error_code, response.result.error_msg


def test_a_goal_succeeds_on_arrival_with_feedback_on_the_way(ros):
    team = Team(ros, {"r0": (1, 3)})
    navigator = Navigator(ros, "r0")
    assert navigator.outcome(navigator.go(3, 3)) == (GoalStatus.STATUS_SUCCEEDED, Result.NONE, "")

    arrival = messages.motion(team.bound_for(r0=(3, 3))[0])[-1][0]
    assert time.time() >= arrival
    first, *_, last = navigator.feedback
    for feedback in (first, last):
        left = seconds(feedback.estimated_time_remaining)
        sent = seconds(feedback.current_pose.header.stamp)
        assert sent + left == pytest.approx(max(arrival, sent), abs=1e-3)
        assert feedback.distance_remaining == pytest.approx(
            3 - feedback.current_pose.pose.position.x, abs=0.5
        )
    assert last.distance_remaining < first.distance_remaining
    assert seconds(last.navigation_time) > seconds(first.navigation_time)


def test_a_goal_waits_in_a_queue_for_as_long_as_that_moves(ros):
    team = Team(ros, {"r0": (1, 3), "r1": (3, 1)}, action_patience=0.2, queue_patience=1.0)
    first, second = Navigator(ros, "r0"), Navigator(ros, "r1")
    ahead = first.go(3, 3)
    arrival = messages.motion(team.bound_for(r0=(3, 3))[0])[-1][0]
    behind = second.go(3, 3)
    team.status("r1", RobotStatus.BLOCKED, "goal_occupied")
    assert first.outcome(ahead)[0] == GoalStatus.STATUS_SUCCEEDED

    status, error_code, message = second.outcome(behind)
    assert (status, error_code) == (GoalStatus.STATUS_ABORTED, Result.GOAL_OCCUPIED)
    assert "number 1 in the queue" in message
    assert time.time() >= arrival + 1.0


def test_cancelling_stops_the_robot(ros):
    team = Team(ros, {"r0": (1, 3)}, velocity={"max_speed": 0.2})
    navigator = Navigator(ros, "r0")
    statuses = ros.listen(GoalStatusArray, "r0/navigate/_action/status", LATCHED)
    handle = navigator.go(9, 3)
    team.bound_for(r0=(9, 3))

    assert len(ros.result(handle.cancel_goal_async()).goals_canceling) == 1
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_CANCELED
    team.status("r0", RobotStatus.IDLE)
    ros.until(lambda: messages.position(team.trajectories["r0"][-1], math.inf)[0] < 5, "a stop")
    ros.until(lambda: statuses and statuses[-1].status_list[-1].status == GoalStatus.STATUS_CANCELED)
    assert ros.result(handle.cancel_goal_async()).return_code == CancelGoal.Response.ERROR_GOAL_TERMINATED

    # A request that names no goal means all of them.
    handle = navigator.go(9, 3)
    ros.call(CancelGoal, "r0/navigate/_action/cancel_goal", CancelGoal.Request())
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_CANCELED


def test_a_new_goal_by_any_route_pre_empts_the_old(ros):
    team = Team(ros, {"r0": (1, 3)})
    navigator = Navigator(ros, "r0")
    first, second = navigator.go(9, 3), navigator.go(9, 1)
    assert navigator.outcome(first)[:2] == (GoalStatus.STATUS_ABORTED, Result.PREEMPTED)
    team.bound_for(r0=(9, 1))

    team.send(r0=(9, 5))
    assert navigator.outcome(second)[:2] == (GoalStatus.STATUS_ABORTED, Result.PREEMPTED)


def test_failures_have_a_code_and_a_message_and_spoil_nothing(ros):
    team = Team(ros, {"r0": (1, 3), "r1": None}, floor=[(0, 0, 4, 6), (6, 0, 10, 6)], action_patience=0.2)
    navigator, lost = Navigator(ros, "r0"), Navigator(ros, "r1")
    for client, goal, code in [
        (navigator, (5, 3), Result.GOAL_OCCUPIED),
        (navigator, (9, 3), Result.NO_PATH),
        (navigator, (math.nan, 3), Result.INVALID_GOAL),
        (navigator, (2, 3, 0, "elsewhere"), Result.TF_ERROR),
        (lost, (2, 5), Result.NO_POSE),
    ]:
        status, error_code, message = client.outcome(client.go(*goal))
        assert (status, error_code) == (GoalStatus.STATUS_ABORTED, code)
        assert message
    team.status("r0", RobotStatus.IDLE)

    good = navigator.go(2, 3)
    navigator.go(math.nan, 3)
    assert navigator.outcome(good)[0] == GoalStatus.STATUS_SUCCEEDED


def test_old_goals_are_forgotten_and_a_stop_aborts_the_last(ros):
    team = Team(ros, {"r0": (1, 3)}, velocity={"max_speed": 0.1})
    navigator = Navigator(ros, "r0")
    statuses = ros.listen(GoalStatusArray, "r0/navigate/_action/status", LATCHED)
    handles = [navigator.go(9, 1 + count / 20) for count in range(50)]
    result = handles[-1].get_result_async()
    team.bound_for(r0=(9, 1 + 49 / 20))
    assert max(len(array.status_list) for array in statuses) <= 32

    ros.spin(0.3)
    assert team.process.stop() == 0
    assert ros.result(result).result.error_code == Result.RESTARTED
