"""How long an rclpy client waits from sending three goals to having three safe trajectories.

    scripts/ros --isolated python3 benches/node_latency.py [ROUNDS]

Each round starts a new planner_node, so its first plan is what is timed. The robots' straight lines
all meet in one point. Exits with 1 if a round takes longer than the target.
"""

import contextlib
import io
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "ros"))

from harness import Ros
from team import APART, CROSSING, Team

TARGET_MS = 100


def one_round() -> float:
    with tempfile.TemporaryDirectory() as folder:
        ros = Ros(Path(folder))
        try:
            team = Team(ros)
            team.health("inputs", lambda _, values: values["has_regions"] == "true")
            began = time.perf_counter()
            team.send(**CROSSING)
            waited = time.perf_counter() - began
            if team.least_separation() < APART:
                sys.exit("the trajectories are not safe")
            return waited * 1e3
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                ros.close()


def main(rounds: int) -> int:
    times = [one_round() for _ in range(rounds)]
    print(f"{rounds} rounds: median {statistics.median(times):.1f} ms, worst {max(times):.1f} ms")
    return int(max(times) > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 20))
