"""Regions, obstacles and goals in, safe trajectories out."""

import math
import signal
import time

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from stgcs_planner.msg import ConvexRegions, ObstacleTracks, RobotGoals, RobotStatus, TimedTrajectory

import messages
from harness import BEST_EFFORT, HISTORY, LATCHED, RELIABLE, SHARE
from messages import motion, position, seconds, separation
from team import APART, CROSSING, HALL, PLANNER, STARTS, Team


@pytest.mark.parametrize("solver", ["search", "relaxation"])
@pytest.mark.parametrize("planner", ["auto", "pbs", "rp", "sp"])
def test_three_goals_get_safe_trajectories(ros, planner, solver):
    goals = {"r0": (8, 3), "r1": (2, 3), "r2": (5, 5)}
    # The relaxation takes seconds on a busy machine, and a second plan finishes one that is cut short.
    team = Team(ros, planner=planner, solver=solver, time_limit=40)
    trajectories = team.send(**goals)

    assert [ros.get_parameter(PLANNER, name) for name in ("planner", "solver")] == [planner, solver]
    assert team.least_separation() >= APART
    assert len({trajectory.plan_id for trajectory in trajectories}) == 1
    for name, trajectory in zip(goals, trajectories, strict=True):
        assert (trajectory.robot, trajectory.header.frame_id) == (name, "map")
        assert motion(trajectory)[0][0] <= seconds(trajectory.header.stamp)
        assert motion(trajectory)[0][1:] == STARTS[name]
        assert messages.top_speed(trajectory) <= 1.001
        assert all(-1e-6 <= x <= 10 + 1e-6 and -1e-6 <= y <= 6 + 1e-6 for _, x, y in motion(trajectory))
        assert seconds(team.status(name, RobotStatus.MOVING).arrival) == pytest.approx(
            motion(trajectory)[-1][0], abs=1e-3
        )


@pytest.mark.parametrize("qos", [RELIABLE, BEST_EFFORT], ids=["reliable", "best effort"])
def test_a_goal_waits_for_its_pose_and_for_volatile_regions(ros, qos):
    team = Team(ros, {"r0": None}, floor=None)
    team.goals.publish(messages.goals(r0=(2, 3)))
    assert team.status("r0", RobotStatus.BLOCKED).reason in ("no_regions", "no_pose")

    regions = ros.publisher(ConvexRegions, "regions", RELIABLE)
    regions.publish(messages.regions(HALL))
    team.status("r0", RobotStatus.BLOCKED, "no_pose")

    odometry = ros.publisher(Odometry, "r0/odom", qos)
    ros.node.create_timer(0.05, lambda: odometry.publish(messages.odometry(1, 3)))
    (trajectory,) = team.bound_for(r0=(2, 3))
    assert motion(trajectory)[0][1:] == (1, 3)


def test_a_goal_pose_is_reached_with_its_heading_and_the_path_is_the_same_motion(ros):
    team = Team(ros)
    ros.publisher(PoseStamped, "r0/goal_pose").publish(messages.pose(2, 3, heading=1.5))
    (trajectory,) = team.bound_for(r0=(2, 3))
    assert trajectory.has_heading and trajectory.heading == pytest.approx(1.5)

    team.status("r0", RobotStatus.ARRIVED)
    # Both are latched: a listener who comes now has them.
    late, paths = ros.listen(TimedTrajectory, "r0/trajectory", LATCHED), ros.listen(Path, "r0/plan", LATCHED)
    ros.until(lambda: late and paths)
    poses = paths[0].poses
    assert [(seconds(it.header.stamp), it.pose.position.x, it.pose.position.y) for it in poses] == motion(
        late[0]
    )
    assert poses[-1].pose.orientation.z == pytest.approx(math.sin(0.75))


def test_a_robot_without_a_goal_is_avoided(ros):
    team = Team(ros, {"r0": (1, 3), "r1": (5, 3)}, step_aside=False)
    (trajectory,) = team.send(r0=(9, 3))
    assert separation(trajectory, messages.track("r1", 0.25, (0, 5, 3))) >= APART
    assert not team.trajectories["r1"]
    team.status("r1", RobotStatus.IDLE)


@pytest.mark.parametrize("qos", [RELIABLE, BEST_EFFORT], ids=["reliable", "best effort"])
def test_an_obstacle_that_threatens_a_plan_changes_it(ros, qos):
    team = Team(ros, {"r0": (1, 3)})
    obstacles = ros.publisher(ObstacleTracks, "obstacles", qos)
    (straight,) = team.send(r0=(9, 3))

    meeting = motion(straight)[-1][0] - 1
    cart = messages.track("cart", 0.3, (meeting - 6, 8, 6), (meeting + 6, 8, 0))
    assert separation(straight, cart) < 0.1
    ros.node.create_timer(0.1, lambda: obstacles.publish(ObstacleTracks(tracks=[cart])))
    ros.until(lambda: separation(team.bound_for(r0=(9, 3))[0], cart) >= 0.55, "a way round the cart")


