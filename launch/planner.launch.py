"""Starts the planner, the region node and the tracker, and the followers and RViz if they are asked for."""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))

from stgcs_nodes import CONFIG, clock, description, existing, flag, node, share

ARGUMENTS = {
    "map": ("", "A Nav2 map's YAML file. Without one, the map or the regions come from their topics"),
    "keepout": ("", "The YAML file of a Nav2 keepout mask"),
    "followers": ("false", "true to drive every robot from this machine"),
    "rviz": ("false", "true to start RViz"),
}


def nodes(given: dict[str, str]) -> list[Node]:
    files: dict[str, object] = {name: existing(given, name) for name in ("map", "keepout") if given[name]}
    started = [
        node(given, "planner_node", "stgcs_planner", {}),
        node(given, "region_node", "stgcs_regions", files),
        node(given, "tracker_node", "stgcs_tracker", {"map": files["map"]} if "map" in files else {}),
    ]
    if flag(given, "followers"):
        started.append(node(given, "follower_node", "stgcs_follower", {}))
    if flag(given, "rviz"):
        share("rviz2")
        started.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=given["namespace"],
                arguments=["-d", str(CONFIG / "planner.rviz")],
                parameters=[clock(given)] if clock(given) else [],
            )
        )
    return started


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, nodes)
