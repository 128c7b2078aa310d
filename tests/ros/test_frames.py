"""Inputs in other frames go through /tf and each robot's own tree, or are refused."""

import math
import time

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from stgcs_planner.msg import ConvexRegions, Heartbeat, ObstacleTracks, RobotStatus
from tf2_msgs.msg import TFMessage

import messages
from harness import LATCHED
from team import Team


def fix(ros, frame, x, y, heading=0.0):
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(messages.transform("map", frame, x, y, heading))


def test_odometry_in_odom_is_refused_until_there_is_a_transform(ros):
    team = Team(ros, {"r0": None})
    odometry, transforms = ros.publisher(Odometry, "r0/odom"), ros.publisher(TFMessage, "/tf")
    ros.node.create_timer(
        0.05, lambda: odometry.publish(messages.odometry(1, 1, frame="odom", time=time.time()))
    )
    ros.logged("r0/odom", 'no transform from frame "odom" to "map"')
    team.goals.publish(messages.goals(r0=(9, 3)))
    team.status("r0", RobotStatus.BLOCKED, "no_pose")
    assert not team.trajectories["r0"]

    def localise():
        transforms.publish(messages.transform("map", "odom", 3, 2, math.pi / 2, time.time()))

    ros.node.create_timer(0.1, localise)
    (trajectory,) = team.bound_for(r0=(9, 3))
    assert math.dist(messages.motion(trajectory)[0][1:], (2, 3)) < 1e-6


def localise(ros, robot, topic, x, y):
    """The robot stands at the origin of its frame `odom`, which is at (x, y)."""
    odometry, transforms = ros.publisher(Odometry, f"{robot}/odom"), ros.publisher(TFMessage, topic)

    def report():
        transforms.publish(messages.transform("map", "odom", x, y, time=time.time()))
        odometry.publish(messages.odometry(0, 0, frame="odom", time=time.time()))

    return ros.node.create_timer(0.05, report)


def test_each_robot_has_its_own_tree_with_the_same_frames(ros):
    team = Team(ros, {"r0": None, "r1": None}, tracking_margin=5, safe_radius=0, floor=[(0, 0, 40, 6)])
    localise(ros, "r0", "r0/tf", 1, 1)
    localise(ros, "r1", "r1/tf", 30, 4)
    assert [messages.motion(it)[0][1:] for it in team.send(r0=(2, 1), r1=(31, 4))] == [(1, 1), (30, 4)]
    ros.publisher(PoseStamped, "r1/goal_pose").publish(messages.pose(2, 1, frame="odom"))
    team.bound_for(r1=(32, 5))


def test_robots_that_share_a_frame_on_tf_are_held_until_they_do_not(ros):
    team = Team(ros, {"r0": None, "r1": None})
    heartbeats = ros.listen(Heartbeat, "r0/heartbeat")
    localise(ros, "r0", "/tf", 1, 1)
    mistake = localise(ros, "r1", "/tf", 1, 4)
    ros.logged('r0 and r1 both have the frame "odom"')
    ros.spin(1.5)
    before = len(heartbeats), len(team.trajectories["r0"])
    team.goals.publish(messages.goals(r0=(2, 1), r1=(2, 4)))
    for name in team.statuses:
        team.status(name, RobotStatus.BLOCKED, "no_pose")
    ros.spin(0.5)
    assert (len(heartbeats), len(team.trajectories["r0"])) == before

    mistake.cancel()
    localise(ros, "r1", "r1/tf", 1, 4)
    team.bound_for(r0=(2, 1), r1=(2, 4))
    ros.until(lambda: len(heartbeats) > before[0], "heartbeats")


def test_goals_in_another_frame(ros):
    team = Team(ros)
    poses = ros.publisher(PoseStamped, "r0/goal_pose")
    poses.publish(messages.pose(1, 0, frame="dock"))
    team.goals.publish(messages.goals("dock", r2=(2, 0)))
    ros.logged("r0/goal_pose", "no transform")
    ros.logged("on goals", "no transform")
    assert {status.state for name in ("r0", "r2") for status in team.statuses[name]} == {RobotStatus.IDLE}

    fix(ros, "dock", 3, 2, math.pi / 2)
    ros.node.create_timer(0.1, lambda: poses.publish(messages.pose(1, 0, 0.5, frame="dock")))
    (trajectory,) = team.bound_for(r0=(3, 3))
    assert abs(trajectory.heading - (0.5 + math.pi / 2)) < 1e-9
    team.goals.publish(messages.goals("dock", r2=(2, 0)))
    team.bound_for(r2=(3, 4))


def test_a_track_and_its_velocity_are_turned_into_the_map(ros):
    team = Team(ros, {"r0": (1, 3)}, obstacle_timeout=0, prediction_horizon=60)
    obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
    now = time.time()
    seen = messages.track("cart", 0.3, (now, 0, 0), velocity=(0.05, 0))
    report = ObstacleTracks(header=messages.header("camera", now), tracks=[seen])
    obstacles.publish(report)
    ros.logged("on obstacles", "no transform")

    # Only when turned does it creep down the robot's straight line.
    fix(ros, "camera", 7, 3, math.pi)
    ros.node.create_timer(0.1, lambda: obstacles.publish(report))
    in_map = messages.track("cart", 0.3, (now, 7, 3), (now + 60, 4, 3))
    team.send(r0=(9, 3))
    ros.until(
        lambda: messages.separation(team.bound_for(r0=(9, 3))[0], in_map) >= 0.55, "a way round the cart"
    )


def test_regions_wait_for_their_transform(ros):
    team = Team(ros, {"r0": (11, 1)}, floor=None)
    ros.publisher(ConvexRegions, "regions", LATCHED).publish(messages.regions((0, 0, 4, 2), frame="annex"))
    ros.logged("regions", "no transform")
    team.goals.publish(messages.goals(r0=(13, 1)))
    team.status("r0", RobotStatus.BLOCKED, "no_regions")

    fix(ros, "annex", 10, 0)
    team.bound_for(r0=(13, 1))
