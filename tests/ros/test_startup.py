"""How the planner, the region node and the tracker start and stop."""

import json
import signal

import pytest
from rclpy.qos import ReliabilityPolicy

from team import parameters

NODES = {"planner_node": "/stgcs_planner", "region_node": "/stgcs_regions", "tracker_node": "/stgcs_tracker"}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("program", NODES)
def test_a_signal_ends_a_node_cleanly(ros, program, how):
    process, name = ros.start(program, parameters()), NODES[program].lstrip("/")
    # DDS says goodbye only to those whom it has met, and an answer shows that it has.
    assert ros.get_parameter(NODES[program], "frame_id") == "map"
    ros.until(lambda: name in ros.node.get_node_names(), "the node to join the graph")
    assert process.stop(how) == 0
    assert "cut short" not in process.output
    ros.until(lambda: name not in ros.node.get_node_names(), "the node to leave the graph", timeout=10)


def test_a_node_that_is_stuck_leaves_all_the_same(ros):
    # Making the topics of so many robots takes minutes, in which the node's loop hears no signal.
    process = ros.start("planner_node", parameters({f"r{n}": None for n in range(5000)}))
    ros.until(lambda: ros.node.count_publishers("/r0/status"), "its first topics")
    assert process.stop(signal.SIGTERM) == 0
    assert "cut short" in process.output


def test_the_sections_that_rclcpp_reads_are_read(ros):
    def section(**given):
        return {"ros__parameters": given}

    sections = {
        "/**": section(**parameters(), seed=1),
        "/*/*": section(safe_radius=0.9),
        "/**/stgcs_planner": section(headway=0.7, seed=2),
        "/fleet/**": section(lookahead=0.6),
        "fleet": {"stgcs_planner": section(goal_tolerance=0.4), "**": section(start_delay=0.3)},
        "stgcs_planner": section(obstacle_margin=0.2),
        "/*": section(seed=3),
        "/other/stgcs_planner": section(seed=4),
    }
    file = ros.folder / "sections.yaml"
    file.write_text(json.dumps(sections))
    ros.start("planner_node", file, "-r", "__ns:=/fleet")
    expected = {
        "safe_radius": 0.9,
        "headway": 0.7,
        "lookahead": 0.6,
        "goal_tolerance": 0.4,
        "start_delay": 0.3,
    }
    for name, value in {**expected, "obstacle_margin": 0.2, "seed": 2}.items():
        assert ros.get_parameter("/fleet/stgcs_planner", name) == value, name
    ros.logged("skipped the parameter section /other/stgcs_planner")


def test_qos_overrides_are_applied_or_named(ros):
    overrides = {
        "/wheels": {"subscription": {"reliability": "reliable"}},
        "/r0/status": {"publisher": {"reliability": "best_effort", "durability": "for ever"}},
    }
    ros.start("planner_node", parameters(qos_overrides=overrides), "-r", "r0/odom:=wheels")
    (odometry,) = ros.until(lambda: ros.node.get_subscriptions_info_by_topic("/wheels"))
    (status,) = ros.until(lambda: ros.node.get_publishers_info_by_topic("/r0/status"))
    assert odometry.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert status.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    ros.logged("ignored qos_overrides./r0/status.publisher.durability")


@pytest.mark.parametrize(
    ("changes", "name", "cause"),
    [
        ({"safe_radius": -1}, "safe_radius", "negative"),
        ({"safe_radius": float("nan")}, "safe_radius", "finite"),
        ({"safe_radus": 1.0}, "safe_radus", "did you mean safe_radius?"),
        ({"time_limit": "soon"}, "time_limit", '"soon"'),
        ({"time_limit": 0}, "time_limit", "from 0.001"),
        ({"planner": "best"}, "planner", "auto, pbs, rp, sp"),
        ({"solver": "guess"}, "solver", "search, relaxation"),
        ({"robots": ["r0", "r0"]}, "robots", "twice"),
        ({"robots": ["my robot"]}, "robots", "topic"),
        ({"robots": []}, "robots", "at least one"),
        ({"velocity": {"min": [1, 1], "max": [-1, -1]}}, "velocity", "min must be below max"),
        ({"velocity": {"min": [-1, -1]}}, "velocity.max", "must be given"),
        ({"robot": {"r0": {"start": [1, 2, 3]}}}, "robot.r0.start", "[x, y]"),
        ({"robot": {"r0": {"size": 1}}}, "robot.r0.size", "no such parameter"),
        ({"use_sim_time": "maybe"}, "use_sim_time", "true or false"),
    ],
)
def test_a_bad_parameter_stops_the_planner_with_its_name_and_the_cause(ros, changes, name, cause):
    process = ros.start("planner_node", {**parameters(), **changes})
    assert process.wait() == 2
    assert f"bad parameter {name}: " in process.output
    assert cause in process.output


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("/**:\n  ros__parameters:\n    velocity: {max: [1, 2.5]}\n", "write [1.0, 2.5]"),
        ("/**:\n  ros__parameters:\n    velocity: {max: [[1], [2]]}\n", "list of lists"),
        ("fleet:\n  /**:\n    ros__parameters:\n      robots: [r0]\n", "must not begin with a slash"),
    ],
)
def test_a_parameter_file_that_ros_cannot_read_is_explained(ros, text, cause):
    file = ros.folder / "mine.yaml"
    if text:
        file.write_text(text)
    process = ros.start("planner_node", file)
    assert process.wait() == 2
    assert "mine.yaml" in process.output
    assert cause in process.output
