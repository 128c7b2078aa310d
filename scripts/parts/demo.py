"""Drives a team of simulated robots with the real nodes, and leaves a replay of the run."""

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import rclpy
import yaml
from stgcs_planner.msg import RobotStatus

from recording import Motion, Recording, Robot

ROOT = Path(__file__).resolve().parents[2]

# Real seconds for which the demo waits while no robot moves.
PATIENCE = 60.0

# The simulated bases obey late, have wheels that are a little off size, and are not sure where they are.
IMPERFECTIONS = {"delay": 0.04, "lag": 0.04, "wheel_error": 0.015, "localisation_noise": 0.01}
ODOMETRY_PERIOD = 0.02


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    add = parser.add_argument
    add(
        "scenario",
        nargs="?",
        type=Path,
        default=ROOT / "worlds/pallet.yaml",
        help="default: a warehouse, with a pallet and a worker that only the lidars find",
    )
    add("--base", choices=["holonomic", "differential", "mixed"], default="mixed", help="default: mixed")
    add("--no-lidars", action="store_true", help="drive blind")
    add("--speed", type=float, default=2.0, help="simulated seconds in each real one; default: 2")
    add(
        "--output",
        type=Path,
        default=ROOT / "build/demo",
        help="for the replay and the logs; default: build/demo",
    )
    return parser.parse_args()


def stgcs(*words: str | Path) -> None:
    """Runs the command, which explains its own failures."""
    if status := subprocess.run(["stgcs", *words]).returncode:
        sys.exit(status)


def add_imperfections(parameter_file: Path) -> None:
    content = yaml.safe_load(parameter_file.read_text())
    parameters = content["/**"]["ros__parameters"]
    parameters["sim"].update(IMPERFECTIONS)
    latency = ODOMETRY_PERIOD + IMPERFECTIONS["delay"] + IMPERFECTIONS["lag"]
    parameters["follower"] = {"latency": round(latency, 3)}
    parameter_file.write_text(yaml.safe_dump(content, default_flow_style=None, sort_keys=False))


class Nodes:
    """The nodes that the demo has started. Each logs to a file in `folder`."""

    def __init__(self, folder: Path, speed: float) -> None:
        self.folder = folder
        self.options = ["--params-file", str(folder / "params.yaml"), "-p", f"sim.speed:={speed}"]
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def log(self, program: str) -> Path:
        return self.folder / f"{program}.log"

    def start(self, *programs: str) -> None:
        """Starts those of the programs that have not been started."""
        environment = {**os.environ, "ROS_LOG_DIR": str(self.folder / "log")}
        for program in programs:
            if program not in self.processes:
                command = [program, "--ros-args", *self.options]
                with self.log(program).open("w") as log:
                    self.processes[program] = subprocess.Popen(
                        command, stdout=log, stderr=log, env=environment
                    )

    def ended(self) -> str | None:
        """A program that is no longer running, if there is one."""
        return next((name for name, process in self.processes.items() if process.poll() is not None), None)

    def close(self) -> None:
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            process.wait()


def show(line: str, passing: bool = False) -> None:
    """Prints a line. On a terminal, the next one replaces a passing one."""
    if sys.stdout.isatty():
        print(f"\r\x1b[K{line}", end="" if passing else "\n", flush=True)
    else:
        print(line, flush=True)


def route(robot: Robot, start: float) -> str:
    motion = Motion(robot.trajectories[-1].waypoints)
    length = sum(abs(after - before) for before, after in pairwise(motion.places))
    goal = motion.places[-1]
    due = motion.times[-1] - start
    return f"{robot.name} is due at ({goal.real:.1f}, {goal.imag:.1f}) at {due:.1f} s, after {length:.1f} m"


