"""A running planner_node with three robots in a hall, as the tests of the planner see it."""

import math
import time
from itertools import combinations

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from stgcs_planner.msg import ConvexRegions, RobotGoals, RobotStatus, TimedTrajectory

import messages
from harness import HISTORY, LATCHED

PLANNER = "/stgcs_planner"
HALL = (0, 0, 10, 6)
STARTS = {"r0": (1, 3), "r1": (9, 3), "r2": (5, 1)}
# Straight to these, all three would meet in the middle.
CROSSING = {"r0": (9, 3), "r1": (1, 3), "r2": (5, 5)}
# Two radii and two tracking margins, less the tenth of a millimetre by which the fleet may splice plans.
APART = 0.6 - 2e-4


def parameters(starts=STARTS, **changes):
    """A start of None is left to odometry."""
    known = {name: {"start": [float(x) for x in start]} for name, start in starts.items() if start}
    return {
        "robots": list(starts),
        "safe_radius": 0.5,
        "velocity": {"max_speed": 1},
        **({"robot": known} if known else {}),
        **changes,
    }


class Team:
    def __init__(self, ros, starts=STARTS, floor=(HALL,), start=True, **changes):
        self.ros = ros
        self.parameters = parameters(starts, **changes)
        self.trajectories = {
            name: ros.listen(TimedTrajectory, f"{name}/trajectory", HISTORY) for name in starts
        }
        self.statuses = {name: ros.listen(RobotStatus, f"{name}/status", HISTORY) for name in starts}
        self.diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
        self.process = ros.start("planner_node", self.parameters) if start else None
        self.goals = ros.publisher(RobotGoals, "goals")
        if floor:
            self.regions = ros.publisher(ConvexRegions, "regions", LATCHED)
            self.regions.publish(messages.regions(*floor))
        # Discovery is complete in both directions once the node's own messages come through.
        ros.until(lambda: self.diagnostics, "diagnostics")

    def send(self, **goals):
        """Sends goals, and returns the robots' trajectories once they all end there."""
        self.goals.publish(messages.goals(**goals))
        return self.bound_for(**goals)

    def bound_for(self, **goals):
        def there(name):
            heard = self.trajectories[name]
            return heard and math.dist(messages.position(heard[-1], math.inf), goals[name]) < 1e-4

        self.ros.until(lambda: all(map(there, goals)), f"trajectories to {goals}")
        return [self.trajectories[name][-1] for name in goals]

    def status(self, name, state, reason=None):
        """Waits until the robot's latest status is this."""

        def latest():
            last = self.statuses[name][-1:]
            return next((it for it in last if it.state == state and reason in (None, it.reason)), None)

        return self.ros.until(latest, f"{name} in state {state} {reason or ''}")

    def health(self, part, condition=lambda status, values: True):
        """Waits for a fresh diagnostic status, "planning" or "inputs", that meets the condition."""
        self.diagnostics.clear()

        def found():
            for status in (status for array in self.diagnostics for status in array.status):
                values = {pair.key: pair.value for pair in status.values}
                if status.name.endswith(part) and condition(status, values):
                    return status, values
            return None

        return self.ros.until(found, f"the diagnostics of {part}")

    def least_separation(self):
        """Between the latest trajectories, from when the newest of them was sent."""
        latest = [heard[-1] for heard in self.trajectories.values() if heard]
        since = max(messages.seconds(trajectory.header.stamp) for trajectory in latest)
        return min(messages.separation(*pair, since) for pair in combinations(latest, 2))

    def follow(self, starts):
        """From now on, these robots report that they are exactly on their latest trajectories."""
        publishers = {name: self.ros.publisher(Odometry, f"{name}/odom") for name in starts}

        def report():
            now = time.time()
            for name, publisher in publishers.items():
                heard = self.trajectories[name]
                x, y = messages.position(heard[-1], now) if heard else starts[name]
                then = messages.position(heard[-1], now + 1e-3) if heard else (x, y)
                velocity = (then[0] - x) * 1e3, (then[1] - y) * 1e3
                publisher.publish(messages.odometry(x, y, time=now, velocity=velocity))

        return self.ros.node.create_timer(0.05, report)
