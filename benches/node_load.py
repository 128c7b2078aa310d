"""The processor time that planner_node and follower_node take for a large fleet that stands and reports.

    scripts/ros --isolated python3 benches/node_load.py [--robots N] [--tf none|shared|own] [NODE...]

Each node is measured alone, over all of its threads. Every robot sends odometry at 10 Hz, spread evenly over
the period, and with --tf its localiser's transform too. The planner is then given one goal at a time, and the
wait for the trajectory is timed. Exits with 1 if a node misses a target.
"""

import argparse
import contextlib
import io
import math
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "ros"))

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from stgcs_planner.msg import ConvexRegions, Heartbeat, RobotGoals, TimedTrajectory
from tf2_msgs.msg import TFMessage

import messages
from harness import BEST_EFFORT, LATCHED, RELIABLE, Ros

TARGET_SHARE = 1 / 3
TARGET_MS = 50
PERIOD = 0.1
SPACING = 2.0
GOALS = 20


def take(subscription: Any) -> Any:
    """The next message, if one has come. rclpy's executor would itself be too slow for so many topics."""
    taken = subscription.handle.take_message(subscription.msg_type, False)
    return taken and taken[0]


def processor_time(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Robots:
    """They stand on a square grid."""

    def __init__(self, ros: Ros, count: int, tf: str) -> None:
        self.side = math.ceil(math.sqrt(count))
        self.places = {f"r{n}": (SPACING * (n % self.side), SPACING * (n // self.side)) for n in range(count)}
        self.reports: list[list[tuple[Any, Any, Any]]] = []
        shared = ros.node.create_publisher(TFMessage, "/tf", RELIABLE)
        for name, (x, y) in self.places.items():
            frame = {"none": "map", "shared": f"{name}/odom", "own": "odom"}[tf]
            odometry = messages.odometry(*((x, y) if tf == "none" else (0, 0)), frame=frame)
            publisher = ros.node.create_publisher(Odometry, f"{name}/odom", BEST_EFFORT)
            self.reports.append([(publisher, odometry, odometry.header)])
            if tf != "none":
                tree = (
                    shared if tf == "shared" else ros.node.create_publisher(TFMessage, f"{name}/tf", RELIABLE)
                )
                fix = messages.transform("map", frame, x, y)
                self.reports[-1].insert(0, (tree, fix, fix.transforms[0].header))
        self.due, self.turn = time.monotonic(), 0

    def report_until(self, done: Callable[[], object], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not done():
            now = time.monotonic()
            if now > end:
                return False
            if now < self.due:
                time.sleep(self.due - now)
            for publisher, message, header in self.reports[self.turn % len(self.reports)]:
                header.stamp = messages.stamp(time.time())
                publisher.publish(message)
            self.due, self.turn = max(self.due, now - PERIOD) + PERIOD / len(self.reports), self.turn + 1
        return True

    def report_for(self, seconds: float) -> None:
        self.report_until(lambda: False, seconds)


def answer_times(ros: Ros, robots: Robots, goals: Any) -> list[float]:
    """The milliseconds from each of some goals to its trajectory."""
    times = []
    for name in list(robots.places)[:: max(1, len(robots.places) // GOALS)]:
        trajectories = ros.node.create_subscription(TimedTrajectory, f"{name}/trajectory", print, LATCHED)
        robots.report_for(0.5)
        if take(trajectories):
            sys.exit(f"{name} was given a trajectory before its goal")
        x, y = robots.places[name]
        began = time.perf_counter()
        goals.publish(messages.goals(**{name: (x + 1.5 * SPACING, y + SPACING / 2)}))
        if not robots.report_until(lambda heard=trajectories: take(heard), 10):  # type: ignore[misc]
            sys.exit(f"{name} was given no trajectory")
        times.append((time.perf_counter() - began) * 1e3)
        # The robot does not drive, so it is told to stay.
        goals.publish(messages.goals(**{name: (x, y)}))
    return times


def measure(ros: Ros, program: str, options: argparse.Namespace) -> bool:
    robots = Robots(ros, options.robots, options.tf)
    kind, topic = (Heartbeat, "heartbeat") if program == "planner_node" else (Twist, "cmd_vel")
    outputs = [
        ros.node.create_subscription(kind, f"{it}/{topic}", print, BEST_EFFORT) for it in robots.places
    ]
    goals = ros.node.create_publisher(RobotGoals, "goals", RELIABLE)
    size = SPACING * (robots.side + 1)
    floor = messages.regions((-SPACING, -SPACING, size, size))
    ros.node.create_publisher(ConvexRegions, "regions", LATCHED).publish(floor)

    began = time.monotonic()
    parameters = {"robots": list(robots.places), "velocity": {"max_speed": 1.0}}
    node = ros.start(program, parameters, *(word for it in options.param for word in ("-p", it)))
    while outputs:
        if not node.running or time.monotonic() > began + 600:
            sys.exit(f"{program} did not start:\n{node.output}")
        robots.report_for(0.2)
        outputs = [it for it in outputs if not take(it)]
    started = time.monotonic() - began
    robots.report_for(options.seconds)

    before, turn, began = processor_time(node.pid), robots.turn, time.monotonic()
    robots.report_for(options.seconds)
    elapsed = time.monotonic() - began
    share, rate = (processor_time(node.pid) - before) / elapsed, (robots.turn - turn) / elapsed
    print(f"{program}: {share:.0%} of a core at {rate:.0f} reports a second", end=", ")
    print(f"{node.memory:.0f} MB, up in {started:.1f} s", flush=True)
    if program != "planner_node":
        return share < TARGET_SHARE
    times = answer_times(ros, robots, goals)
    print(f"{len(times)} goals: median {statistics.median(times):.1f} ms, worst {max(times):.1f} ms")
    return share < TARGET_SHARE and max(times) < TARGET_MS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("nodes", nargs="*", default=["planner_node", "follower_node"])
    parser.add_argument("--robots", type=int, default=200)
    parser.add_argument("--tf", choices=["none", "shared", "own"], default="none")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--param", action="append", default=[], metavar="NAME:=VALUE")
    options = parser.parse_args()
    met = []
    for program in options.nodes:
        with tempfile.TemporaryDirectory() as folder:
            ros = Ros(Path(folder))
            try:
                met.append(measure(ros, program, options))
            finally:
                with contextlib.redirect_stdout(io.StringIO()):
                    ros.close()
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
