"""The follower's own stop, and what the planner is told of it."""

import math
from array import array

import pytest
from stgcs_planner.msg import RobotStatus, ScanStatus

from harness import HISTORY, LATCHED, RELIABLE
from lidar import Scanner, mount
from team import Team
from test_follower import Base

RADIUS = 0.25
# Away from rest at 0.4 m/s, along x.
STRAIGHT = [(0.2, 0, 0), (0.4, 0.02, 0), (0.6, 0.08, 0), (7.9, 3, 0)]


class ScanningBase(Base):
    """A base whose scanners look at `boxes` at every fifth step. There is no planner and no map."""

    def __init__(self, ros, scanners, offset=0.0, **parameters):
        self.scanners, self.boxes, self.offset, self.reports = scanners, [], offset, 0
        super().__init__(ros, "differential", robot={"r0": {"base": {"axle_offset": offset}}}, **parameters)
        self.statuses = ros.listen(ScanStatus, "r0/scan_status", HISTORY)
        for scanner in scanners:
            ros.until(scanner.publisher.get_subscription_count, "a reader of the scans")

    def report(self):
        super().report()
        self.reports += 1
        for scanner in self.scanners * (self.reports % 5 == 0):
            scanner.scan(self.time, self.place, self.heading, self.boxes)

    def set_off(self):
        self.send([(time, x - self.offset, y) for time, x, y in STRAIGHT], headings=[0.0] * len(STRAIGHT))

    def until(self, state):
        self.ros.until(lambda: self.drive(0.2) and self.statuses and self.statuses[-1].state == state, state)
        return self.statuses[-1]


def test_a_robot_stops_short_of_a_box_that_its_second_scanner_sees_and_passes_a_wall(ros):
    scanners = [
        Scanner(ros, "r0/rear", "rear", -0.2 + 0j, math.pi, fov=3),
        Scanner(ros, "r0/front", "front", 0.2 + 0j, 0.5, roll=math.pi, fov=3, qos=RELIABLE),
    ]
    base = ScanningBase(ros, scanners, offset=0.2, scans=["rear", "front"])
    mount(ros, scanners, "r0/tf_static")
    base.boxes = [(-1, 0.7, 5, 1), (1.5, -0.3, 2, 0)]
    base.until(ScanStatus.CLEAR)
    base.set_off()
    base.drive(4)
    assert "in its way" in base.until(ScanStatus.STOPPED).message
    # The disc about the axle reaches as far ahead as the body does.
    assert base.command[0] == 0 and 0.05 < 1.5 - base.place.real - RADIUS < 0.3
    ros.logged("stopped r0", "in its way")

    base.boxes.pop()
    base.until(ScanStatus.CLEAR)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (None, "r0/scan is silent"),
        (lambda scan: setattr(scan, "ranges", array("f", [0, math.nan] * 180)), "only zeros and NaNs"),
        (lambda scan: setattr(scan, "angle_min", math.nan), "r0/scan cannot be used: scan.angle_min"),
    ],
    ids=["silent", "blind", "broken"],
)
def test_a_scanner_that_fails_stops_its_robot_and_the_status_says_how(ros, spoil, cause):
    scanner = Scanner(ros, "r0/scan")
    base = ScanningBase(ros, [scanner])
    mount(ros, [scanner])
    base.until(ScanStatus.CLEAR)
    base.set_off()
    base.drive(1)
    assert base.command[0].real > 0.3
    works, scanner.spoil = scanner.spoil, spoil
    base.drive(1.4)
    assert base.command[0] == 0 and cause in base.until(ScanStatus.FAILED).message
    ros.logged("stopped r0", cause)

    scanner.spoil = works
    base.until(ScanStatus.CLEAR)


def test_two_scanners_on_one_topic_are_told_apart_by_their_frames(ros):
    scanners = [
        Scanner(ros, "r0/scan", "front", fov=3),
        Scanner(ros, "r0/scan", "rear", heading=math.pi, fov=3),
    ]
    base = ScanningBase(ros, scanners)
    mount(ros, scanners[:1])
    base.until(ScanStatus.CLEAR)
    mount(ros, scanners)
    base.drive(0.5)
    scanners[1].spoil = None
    assert "r0/scan (rear) is silent" in base.until(ScanStatus.FAILED).message


def test_a_scanner_on_another_clock_is_warned_of_and_still_stops_its_robot(ros):
    scanner = Scanner(ros, "r0/scan")
    base = ScanningBase(ros, [scanner])
    scanner.spoil = lambda scan: setattr(scan.header.stamp, "sec", 1_800_000_000)
    mount(ros, [scanner])
    base.boxes = [(1, -1, 2, 1)]
    base.until(ScanStatus.CLEAR)
    base.set_off()
    base.until(ScanStatus.STOPPED)
    assert base.place.real < 1 - RADIUS
    ros.logged("r0/scan", "wrong clock")


def test_a_scan_that_has_never_had_a_transform_is_ignored_with_a_warning(ros):
    base = ScanningBase(ros, [Scanner(ros, "r0/scan")])
    base.boxes = [(0.5, -1, 1, 1)]
    base.set_off()
    base.drive(3)
    assert base.place.real > 1 and not base.statuses
    warning = 'ignored a scan on r0/scan: no transform from frame "laser" to "base_link"'
    ros.until(lambda: base.drive(0.2) and any(warning in log.msg for log in ros.logs), "the warning")


def test_use_scans_decides_for_each_robot_and_for_one_that_joins(ros):
    Base(ros, use_scans=False, robot={"r1": {"use_scans": True}})
    assert ros.set_parameter("/stgcs_follower", "robots", ["r0", "r1"]).successful
    ros.until(lambda: ros.node.count_subscribers("/r1/scan"), "a reader of the newcomer's scans")
    assert not ros.node.count_subscribers("/r0/scan")


def test_the_planner_blocks_a_robot_whose_scanner_has_failed_and_keeps_its_goal(ros):
    team = Team(ros, {"r0": (1, 3)})
    team.follow({"r0": (1, 3)})
    team.send(r0=(9, 3))
    publisher = ros.publisher(ScanStatus, "r0/scan_status", LATCHED)
    status = ScanStatus(state=ScanStatus.FAILED, message="the scanner r0/scan is silent")
    ros.node.create_timer(0.1, lambda: publisher.publish(status))
    assert "r0/scan is silent" in team.status("r0", RobotStatus.BLOCKED, "no_scan").message

    status.state = 9
    ros.logged("r0/scan_status", "there is no state 9")
    status.state = ScanStatus.CLEAR
    team.status("r0", RobotStatus.MOVING)
    team.bound_for(r0=(9, 3))