def test_a_report_replaces_only_the_last_of_its_own_topic(ros):
    team = Team(ros, {"r0": (1, 3)})
    camera, lidars = (
        ros.publisher(ObstacleTracks, it, listeners=2) for it in ("obstacles", "scan_obstacles")
    )
    reports = {camera: [], lidars: [messages.track("pallet", 0.5, (0, 9, 3))]}
    ros.node.create_timer(0.1, lambda: [it.publish(ObstacleTracks(tracks=reports[it])) for it in reports])
    ros.spin(0.3)
    team.goals.publish(messages.goals(r0=(9, 3)))
    assert "lidar" in team.status("r0", RobotStatus.BLOCKED, "goal_occupied").message
    reports[lidars] = []
    team.bound_for(r0=(9, 3))


def test_the_fleet_waits_for_the_required_topics_alone_and_a_silent_one_is_named(ros):
    topics = {"obstacle_topics": ["door/camera", "radar"], "required_obstacle_topics": ["radar"]}
    team = Team(ros, {"r0": (1, 3)}, wait_for_tracker=True, obstacle_timeout=0.5, **topics)
    ros.publisher(ObstacleTracks, "door/camera", listeners=2).publish(ObstacleTracks())
    team.health("inputs", lambda status, _: "stale obstacles: door/camera" in status.message)
    team.goals.publish(messages.goals(r0=(9, 3)))
    team.status("r0", RobotStatus.BLOCKED, "no_tracker")
    ros.publisher(ObstacleTracks, "radar", listeners=2).publish(ObstacleTracks())
    team.bound_for(r0=(9, 3))

    refusal = ros.set_parameter("/stgcs_planner", "required_obstacle_topics", ["obstacles"])
    assert not refusal.successful and "obstacles is not in obstacle_topics" in refusal.reason


def test_a_new_goal_makes_no_jump_and_leaves_the_others_alone(ros):
    team = Team(ros, {"r0": (1, 1), "r1": (1, 5)})
    old, _ = team.send(r0=(9, 1), r1=(9, 5))
    ros.until(lambda: position(old, time.time())[0] > 1.5)
    heard = len(team.trajectories["r1"])

    (new,) = team.send(r0=(1, 2))
    sent = seconds(new.header.stamp)
    for moment in (sent, sent + 0.05):
        assert position(new, moment) == pytest.approx(position(old, moment), abs=1e-5)
    assert len(team.trajectories["r1"]) == heard


def test_unchanged_inputs_republish_nothing(ros):
    team = Team(ros)
    team.send(**CROSSING)
    _, before = team.health("planning")
    heard = [len(trajectories) for trajectories in team.trajectories.values()]

    team.regions.publish(messages.regions(HALL))
    team.goals.publish(messages.goals(**CROSSING))
    _, after = team.health("planning")
    assert [len(trajectories) for trajectories in team.trajectories.values()] == heard
    assert after["replans"] == before["replans"]


def test_a_goal_outside_free_space_blocks_only_its_robot(ros):
    team = Team(ros)
    team.goals.publish(messages.goals(r0=(20, 3), r2=(5, 5)))
    assert team.status("r0", RobotStatus.BLOCKED, "goal_occupied").message
    team.bound_for(r2=(5, 5))


def test_a_restarted_node_takes_up_moving_robots_from_their_odometry(ros):
    starts = {"r0": (1, 3), "r1": (9, 3)}
    team = Team(ros, dict.fromkeys(starts))
    team.follow(starts)
    before = team.send(r0=(9, 3), r1=(1, 3))
    ros.until(lambda: position(team.trajectories["r0"][-1], time.time())[0] > 1.5)

    team.process.stop(signal.SIGKILL)
    ros.spin(0.2)
    heard = {name: len(trajectories) for name, trajectories in team.trajectories.items()}
    ros.start("planner_node", team.parameters)
    ros.until(lambda: all(len(team.trajectories[name]) > heard[name] for name in starts), "the new node")
    for name in starts:
        old, new = team.trajectories[name][heard[name] - 1 : heard[name] + 1]
        sent = seconds(new.header.stamp)
        assert math.dist(position(new, sent), position(old, sent)) < 0.5
        assert new.plan_id > old.plan_id >= before[0].plan_id

    # The dead node may still count as a subscriber, so there is no telling when the new one listens.
    ros.node.create_timer(0.2, lambda: team.goals.publish(messages.goals(r0=(8, 1), r1=(2, 5))))
    team.bound_for(r0=(8, 1), r1=(2, 5))
    ros.until(lambda: team.least_separation() >= APART, "safe trajectories")


def test_the_shipped_parameters_work_in_a_namespace(ros):
    ros.start("planner_node", SHARE / "config" / "planner.yaml", "-r", "__ns:=/floor2")
    trajectories = ros.listen(TimedTrajectory, "/floor2/r0/trajectory", HISTORY)
    ros.publisher(ConvexRegions, "/floor2/regions", LATCHED).publish(messages.regions(HALL))
    odometry = ros.publisher(Odometry, "/floor2/r0/odom")
    ros.node.create_timer(0.05, lambda: odometry.publish(messages.odometry(1, 1)))
    ros.publisher(RobotGoals, "/floor2/goals").publish(messages.goals(r0=(4, 1)))
    ros.until(lambda: trajectories and position(trajectories[-1], math.inf) == (4, 1))
    assert not [log.msg for log in ros.logs if "parameter" in log.msg]
