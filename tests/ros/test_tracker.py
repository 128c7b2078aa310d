"""tracker_node, with robots that stand in two rooms and scan them."""

import math
import time
from array import array

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from stgcs_planner.msg import ObstacleTracks
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

import floor_plan
import messages
from harness import LATCHED, RELIABLE, SHARE
from lidar import Floor, Scanner, mount

TRACKER = "/stgcs_tracker"
HERE, POST = 2 + 2j, (3 + 3j, 0.1)


class Tracker(Floor):
    def __init__(self, ros, with_map=True, **parameters):
        file = {"map": str(floor_plan.write_map(ros.folder))} if with_map else {}
        ros.start("tracker_node", {"robots": ["r0"], "use_sim_time": True, **file, **parameters})
        self.reports = ros.listen(ObstacleTracks, "scan_obstacles")
        self.diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
        super().__init__(ros, floor_plan.WALLS)
        self.discs = [POST]

    def with_one_scanner(self, **settings):
        scanner = Scanner(self.ros, "r0/scan", **settings)
        mount(self.ros, [scanner])
        self.add_robot("r0", HERE, scanners=[scanner])
        return scanner

    def sees_only(self, *places):
        """Steps until a new report has a track at each of these places, and none elsewhere."""

        def matches():
            found = [
                complex(*messages.position(it, 0)) for report in self.reports[-1:] for it in report.tracks
            ]
            near = [[abs(it - place) < 0.35 for it in found] for place in places]
            return (
                self.reports
                and all(map(any, near))
                and all(any(it[n] for it in near) for n in range(len(found)))
            )

        self.reports.clear()
        self.until(matches, f"tracks at {places}")
        return self.reports[-1]

    def health(self, condition):
        self.diagnostics.clear()
        return self.until(
            lambda: next(filter(condition, (it.status[0] for it in self.diagnostics)), None), "diagnostics"
        )


def test_a_post_is_reported_as_standing_and_the_walls_and_the_other_robot_are_not(ros):
    floor = Tracker(ros, robots=["r0", "r1"])
    floor.add_robot("r1", 3.5 + 1j)
    floor.with_one_scanner(place=0.1 + 0j)
    floor.run(2)
    report = floor.sees_only(POST[0])
    assert report.header.frame_id == "map"
    assert all((it.velocity.x, it.velocity.y) == (0, 0) for it in report.tracks)
    assert floor.health(lambda it: it.message == "OK").name == "stgcs_tracker: scans"

    # A robot that has left the fleet is an obstacle like any other, until it is back.
    assert ros.set_parameter(TRACKER, "robots", ["r0"]).successful
    floor.sees_only(POST[0], 3.5 + 1j)
    assert ros.set_parameter(TRACKER, "robots", ["r2", "r1", "r0"]).successful
    scanner = Scanner(ros, "r2/scan")
    floor.add_robot("r2", 8 + 2j, scanners=[scanner])
    floor.discs.append((7 + 1j, 0.1))
    floor.sees_only(POST[0], 7 + 1j)

    floor.time, floor.discs = 10.0, []
    floor.robots.pop("r2")
    floor.logged("the clock jumped back")
    floor.sees_only()


def test_a_front_scanner_and_an_upside_down_one_at_the_rear_are_placed_by_the_robots_own_tree(ros):
    floor = Tracker(ros, robot={"r0": {"scans": ["front", "rear"]}})
    front = Scanner(ros, "r0/front", "front", 0.2 + 0.1j, fov=3, qos=RELIABLE)
    rear = Scanner(ros, "r0/rear", "rear", -0.2 + 0j, heading=3, roll=math.pi, fov=3)
    mount(ros, [front, rear], "r0/tf_static")
    floor.add_robot("r0", HERE, math.pi / 2, [front, rear])
    floor.discs.append((1 + 0.8j, 0.1))
    floor.run(1)
    floor.sees_only(POST[0], 1 + 0.8j)


