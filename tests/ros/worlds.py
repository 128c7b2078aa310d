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


def generate(world, base, folder):
    """Writes the simulation's files, and returns the nodes' parameter file."""
    subprocess.run(
        [PROGRAMS / "stgcs", "gazebo", scenario(world), "--base", base, "--output", folder], check=True
    )
    return folder / "params.yaml"


def heading_of(odometry):
    turn = odometry.pose.pose.orientation
    return math.remainder(2 * math.atan2(turn.z, turn.w), math.tau)
