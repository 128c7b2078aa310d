"""What an operator can do to a running planner: cancel, pause, and add and remove robots."""

import math

import pytest
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool, Trigger
from stgcs_planner.msg import Heartbeat, RobotStatus, TimedTrajectory

import messages
from harness import HISTORY
from team import PLANNER, Team
from test_action import Navigator
from test_parameters import set_together

AISLE = [(0, 0, 3, 3), (3, 1.45, 7, 1.55), (7, 0, 10, 3)]


def test_cancel_drops_a_goal_from_a_topic_or_from_an_action(ros):
    team = Team(ros, {"r0": (1, 3), "r1": (1, 5)}, velocity={"max_speed": 0.2})
    team.send(r0=(9, 3))
    navigator = Navigator(ros, "r1")
    handle = navigator.go(9, 5)
    team.bound_for(r1=(9, 5))
    for name in ["r0", "r1"]:
        assert ros.call(Trigger, f"{name}/cancel", Trigger.Request()).success
        team.status(name, RobotStatus.IDLE)
        ros.until(lambda name=name: messages.position(team.trajectories[name][-1], math.inf)[0] < 5, "a stop")
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_CANCELED


def test_an_action_outlasts_a_pause(ros):
    team = Team(ros, {"r0": (1, 3)}, action_patience=0.3)
    assert ros.call(SetBool, "pause", SetBool.Request(data=True)).success
    navigator = Navigator(ros, "r0")
    handle = navigator.go(2, 3)
    team.status("r0", RobotStatus.BLOCKED, "paused")
    ros.spin(1)
    assert ros.call(SetBool, "pause", SetBool.Request(data=False)).success
    assert navigator.outcome(handle)[0] == GoalStatus.STATUS_SUCCEEDED


def test_a_robot_that_leaves_frees_its_aisle_and_can_come_back(ros):
    team = Team(ros, {"r0": (1, 1.5), "r1": (5, 1.5)}, AISLE, step_aside=False)
    heartbeats = ros.listen(Heartbeat, "r1/heartbeat")
    team.goals.publish(messages.goals(r0=(9, 1.5)))
    team.status("r0", RobotStatus.BLOCKED)
    ros.until(lambda: heartbeats, "a heartbeat")

    assert ros.set_parameter(PLANNER, "robots", ["r0"]).successful
    team.bound_for(r0=(9, 1.5))
    ros.until(lambda: "left the fleet" in team.statuses["r1"][-1].message)
    assert not ros.call(Trigger, "r1/cancel", Trigger.Request()).success
    heartbeats.clear()
    ros.spin(0.5)
    assert not heartbeats

    assert set_together(ros, robots=["r0", "r1"], robot__r1__start=[1.0, 0.5]).successful
    (back,) = team.send(r1=(2, 0.5))
    assert messages.motion(back)[0][1:] == (1, 0.5)


def test_a_robot_joins_with_parameters_of_its_own(ros):
    team = Team(ros, {"r0": (5, 3)})
    assert not set_together(ros, robots=["r0", "tug"], robot__tug__size=1.0).successful
    assert set_together(ros, robots=["tug", "r0"], robot__tug__radius=0.75).successful
    team.trajectories["tug"] = ros.listen(TimedTrajectory, "tug/trajectory", HISTORY)
    team.follow({"tug": (1, 3)})
    (trajectory,) = team.send(tug=(9, 3))
    assert messages.separation(trajectory, messages.track("r0", 0.25, (0, 5, 3))) >= 1.1 - 2e-4


@pytest.mark.parametrize("fault", [{"frame": "nowhere"}, {"time": 12.0}, {"heading": math.nan}])
def test_a_robot_whose_odometry_is_of_no_use_does_not_arrive_by_the_clock(ros, fault):
    team = Team(ros, {"r0": (1, 3)})
    odometry = ros.publisher(Odometry, "r0/odom")
    ros.node.create_timer(0.05, lambda: odometry.publish(messages.odometry(1, 3, **fault)))
    team.health("inputs", lambda _, values: int(values["dropped_messages"]) > 5)
    team.goals.publish(messages.goals(r0=(1.5, 3)))
    team.status("r0", RobotStatus.BLOCKED, "no_pose")
    ros.spin(2)
    assert RobotStatus.ARRIVED not in [status.state for status in team.statuses["r0"]]
