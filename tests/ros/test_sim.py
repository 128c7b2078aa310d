"""sim_node alone, and the demo, in which it closes the loop of all the nodes."""

import json
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from stgcs_planner.msg import ObstacleTracks, RobotStatus

from harness import LATCHED
from messages import seconds

DEMO = Path(__file__).parents[2] / "scripts" / "demo"
# The demo, deaf for its first seconds, as when DDS is slow to connect it.
LATE_DEMO = f"""
import sys, time
sys.path.insert(0, {str(DEMO.with_name("parts"))!r})
import demo
watch = demo.watch
demo.watch = lambda *arguments: time.sleep(3) or watch(*arguments)
sys.exit(demo.main())
"""
TEAM = {"robots": ["r0"], "use_sim_time": True, "velocity": {"max_speed": 0.4}}


def test_a_base_keeps_to_its_limits_and_stops_when_commands_do(ros):
    base = {"kind": "differential", "max_speed": 0.5, "max_acceleration": 1}
    ros.start("sim_node", {**TEAM, "base": base, "robot": {"r0": {"start": [1, 2]}}})
    clock, poses = ros.listen(Clock, "/clock"), ros.listen(Odometry, "r0/odom")
    commands = ros.publisher(Twist, "r0/cmd_vel")
    too_much = Twist()
    too_much.linear.x = too_much.linear.y = 9.0
    repeat = ros.node.create_timer(0.02, lambda: commands.publish(too_much))
    ros.until(lambda: clock and poses and poses[-1].pose.pose.position.x > 1.5)
    repeat.cancel()
    ros.until(lambda: poses[-1].twist.twist.linear.x == 0, "the base to stop")

    speeds = [(seconds(pose.header.stamp), pose.twist.twist.linear.x) for pose in poses]
    assert max(speed for _, speed in speeds) == 0.5
    assert all(
        abs(after - before) <= end - start + 1e-6 for (start, before), (end, after) in pairwise(speeds)
    )
    assert poses[-1].pose.pose.position.y == 2
    assert 0 < seconds(clock[0].clock) < seconds(clock[-1].clock) < 1000


def test_an_imperfect_base_obeys_late_veers_and_is_unsure_where_it_is(ros):
    sim = {"delay": 0.5, "lag": 0.1, "wheel_error": 0.05, "localisation_noise": 0.02}
    ros.start("sim_node", {**TEAM, "sim": sim, "robot": {"r0": {"start": [0, 0]}}})
    measured, true = ros.listen(Odometry, "r0/odom"), ros.listen(Odometry, "r0/ground_truth")
    commands = ros.publisher(Twist, "r0/cmd_vel")
    ros.until(lambda: true)
    sent, forwards = seconds(true[-1].header.stamp), Twist()
    forwards.linear.x = 0.1
    ros.node.create_timer(0.02, lambda: commands.publish(forwards))
    ros.until(lambda: true[-1].pose.pose.position.x > 0.2)

    first = next(pose for pose in true if pose.twist.twist.linear.x > 0)
    assert seconds(first.header.stamp) >= sent + 0.5 and first.twist.twist.linear.x < 0.02
    assert 0 < abs(true[-1].pose.pose.position.y) < 0.002
    assert 0.005 < max(abs(pose.pose.pose.position.y) for pose in measured) < 0.1


@pytest.mark.parametrize(
    ("sim", "complaint"),
    [
        ({"speed": 1}, "robot.r0.start"),
        ({"scenario": "missing.yaml"}, "missing.yaml"),
        ({"speed": 0}, "sim.speed"),
    ],
)
def test_a_bad_parameter_stops_the_node(ros, sim, complaint):
    node = ros.start("sim_node", {**TEAM, "sim": sim})
    assert node.wait() == 2
    assert complaint in node.output


def test_a_nul_is_left_out_of_an_obstacles_name(ros):
    scenario = {
        "regions": [[[0, 0], [3, 0], [3, 2], [0, 2]]],
        "safe_radius": 0.4,
        "velocity": {"max_speed": 0.4},
        "robots": [{"name": "r0", "start": [0, 1], "goal": [2, 1]}],
        "obstacles": [{"name": "ca\0rt", "radius": 0.1, "track": [[0, 3, 0], [5, 3, 2]]}],
    }
    (ros.folder / "hall.json").write_text(json.dumps(scenario))
    ros.start("sim_node", {**TEAM, "sim": {"scenario": str(ros.folder / "hall.json")}})
    reports = ros.listen(ObstacleTracks, "obstacles")
    # The scenario begins once a planner and a follower have been heard.
    ros.publisher(RobotStatus, "r0/status", LATCHED).publish(RobotStatus(robot="r0"))
    commands = ros.publisher(Twist, "r0/cmd_vel")
    ros.node.create_timer(0.1, lambda: commands.publish(Twist()))
    assert ros.until(lambda: reports)[0].tracks[0].id == "cart"


def demo(folder, *arguments, program=(DEMO,)):
    command = [*program, *arguments, "--output", folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    print(done.stdout, done.stderr, *(log.read_text() for log in folder.glob("*.log")))
    assert done.returncode == 0
    return done.stdout


def test_the_demo_brings_all_home_and_leaves_a_replay(tmp_path):
    report = demo(tmp_path)
    assert re.search(r"Arrivals: +6 of 6", report)
    separation, touching = re.search(r"Least separation: +([\d.]+) m.* touch at ([\d.]+) m", report).groups()
    assert float(separation) > float(touching)
    assert re.search(r"Replans: +\d+", report)
    error, margin = re.search(r"Tracking error: +([\d.]+) m.* margin is ([\d.]+) m", report).groups()
    assert 0.01 < float(error) < float(margin) <= 0.15
    assert "worker" in (tmp_path / "replay.html").read_text()
    runs = json.loads((tmp_path / "driven.json").read_text())["trajectories"]
    assert len({run["waypoints"][-1][0] for run in runs}) > 3, "each has its own arrival"
    assert all(len(run["headings"]) == len(run["waypoints"]) for run in runs)


def test_the_demo_plays_regions_and_start_times_and_misses_none_of_the_run(tmp_path):
    scenario = {
        "regions": [[[0, 0], [3, 0], [3, 2], [0, 2]]],
        "safe_radius": 0.4,
        "velocity": {"max_speed": 0.4},
        "robots": [
            {"name": "early", "start": [0, 1], "goal": [2, 1]},
            {"name": "late", "start": [3, 2], "goal": [1, 2], "start_time": 3},
        ],
    }
    (tmp_path / "hall.json").write_text(json.dumps(scenario))
    demo(tmp_path, tmp_path / "hall.json", "--base", "holonomic", program=[sys.executable, "-c", LATE_DEMO])
    early, late = (
        run["waypoints"] for run in json.loads((tmp_path / "driven.json").read_text())["trajectories"]
    )
    assert early[0] == pytest.approx([0, 0, 1], abs=0.03)
    assert early[30][1] > 0.1
    assert late[30] == pytest.approx([3, 3, 2], abs=0.03)
    assert late[-1][1:] == pytest.approx([1, 2], abs=0.05)
