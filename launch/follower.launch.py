"""Starts the follower of one robot, to be run on that robot."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))

from stgcs_nodes import description, node, robot_name

ARGUMENTS = {"robot": ("", "The robot's name, which is one of the parameter `robots`")}


def nodes(given: dict[str, str]) -> list[Node]:
    robot = robot_name(given)
    name = "stgcs_follower_" + robot.replace("/", "_")
    return [node(given, "follower_node", name, {"follower.robots": [robot]})]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, nodes)
