"""Bases with an odometry point ahead of the axle, other topics, or a clock that is out of step."""

import time

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from stgcs_planner.msg import ConvexRegions, ObstacleTracks, RobotStatus

import floor_plan
import messages
from harness import HISTORY
from loop import Loop, shipped
from team import Team, parameters
from test_action import Navigator


@pytest.mark.parametrize("offset", [0.3, -0.2])
def test_the_odometrys_point_reaches_goals_and_the_axle_keeps_to_the_trajectory(ros, offset):
    warehouse = shipped("warehouse")
    base = {**warehouse["base"], "axle_offset": offset}
    loop = Loop(ros, {**warehouse, "robots": ["r0"], "base": base}, (2, 2))
    (robot,), navigator = loop.robots, Navigator(ros, "r0")
    assert navigator.outcome(navigator.go(4, 3, 1.5))[0] == GoalStatus.STATUS_SUCCEEDED
    assert messages.motion(robot.trajectories[0])[0][1:] == pytest.approx((2 - offset, 2), abs=0.05)
    reported = navigator.feedback[-1].current_pose.pose.position
    for place in (robot.motion.places[-1], complex(reported.x, reported.y)):
        assert abs(place - (4 + 3j)) < 0.1

    # A goal with no heading.
    loop.send((2, 4))
    loop.wait(1)
    loop.until(lambda: robot.status.state == robot.status.ARRIVED, "the arrival")
    assert abs(robot.motion.places[-1] - (2 + 4j)) < 0.1
    assert "strayed" not in loop.follower.output


def test_a_robot_does_not_flee_the_track_of_its_own_body(ros):
    team = Team(ros, {"r0": None}, base={"kind": "differential", "axle_offset": 0.4})
    odometry, obstacles = (
        ros.publisher(Odometry, "r0/odom"),
        ros.publisher(ObstacleTracks, "obstacles", listeners=2),
    )
    ros.node.create_timer(0.05, lambda: odometry.publish(messages.odometry(5, 3, 1.0)))
    ros.spin(0.5)
    obstacles.publish(ObstacleTracks(tracks=[messages.track("body", 0.25, (0, 5, 3))]))
    ros.spin(1)
    assert not team.trajectories["r0"] and team.statuses["r0"][-1].state == RobotStatus.IDLE

    obstacles.publish(ObstacleTracks(tracks=[messages.track("person", 0.25, (0, 5.2, 3.35))]))
    ros.until(lambda: team.trajectories["r0"] or team.statuses["r0"][-1].state, "a response")


def test_regions_leave_room_for_the_body_about_the_axle(ros):
    regions = ros.listen(ConvexRegions, "regions", HISTORY)
    base, floor = {"kind": "differential", "axle_offset": -0.1}, str(floor_plan.write_map(ros.folder))
    ros.start("region_node", parameters(base=base, map=floor))
    assert ros.until(lambda: regions)[0].clearance == pytest.approx(0.25 + 0.1 + 0.05)


def test_the_bases_topics_may_have_other_names(ros):
    own = {"r1": {"odom_topic": "/wheels", "cmd_vel_topic": "drive/cmd"}}
    team = Team(ros, {"r0": None, "r1": None}, odom_topic="ekf/odom", robot=own)
    ros.start("follower_node", team.parameters)
    commands = [ros.listen(Twist, topic) for topic in ("r0/cmd_vel", "r1/drive/cmd")]
    for topic, x in [("r0/ekf/odom", 1), ("/wheels", 5)]:
        odometry = ros.publisher(Odometry, topic, listeners=2)
        ros.node.create_timer(0.05, lambda it=odometry, x=x: it.publish(messages.odometry(x, 3)))
    starts = [messages.motion(it)[0][1] for it in team.send(r0=(1, 5), r1=(5, 5))]
    assert starts == pytest.approx([1, 5])
    ros.until(lambda: all(any(it.linear.y > 0 for it in heard) for heard in commands), "commands")


@pytest.mark.parametrize(
    "program, name", [("planner_node", "odom_topic"), ("follower_node", "cmd_vel_topic")]
)
def test_two_robots_may_not_share_a_topic(ros, program, name):
    node = ros.start(program, parameters(**{name: "/base"}))
    assert node.wait() == 2 and f"{name}: r0 and r1 would share /base" in node.output


@pytest.mark.parametrize("skew, words", [(-3.0, "s slow"), (0.6, "s fast")])
def test_the_follower_names_a_clock_that_is_out_of_step(ros, skew, words):
    ros.start("follower_node", parameters({"r0": None}))
    odometry, skews = ros.publisher(Odometry, "r0/odom"), [skew]
    ros.node.create_timer(
        0.05, lambda: odometry.publish(messages.odometry(1, 3, time=time.time() + skews[-1]))
    )
    ros.logged("the clock of r0", words)
    skews.append(0.0)
    ros.logged("the clock of r0 is in step again")
