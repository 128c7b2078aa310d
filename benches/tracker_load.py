"""The processor time and the memory that tracker_node takes for a fleet that drives among people.

    scripts/ros --isolated python3 benches/tracker_load.py [--robots N] [--seconds S]

Each robot drives a circle in its own bay of a hall, with a pillar that is on the map, a pallet that is not,
and a person who walks another circle. It sends scans of 540 beams at 12.5 Hz, and odometry and its transform
at 25 Hz. The node is measured over all of its threads. Exits with 1 if it takes half a core or more.
"""

import argparse
import cmath
import contextlib
import io
import math
import sys
import tempfile
import time
from array import array
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "ros"))

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import MapMetaData, OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from stgcs_planner.msg import ObstacleTracks
from tf2_msgs.msg import TFMessage

import messages
from harness import BEST_EFFORT, LATCHED, RELIABLE, Ros
from lidar import sweep
from node_load import processor_time, take

TARGET_SHARE = 0.5
BEAMS, NOISE = 540, 0.01
# Seconds between two messages of odometry. Every second one has a scan.
PERIOD = 0.04
# Everybody is back where they began after this many periods.
LAP = 200
BAY, RESOLUTION = 6.0, 0.05

Box = tuple[float, float, float, float]


def square(centre: complex, half: float) -> Box:
    return centre.real - half, centre.imag - half, centre.real + half, centre.imag + half


class Hall:
    def __init__(self, count: int) -> None:
        side = math.ceil(math.sqrt(count))
        self.size = size = side * BAY
        self.bays = [BAY * complex(n % side + 0.5, n // side + 0.5) for n in range(count)]
        self.walls: list[Box] = [square(bay, 0.3) for bay in self.bays]
        self.walls += [
            (0, 0, size, 0.2),
            (0, 0, 0.2, size),
            (0, size - 0.2, size, size),
            (size - 0.2, 0, size, size),
        ]
        self.pallets = [square(bay + 2.3 + 2.3j, 0.4) for bay in self.bays]

    def grid(self) -> OccupancyGrid:
        width = round(self.size / RESOLUTION)
        cells = np.zeros((width, width), np.int8)
        for box in self.walls:
            left, bottom, right, top = (round(it / RESOLUTION) for it in box)
            cells[bottom:top, left:right] = 100
        info = MapMetaData(resolution=RESOLUTION, width=width, height=width)
        return OccupancyGrid(header=messages.header(), info=info, data=array("b", cells.tobytes()))

    def lap(self, robot: int) -> list[list[Any]]:
        """The robot's transform, its odometry and any scan, for each period."""
        rng, reports = np.random.default_rng(robot), []
        frames, turn_rate = (f"r{robot}/odom", f"r{robot}/base_link"), math.tau / (LAP * PERIOD)
        for step in range(LAP):
            angles = [math.tau * step / LAP + n for n in range(len(self.bays))]
            robots = [bay + cmath.rect(1, angle) for bay, angle in zip(self.bays, angles, strict=True)]
            people = [bay + cmath.rect(2, -angle) for bay, angle in zip(self.bays, angles, strict=True)]
            place, heading = robots.pop(robot), angles[robot] + math.pi / 2
            odometry = messages.odometry(place.real, place.imag, heading, frames[0], velocity=(turn_rate, 0))
            odometry.child_frame_id, odometry.twist.twist.angular.z = frames[1], turn_rate
            reports.append([messages.transform(*frames, place.real, place.imag, heading), odometry])
            if (step + robot) % 2:
                discs = [(it, 0.25) for it in robots] + [(it, 0.15) for it in people]
                scan = sweep(place, heading, self.walls + self.pallets, discs, BEAMS)
                scan.ranges = array("f", rng.normal(scan.ranges, NOISE))
                scan.header.frame_id = f"r{robot}/laser"
                reports[-1].append(scan)
        return reports


class Robots:
    def __init__(self, ros: Ros, hall: Hall) -> None:
        self.names = [f"r{n}" for n in range(len(hall.bays))]
        self.laps = [hall.lap(n) for n in range(len(self.names))]
        advertise = ros.node.create_publisher
        tf = advertise(TFMessage, "/tf", RELIABLE)
        self.publishers = [
            (
                tf,
                advertise(Odometry, f"{it}/odom", BEST_EFFORT),
                advertise(LaserScan, f"{it}/scan", BEST_EFFORT),
            )
            for it in self.names
        ]
        fixed = [
            messages.transform(parent, child, 0, 0).transforms[0]
            for it in self.names
            for parent, child in (("map", f"{it}/odom"), (f"{it}/base_link", f"{it}/laser"))
        ]
        advertise(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=fixed))
        self.inbox = ros.node.create_subscription(ObstacleTracks, "scan_obstacles", print, RELIABLE)
        self.began, self.turn, self.scans, self.reports = time.time(), 0, 0, 0

    def drive_for(self, seconds: float) -> None:
        """The robots take turns, spread evenly over the period."""
        for _ in range(round(seconds / PERIOD) * len(self.names)):
            step, robot = divmod(self.turn, len(self.names))
            time.sleep(max(0.0, self.began + self.turn * PERIOD / len(self.names) - time.time()))
            stamp, due = messages.stamp(self.began + step * PERIOD), self.laps[robot][step % LAP]
            for publisher, message in zip(self.publishers[robot], due, strict=False):
                getattr(message, "transforms", [message])[0].header.stamp = stamp
                publisher.publish(message)
            self.turn, self.scans = self.turn + 1, self.scans + (len(due) == 3)
            # Decoding the reports would slow the robots down.
            if robot == 0:
                self.reports += len(list(iter(self.take_raw, None)))

    def take_raw(self) -> object:
        return self.inbox.handle.take_message(ObstacleTracks, True)


def measure(ros: Ros, options: argparse.Namespace) -> bool:
    hall = Hall(options.robots)
    node = ros.start("tracker_node", {"robots": [f"r{n}" for n in range(options.robots)]})
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(hall.grid())
    robots = Robots(ros, hall)
    diagnostics = ros.node.create_subscription(DiagnosticArray, "/diagnostics", print, 1)
    robots.drive_for(10)

    memory, before, began = node.memory, processor_time(node.pid), time.monotonic()
    scans, reports = robots.scans, robots.reports
    robots.drive_for(options.seconds)
    elapsed = time.monotonic() - began
    share = (processor_time(node.pid) - before) / elapsed
    scan_rate, report_rate = (robots.scans - scans) / elapsed, (robots.reports - reports) / elapsed
    print(
        f"tracker_node: {share:.0%} of a core at {scan_rate:.0f} scans and {report_rate:.0f} reports a second"
    )
    print(f"{memory:.1f} MB before, {node.memory:.1f} MB after {elapsed:.0f} s")
    values = {it.key: it.value for it in take(diagnostics).status[0].values}
    print(f"{robots.scans} scans were sent; the node's diagnostics say {values}")
    # A node that drops its scans would be cheap too.
    return share < TARGET_SHARE and int(values["scans"]) > 0.9 * robots.scans


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ros = Ros(Path(folder))
        try:
            return int(not measure(ros, options))
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                ros.close()


if __name__ == "__main__":
    sys.exit(main())
