"""sim_node alone, and the demo, in which it closes the loop of all the nodes."""

import json
import math
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from stgcs_planner.msg import ObstacleTracks, RobotStatus

from harness import LATCHED
from messages import seconds
from worlds import range_at, scenario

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
HALL = {
    "regions": [[[0, 0], [3, 0], [3, 2], [0, 2]]],
    "safe_radius": 0.4,
    "velocity": {"max_speed": 0.4},
    "robots": [{"name": "r0", "start": [0, 1], "goal": [2, 1]}],
}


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


def play(ros, content, sim=None, **parameters):
    """Starts sim_node on a scenario, which begins once a planner and the followers seem to be there."""
    (file := ros.folder / "hall.json").write_text(json.dumps(content))
    parameters = {**TEAM, **parameters, "sim": {"scenario": str(file), **(sim or {})}}
    ros.start("sim_node", parameters)
    for name in parameters["robots"]:
        ros.publisher(RobotStatus, f"{name}/status", LATCHED).publish(RobotStatus(robot=name))
    commands = [ros.publisher(Twist, f"{name}/cmd_vel") for name in parameters["robots"]]
    ros.node.create_timer(0.1, lambda: [it.publish(Twist()) for it in commands])


def test_a_nul_is_left_out_of_an_obstacles_name(ros):
    hall = {**HALL, "obstacles": [{"name": "ca\0rt", "radius": 0.1, "track": [[0, 3, 0], [5, 3, 2]]}]}
    reports, scans = ros.listen(ObstacleTracks, "obstacles"), ros.listen(LaserScan, "r0/scan")
    play(ros, hall)
    assert ros.until(lambda: reports)[0].tracks[0].id == "cart"
    assert scans == [], "there are lidars only if they are asked for"


def test_lidars_see_walls_robots_and_what_is_not_reported(ros):
    hall = {
        **HALL,
        "obstacles": [{"name": "cart", "radius": 0.3, "track": [[0, 0, -1]]}],
        "unreported": {
            "boxes": [{"name": "pallet", "centre": [-2, 1], "size": [1.2, 0.4], "heading": math.pi / 2}],
            "people": [{"name": "worker", "radius": 0.25, "track": [[1, 0, 2], [2, 0, 3]]}],
        },
    }
    reports, scans = ros.listen(ObstacleTracks, "obstacles"), ros.listen(LaserScan, "r0/scan")
    floor = str(scenario("warehouse").parent / "maps" / "warehouse.yaml")
    play(
        ros,
        hall,
        {"lidars": True, "speed": 3},
        map=floor,
        robots=["r0", "r1"],
        robot={"r1": {"start": [3, 1]}},
    )

    def measured(angle):
        """The middle of the last five readings, since a few are lost or land between two surfaces."""
        found = sorted(it for scan in scans[-5:] if (it := range_at(scan, angle)) > 0)
        return found[len(found) // 2]

    def nearest():
        return min(it for scan in scans[-2:] for it in scan.ranges[240:300] if it > 0)

    ros.until(lambda: len(scans) >= 5)
    # r1, the pallet, the cart and a rack. The worker's legs are 6 cm thick.
    seen = [measured(angle) for angle in (0, math.pi, -math.pi / 2, -math.pi / 4)]
    assert seen == pytest.approx([2.75, 1.8, 1.7, 1.2 * math.sqrt(2)], abs=0.04)
    assert 0.8 < nearest() < 1.0
    ros.until(lambda: nearest() > 1.8, "the worker to walk off")
    assert {track.id for report in reports for track in report.tracks} == {"cart"}
    assert {scan.header.frame_id for scan in scans} == {"r0/base"}
    assert seconds(scans[-1].header.stamp) - seconds(scans[-2].header.stamp) == pytest.approx(0.1)


def demo(folder, *arguments, program=(DEMO,), status=0):
    command = [*program, *arguments, "--output", folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    print(done.stdout, done.stderr, *(log.read_text() for log in folder.glob("*.log")))
    assert done.returncode == status
    return done.stdout


def least_gaps(report):
    return {name: float(gap) for gap, name in re.findall(r"Least gap: +(\S+) m \(\w+ and (\w+)", report)}


def test_the_demo_fails_when_a_robot_with_no_lidar_drives_through_a_box_and_a_person(tmp_path):
    unreported = {
        "boxes": [{"name": "crate", "centre": [0.7, 1.2], "size": [0.2, 1.0], "heading": math.pi / 2}],
        "people": [{"name": "worker", "radius": 0.25, "track": [[0, 1.5, 2], [1, 1.5, 1.25]]}],
    }
    (tmp_path / "hall.json").write_text(json.dumps({**HALL, "unreported": unreported}))
    report = demo(tmp_path, tmp_path / "hall.json", "--no-lidars", "--speed", "4", status=1)
    assert least_gaps(report) == pytest.approx({"crate": -0.1, "worker": -0.2}, abs=0.06)


def test_the_demo_brings_all_home_and_leaves_a_replay(tmp_path):
    report = demo(tmp_path)
    assert re.search(r"Arrivals: +6 of 6", report)
    separation, touching = re.search(r"Least separation: +([\d.]+) m.* touch at ([\d.]+) m", report).groups()
    assert float(separation) > float(touching)
    assert re.search(r"Replans: +[1-9]", report)
    assert least_gaps(report).keys() == {"pallet", "worker"} and min(least_gaps(report).values()) > 0
    error, margin = re.search(r"Tracking error: +([\d.]+) m.* margin is ([\d.]+) m", report).groups()
    assert 0.01 < float(error) < float(margin) <= 0.15
    page, picture = ((tmp_path / f"replay.{kind}").read_text() for kind in ["html", "svg"])
    assert '"name":"worker"' in page and '"name":"pallet"' in page
    assert "<title>worker" in picture and ">pallet</text>" in picture
    runs = json.loads((tmp_path / "driven.json").read_text())["trajectories"]
    assert len({run["waypoints"][-1][0] for run in runs}) > 3, "each has its own arrival"
    assert all(len(run["headings"]) == len(run["waypoints"]) for run in runs)


def test_the_demo_plays_regions_and_start_times_and_misses_none_of_the_run(tmp_path):
    hall = {
        **HALL,
        "robots": [
            {"name": "early", "start": [0, 1], "goal": [2, 1]},
            {"name": "late", "start": [3, 2], "goal": [1, 2], "start_time": 3},
        ],
    }
    (tmp_path / "hall.json").write_text(json.dumps(hall))
    demo(tmp_path, tmp_path / "hall.json", "--base", "holonomic", program=[sys.executable, "-c", LATE_DEMO])
    early, late = (
        run["waypoints"] for run in json.loads((tmp_path / "driven.json").read_text())["trajectories"]
    )
    assert early[0] == pytest.approx([0, 0, 1], abs=0.03)
    assert early[30][1] > 0.1
    assert late[30] == pytest.approx([3, 3, 2], abs=0.03)
    assert late[-1][1:] == pytest.approx([1, 2], abs=0.05)
