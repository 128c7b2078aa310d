"""What the planner shows to people: markers, diagnostics and logs."""

import time

import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import Log
from stgcs_planner.msg import ObstacleTracks, RobotStatus
from visualization_msgs.msg import Marker, MarkerArray

import messages
from harness import SHARE
from team import CROSSING, Team, parameters


def on_show(arrays):
    """What RViz would have on its screen."""
    shown = {}
    for marker in (marker for array in arrays for marker in array.markers):
        shown[marker.ns, marker.id] = marker
    return {key: marker for key, marker in shown.items() if marker.action == Marker.ADD}


def test_markers_show_the_fleet_to_a_listener_who_comes_late(ros):
    team = Team(ros, velocity={"max_speed": 0.1}, obstacle_timeout=0)
    team.send(**CROSSING)
    obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
    obstacles.publish(ObstacleTracks(tracks=[messages.track("box", 0.4, (time.time(), 9.5, 5.5))]))
    rviz = yaml.safe_load((SHARE / "config" / "planner.rviz").read_text())["Visualization Manager"]
    (display,) = [it for it in rviz["Displays"] if it["Name"] == "Fleet"]
    arrays = ros.listen(MarkerArray, display["Topic"]["Value"])

    ros.until(lambda: {("obstacles", 0), ("regions", 0)} <= on_show(arrays).keys())
    shown = on_show(arrays)
    assert {marker.header.frame_id for marker in shown.values()} == {rviz["Global Options"]["Fixed Frame"]}
    assert {(it.x, it.y) for it in shown["regions", 0].points} == {(0, 0), (10, 0), (10, 6), (0, 6)}
    assert (shown["obstacles", 0].pose.position.x, shown["obstacles", 0].scale.x) == (9.5, 0.8)
    for place, (name, goal) in enumerate(CROSSING.items()):
        assert (shown["robots", place].scale.x, shown["names", place].text) == (0.5, name)
        assert (
            shown["trajectories", place].points[-1]
            == shown["goals", place].pose.position
            == messages.point(*goal)
        )

    obstacles.publish(ObstacleTracks())
    ros.until(lambda: ("obstacles", 0) not in on_show(arrays), "the obstacle to go")


def test_diagnostics_give_replan_times_and_failures(ros):
    team = Team(ros, {"r0": (1, 3)}, floor=[(0, 0, 4, 6), (6, 0, 10, 6)])
    team.send(r0=(2, 3))
    _, values = team.health("planning", lambda status, _: status.level == DiagnosticStatus.OK)
    assert int(values["replans"]) >= 1 and values["failures"] == "0"
    assert 0 < float(values["last_replan_ms"]) <= float(values["worst_replan_ms"])

    team.goals.publish(messages.goals(r0=(9, 3)))
    team.status("r0", RobotStatus.BLOCKED)
    status, values = team.health("planning", lambda _, values: values["blocked"] == "1")
    assert (status.level, values["failures"]) == (DiagnosticStatus.WARN, "1")


def test_diagnostics_count_the_routes_of_each_method(ros):
    team = Team(ros, {"r0": (1, 3)})
    team.send(r0=(2, 3))
    _, values = team.health("planning", lambda _, values: values["replans"] != "0")
    assert (values["routes by sipp"], values["routes by joint search"]) == ("0", "0")
    assert int(values["routes by st-gcs"]) >= 1


def test_diagnostics_name_stale_inputs(ros):
    team = Team(ros, {"r0": None, "r1": (9, 3)}, obstacle_timeout=0.5)
    reporting = team.follow({"r0": (1, 3)})
    team.send(r0=(2, 3))
    team.health("inputs", lambda status, _: status.level == DiagnosticStatus.OK)

    reporting.cancel()
    box = messages.track("box", 0.3, (time.time(), 5, 5))
    ros.publisher(ObstacleTracks, "obstacles", listeners=2).publish(ObstacleTracks(tracks=[box]))
    status, _ = team.health(
        "inputs", lambda _, it: (it["stale_odometry"], it["stale_obstacles"]) == ("r0", "true")
    )
    assert status.level == DiagnosticStatus.WARN
    assert ros.logged("expired").level == Log.WARN


def test_a_log_reaches_rosout_the_console_and_the_file_and_its_repeats_are_held_back(ros):
    team = Team(ros)
    began = time.monotonic()
    for count in range(60):
        team.goals.publish(messages.goals(ghost=(count, 1)))
    team.health("inputs", lambda _, values: values["dropped_messages"] == "60")

    log = ros.logged("ghost")
    assert (log.name, log.level) == ("stgcs_planner", Log.WARN)
    allowed = 1 + (time.monotonic() - began) // 5
    assert sum("ghost" in log.msg for log in ros.logs) <= allowed
    assert team.process.stop() == 0
    assert 1 <= team.process.output.count(f"[stgcs_planner]: {log.msg}") <= allowed
    assert any(log.msg in file.read_text() for file in (ros.folder / "log").glob("*.log"))


def test_the_log_level_is_ros_own(ros):
    process = ros.start("planner_node", parameters(laser_range=3), "--log-level", "warn")
    Team(ros, start=False)
    ros.logged("laser_range")
    assert "planning for" not in process.output
    assert not [log for log in ros.logs if log.level < Log.WARN]
