"""The processor time that vda5050_node takes for a large fleet that drives.

    tests/ros/vendor/install
    scripts/ros --isolated python3 benches/vda5050_load.py [--robots N] [--seconds S]

The vehicles are those of vda-5050-lib, behind mosquitto, and planner_node releases their routes. Each has a
lane of its own, so that all of them drive and get order updates all the time. Exits with 1 if the node takes
half a core, or the vehicles are held back.
"""

import argparse
import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "ros"))

from stgcs_planner.msg import ConvexRegions, RobotGoals

import messages
from harness import LATCHED, Ros
from node_load import processor_time
from vendor_fleet import Broker, Vehicles

TARGET_SHARE = 0.5
SPACING = 2.0
SPEED = 1.0
LENGTH = 500.0


def measure(ros: Ros, count: int, seconds: float) -> bool:
    places = {f"r{n}": (0.0, SPACING * n) for n in range(count)}
    broker = Broker(ros)
    vehicles = Vehicles(ros, broker, places, SPEED)
    parameters = {"robots": list(places), "velocity": {"max_speed": SPEED}, **broker.parameters(places)}
    nodes = {name: ros.start(name, parameters) for name in ("planner_node", "vda5050_node")}
    floor = messages.regions((-SPACING, -SPACING, LENGTH + SPACING, SPACING * count))
    ros.publisher(ConvexRegions, "regions", LATCHED).publish(floor)
    goals = messages.goals(**{name: (LENGTH, y) for name, (_, y) in places.items()})
    ros.publisher(RobotGoals, "goals").publish(goals)

    def progress() -> list[float]:
        return [x for now in vehicles.history[-1:] for x, _ in now.values()] or [0.0]

    for _ in range(120):
        if min(progress()) > 2 * SPEED:
            break
        time.sleep(1)
    before, driven = {name: processor_time(it.pid) for name, it in nodes.items()}, sum(progress())
    time.sleep(seconds)
    shares = {name: (processor_time(it.pid) - before[name]) / seconds for name, it in nodes.items()}
    pace = (sum(progress()) - driven) / (count * SPEED * seconds)
    for name, share in shares.items():
        print(f"{name}: {share:.0%} of a core, {nodes[name].memory:.0f} MB")
    print(f"{count} vehicles drove at {pace:.0%} of their speed")
    return shares["vda5050_node"] < TARGET_SHARE and pace > 0.9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--robots", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ros = Ros(Path(folder))
        try:
            return int(not measure(ros, options.robots, options.seconds))
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                ros.close()


if __name__ == "__main__":
    sys.exit(main())
