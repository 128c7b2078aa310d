"""The shipped parameter files drive their bases, and nobody is hit when something stops."""

import math
import re
import signal

import pytest
from nav_msgs.msg import Path
from std_srvs.srv import SetBool
from stgcs_planner.msg import RobotStatus

from harness import HISTORY
from loop import Loop, parameters_in, shipped
from messages import track
from worlds import heading_of

AISLE = [(0, 0, 3, 4), (3, 1.95, 11, 2.05), (11, 0, 14, 4)]


def x_of(robot):
    return robot.motion.places[-1].real


def gap(one, other):
    return one.distance(other) - one.radius - other.radius


@pytest.mark.parametrize("file", ["planner", "turtlebot3", "turtlebot4", "warehouse", "own-robots.md"])
def test_two_robots_swap_places_within_their_margins_and_with_no_warning(ros, pytestconfig, file):
    if file.endswith(".md"):
        manual = (pytestconfig.rootpath / "docs" / file).read_text()
        parameters = parameters_in(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    else:
        parameters = shipped(file)
    far = 1 + 4 * parameters["base"]["max_speed"]
    loop = Loop(ros, parameters, (1, 3), (far, 3))
    paths = ros.listen(Path, f"{loop.names[0]}/plan", HISTORY)
    ros.logs.clear()
    before = [len(robot.trajectories) for robot in loop.robots]
    goals = (far, 3, 2.0), (1, 3, -1.0)
    loop.send(*goals)
    loop.arrive(*goals)

    assert gap(*loop.robots) > 0
    for robot, count in zip(loop.robots, before, strict=True):
        assert max(robot.tracking_errors()) < robot.margin
        assert len(robot.trajectories) <= count + 2
    assert heading_of(paths[-1].poses[0]) == pytest.approx(0, abs=0.05)
    assert heading_of(paths[-1].poses[-1]) == pytest.approx(2.0)
    assert [log.msg for log in ros.logs if log.level >= log.WARN] == []
    assert "tracking_margin" not in loop.follower.output


def cruising(ros, *behind, **options):
    """Warehouse robots in line, at full speed."""
    starts = [(x, 2) for x in (2.5, *behind)]
    loop = Loop(ros, shipped("warehouse"), *starts, **options)
    goals = [(13, 1), (13, 3)][: len(starts)]
    loop.send(*goals)
    loop.until(lambda: x_of(loop.robots[0]) > 5, "full speed")
    return loop, goals


def test_robots_stop_when_the_planner_dies_and_go_on_under_the_next(ros):
    loop, goals = cruising(ros, 1)
    loop.planner.stop(signal.SIGKILL)
    died = loop.now
    loop.wait(3)
    assert all(robot.moved < died + 2.3 and x_of(robot) < 8 for robot in loop.robots)

    ros.start("planner_node", loop.parameters)
    repeat = ros.node.create_timer(1.0, lambda: loop.send(*goals))
    loop.until(lambda: x_of(loop.robots[0]) > 8, "the robots to go on")
    repeat.cancel()
    loop.arrive(*goals)
    assert gap(*loop.robots) > 0


def test_nobody_drives_into_a_robot_whose_odometry_has_died(ros):
    loop, goals = cruising(ros, 1, floor=AISLE)
    loop.silent = {loop.names[0]}
    loop.wait(6)
    assert all(robot.still for robot in loop.robots)
    loop.silent = set()
    loop.arrive(*goals)
    assert gap(*loop.robots) > 0


def test_a_robot_brakes_for_a_person_who_steps_out(ros):
    loop, goals = cruising(ros, floor=AISLE)
    (robot,) = loop.robots
    # From 1.2 m/s it takes 0.72 m to stop.
    person = x_of(robot) + robot.radius + 0.3 + 1.2
    loop.tracks = [track("person", 0.3, (0, person, 2)), track("ghost", 0.3, (0, math.nan, 2))]
    loop.wait(4)
    assert robot.still and person - x_of(robot) > robot.radius + 0.3
    loop.tracks = []
    loop.arrive(*goals)


def test_the_fleet_stands_while_the_tracker_is_silent(ros):
    loop, goals = cruising(ros)
    (robot,) = loop.robots
    loop.tracks = []
    loop.wait(0.5)
    loop.tracks = None
    loop.wait(4)
    assert robot.still and (robot.status.state, robot.status.reason) == (RobotStatus.BLOCKED, "no_tracker")
    loop.tracks = []
    loop.arrive(*goals)


def test_a_pause_brakes_every_robot_at_once_and_keeps_the_goals(ros):
    loop, goals = cruising(ros, 1)
    assert ros.call(SetBool, "pause", SetBool.Request(data=True)).success
    paused = loop.now
    loop.wait(3)
    # A pause is no emergency, so the base keeps its reserve: from 1.2 m/s it brakes for 1.5 s.
    assert all(robot.moved < paused + 2.2 and robot.status.reason == "paused" for robot in loop.robots)
    assert ros.call(SetBool, "pause", SetBool.Request(data=False)).success
    loop.arrive(*goals)
    assert gap(*loop.robots) > 0
    assert all(max(robot.tracking_errors()) < robot.margin for robot in loop.robots)


def test_a_planner_that_is_held_up_for_a_moment_stops_nobody(ros):
    """It finds the clock and the odometry waiting, in any order."""
    parameters = shipped("warehouse")
    # However slow this test is, the followers do not miss the heartbeats.
    parameters["follower"]["planner_timeout"] = 5.0
    loop = Loop(ros, parameters, (1, 1), (1, 3))
    goals = (13, 1), (13, 3)
    loop.send(*goals)
    loop.until(lambda: x_of(loop.robots[0]) > 2, "full speed")
    for _ in range(10):
        with loop.planner.held_up():
            loop.wait(0.4)
        loop.wait(0.3)
    loop.arrive(*goals)
    assert [len(robot.trajectories) for robot in loop.robots] == [1, 1], loop.planner.output
