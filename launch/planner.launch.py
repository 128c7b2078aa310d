"""Starts the planner, the region node and the tracker, and the followers and RViz if they are asked for.

It starts the master control for VDA 5050 too, if the parameters make any robot such a vehicle.
"""

import sys
from pathlib import Path

import yaml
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


def has_vehicles(section: object, name: str = "") -> bool:
    """Whether a parameter file, or the section of it with this name, sets any `robot.NAME.vda5050.KEY`."""
    if isinstance(section, dict):
        return any(has_vehicles(value, f"{name}.{key}") for key, value in section.items())
    return ".vda5050." in name.partition(".robot.")[2]


def nodes(given: dict[str, str]) -> list[Node]:
    files: dict[str, object] = {name: existing(given, name) for name in ("map", "keepout") if given[name]}
    started = [
        node(given, "planner_node", "stgcs_planner", {}),
        node(given, "region_node", "stgcs_regions", files),
        node(given, "tracker_node", "stgcs_tracker", {"map": files["map"]} if "map" in files else {}),
    ]
    # This loader leaves every value as text, so it takes whatever the nodes take.
    documents = yaml.load_all(Path(existing(given, "params_file")).read_bytes(), yaml.BaseLoader)
    if any(map(has_vehicles, documents)):
        started.append(node(given, "vda5050_node", "stgcs_vda5050", {}))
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