def progress(run: Recording) -> str:
    total = len(run.robots)
    bar = "#" * (20 * run.arrivals // total)
    return f"{run.elapsed:5.1f} s  [{bar:<20}]  {run.arrivals} of {total} arrived, {run.replans} replans"


def watch(node: rclpy.node.Node, run: Recording, nodes: Nodes) -> str | None:
    """Shows the run until all have arrived. Otherwise it returns why they have not."""
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    unannounced = list(run.robots.values())
    shown, moved = 0.0, time.monotonic()
    while run.arrivals < len(run.robots):
        look = time.monotonic() + 0.1
        while time.monotonic() < look:
            executor.spin_once(timeout_sec=0.1)
        if program := nodes.ended():
            return f"{program} has ended:\n{nodes.log(program).read_text()}"
        # The scenario begins once the followers are there, so they come last.
        if run.hears_all:
            nodes.start("follower_node")
        for robot in [robot for robot in unannounced if robot.has_route and run.start is not None]:
            unannounced.remove(robot)
            show(route(robot, run.start or 0.0))
        if run.elapsed >= shown + (0.1 if sys.stdout.isatty() else 5.0):
            shown = run.elapsed
            show(progress(run), passing=True)
        if any(robot.trajectories and not robot.still for robot in run.robots.values()):
            moved = time.monotonic()
        elif time.monotonic() > moved + PATIENCE:
            return f"No robot has moved for {PATIENCE:.0f} s."
    return None


def summarise(run: Recording) -> bool:
    """Prints how the run went, and returns whether it was free of collisions."""
    show(f"\nArrivals:          {run.arrivals} of {len(run.robots)}, in {run.elapsed:.1f} s")
    for robot in run.robots.values():
        if robot.status.state in (RobotStatus.BLOCKED, RobotStatus.IN_DANGER):
            show(f"                   {robot.name}: {robot.status.message}")
    gap = math.inf
    if pair := run.closest_pair():
        gap, one, other = pair
        names, touching = f"{one.name} and {other.name}", one.radius + other.radius
        show(f"Least separation:  {gap + touching:.2f} m ({names}, which touch at {touching:.2f} m)")
    for thing in run.unreported.values():
        least, name = run.closest_robot(thing)
        gap = min(gap, least)
        show(f"Least gap:         {least:.2f} m ({name} and {thing.name}{', which touched' * (least < 0)})")
    errors = [(max(robot.tracking_errors(), default=0.0), robot) for robot in run.robots.values()]
    error, robot = max(errors, key=lambda entry: entry[0] / entry[1].margin)
    show(f"Tracking error:    {error:.2f} m ({robot.name}, whose margin is {robot.margin:.2f} m)")
    show(f"Replans:           {run.replans}")
    return gap >= 0


def main() -> int:
    options = arguments()
    folder = options.output.resolve()
    scenario, flags = options.scenario.resolve(), ["--no-lidars"] * options.no_lidars
    stgcs("gazebo", scenario, "--base", options.base, *flags, "--output", folder)
    add_imperfections(folder / "params.yaml")
    show(f"Starting the nodes. Their logs are in {folder}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("demo")
    run = Recording(node, folder / "params.yaml")
    with closing(Nodes(folder, options.speed)) as nodes:
        try:
            nodes.start("region_node", "planner_node", "tracker_node", "sim_node")
            trouble = watch(node, run, nodes)
        except KeyboardInterrupt:
            trouble = "Interrupted."
    rclpy.shutdown()
    if trouble:
        show(trouble)
    if run.elapsed <= 0:
        return 1

    safe = summarise(run)
    driven, replay = folder / "driven.json", folder / "replay.html"
    driven.write_text(json.dumps(run.as_plan()))
    stgcs("render", scenario, driven, "--unreported", "--output", replay)
    stgcs("render", scenario, driven, "--unreported", "--animate", "--output", replay.with_suffix(".svg"))
    show(f"Replay:            {replay.as_uri()}")
    return 0 if safe and not trouble else 1


if __name__ == "__main__":
    sys.exit(main())