def test_a_walker_has_its_velocity_in_the_reports_and_an_arrow_in_the_markers(ros):
    floor = Tracker(ros)
    displays = yaml.safe_load((SHARE / "config" / "planner.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    (topic,) = [it["Topic"]["Value"] for it in displays if it["Name"] == "Seen by lidar"]
    markers = ros.listen(MarkerArray, topic)
    floor.with_one_scanner()
    floor.sees_only(POST[0])
    for step in range(25):
        floor.discs = [POST, (1 + 0.5j + 0.1j * step, 0.15)]
        floor.step()
    velocities = [complex(it.velocity.x, it.velocity.y) for it in floor.reports[-1].tracks]
    assert max(velocities, key=abs) == pytest.approx(1j, abs=0.3)

    markers.clear()
    shown = {it.ns: it for it in ros.until(lambda: markers)[-1].markers if it.action == it.ADD}
    assert set(shown) == {"standing", "moving", "velocities"}
    tail, head = shown["velocities"].points
    assert head.y - tail.y == pytest.approx(1, abs=0.3)


def test_each_scan_is_reported_without_a_further_tick_and_a_burst_shares_its_reports(ros):
    floor = Tracker(ros)
    scanner = floor.with_one_scanner()
    floor.sees_only(POST[0])
    for _ in range(10):
        floor.step()
        ros.until(lambda: messages.seconds(floor.reports[-1].header.stamp) > floor.time - 0.15, "its report")

    ros.spin(0.2)
    floor.reports.clear()
    began = time.monotonic()
    for _ in range(100):
        scanner.scan(floor.time, HERE, 0, floor.boxes, floor.discs)
        ros.spin(0.002)
    ros.until(lambda: len(floor.reports) >= 2, "reports while the clock stands")
    assert len(floor.reports) <= 2 + 25 * (time.monotonic() - began)


def test_scans_wait_for_a_map_which_may_come_on_its_topic_in_another_frame(ros):
    floor = Tracker(ros, with_map=False)
    floor.with_one_scanner()
    floor.logged("r0/scan", "there is no map")
    assert not floor.reports

    grid = floor_plan.grid()
    grid.header.frame_id, grid.info.origin.position.x = "plan", -20.0
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(grid)
    floor.logged("the map waits", '"plan"')
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(messages.transform("map", "plan", 20, 0))
    floor.sees_only(POST[0])


def test_a_new_map_file_replaces_the_old(ros):
    floor = Tracker(ros)
    floor.with_one_scanner()
    floor.sees_only(POST[0])
    path = floor_plan.write_map(ros.folder, "with_post", [*floor_plan.WALLS, (2.9, 2.9, 3.1, 3.1)])
    assert not ros.set_parameter(TRACKER, "map", "absent.yaml").successful
    assert ros.set_parameter(TRACKER, "map", str(path)).successful
    floor.sees_only()


def test_each_scanner_that_cannot_be_used_is_named_once_with_its_cause(ros):
    causes = {
        "unmounted": 'no transform from frame "unmounted" to "base_link"',
        "tilted": "tilted by 20 degrees",
        "huge": "10001 beams, and the limit is 10000",
        "broken": "angle_increment",
        "blind": "only zeros and NaNs",
        "late": "its clock is 2.00 s slow",
        "wall_clock": "wrong clock",
    }
    floor = Tracker(ros, scans=list(causes))
    scanners = {
        name: Scanner(ros, f"r0/{name}", name, roll=math.radians(20) * (name == "tilted")) for name in causes
    }
    mount(ros, list(scanners.values())[1:])
    scanners["huge"].spoil = lambda scan: setattr(scan, "ranges", array("f", [1] * 10_001))
    scanners["broken"].spoil = lambda scan: setattr(scan, "angle_increment", math.nan)
    scanners["blind"].spoil = lambda scan: setattr(scan, "ranges", array("f", [0, math.nan] * 180))
    scanners["late"].spoil = lambda scan: setattr(scan.header, "stamp", messages.stamp(floor.time - 2))
    scanners["wall_clock"].spoil = lambda scan: setattr(scan.header, "stamp", messages.stamp(time.time()))
    floor.add_robot("r0", HERE, scanners=scanners.values())
    for name, cause in causes.items():
        floor.logged(f"r0/{name}", cause)
    assert "r0/tilted: " in floor.health(lambda it: it.level == it.WARN).message
    assert not floor.reports
    assert sum("r0/broken" in log.msg for log in ros.logs) == 1

    mount(ros, [scanners["unmounted"]])
    floor.sees_only(POST[0])


def test_a_fleet_without_lidars_gets_no_report_and_no_warning(ros):
    floor = Tracker(ros, with_map=False, robots=["r0", "r1"], robot={"r1": {"use_scans": False}})
    floor.add_robot("r0", HERE)
    floor.health(lambda it: it.message == "OK")
    assert not floor.reports and not [log for log in ros.logs if log.level >= log.WARN]
    assert [ros.node.count_subscribers(f"/{it}/scan") for it in ("r0", "r1")] == [1, 0]
