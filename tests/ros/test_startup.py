"""How the planner and the region node start and stop."""

import signal

import pytest

from team import parameters

NODES = {"planner_node": "/stgcs_planner", "region_node": "/stgcs_regions"}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("program", NODES)
def test_a_signal_ends_a_node_cleanly(ros, program, how):
    process = ros.start(program, parameters())
    # DDS says goodbye only to those whom it has met, and an answer shows that it has.
    assert ros.get_parameter(NODES[program], "frame_id") == "map"
    ros.until(lambda: len(ros.node.get_node_names()) == 2, "the node to join the graph")
    assert process.stop(how) == 0
    ros.until(lambda: ros.node.get_node_names() == ["test"], "the node to leave the graph", timeout=10)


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
        ("/**/stgcs_planner:\n  ros__parameters:\n    robots: [r0]\n", "call it /** or stgcs_planner"),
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
