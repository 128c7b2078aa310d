"""The shipped scenarios, and the simulations that `stgcs gazebo` makes of them."""

import math
import subprocess

import yaml

from harness import PROGRAMS, SHARE


def scenario(world):
    return SHARE / "worlds" / f"{world}.yaml"


def robots_of(world):
    return yaml.safe_load(scenario(world).read_text())["robots"]


def goals_of(world):
    return {robot["name"]: robot["goal"] for robot in robots_of(world)}


def generate(world, base, folder, *flags, **changes):
    """Writes the simulation's files for the scenario with these changes. Returns the parameter file."""
    file = scenario(world)
    if changes:
        content = yaml.safe_load(file.read_text())
        content = {**content, "map": str(file.parent / content["map"]), **changes}
        file = folder / "scenario.yaml"
        file.write_text(yaml.safe_dump(content))
    subprocess.run(
        [PROGRAMS / "stgcs", "gazebo", file, "--base", base, "--output", folder, *flags], check=True
    )
    return folder / "params.yaml"


def heading_of(message):
    """Of an Odometry or a PoseStamped."""
    turn = getattr(message.pose, "pose", message.pose).orientation
    return math.remainder(2 * math.atan2(turn.z, turn.w), math.tau)


def range_at(scan, angle):
    """Of the beam of a whole turn that is nearest to this angle."""
    return scan.ranges[round((angle - scan.angle_min) / scan.angle_increment) % len(scan.ranges)]
