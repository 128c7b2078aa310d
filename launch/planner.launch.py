"""Starts the planner and the region node, and RViz if it is asked for."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

CONFIG = Path(get_package_share_directory("stgcs_planner")) / "config"

# Each argument's default and description.
ARGUMENTS = {
    "params_file": (str(CONFIG / "planner.yaml"), "The parameters of all the nodes"),
    "map": ("", "A Nav2 map's YAML file. Without one, the map or the regions come from their topics"),
    "namespace": ("", "The namespace of the nodes and their topics"),
    "use_sim_time": ("", "true to follow /clock. Left out, the parameter file decides"),
    "rviz": ("false", "true to start RViz"),
}


def flag(name: str, value: str) -> bool:
    if value.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return value.lower() in ("true", "1")


def existing(name: str, value: str) -> str:
    """launch_ros would only warn of a missing parameter file, and start the nodes without it."""
    path = Path(value).expanduser().absolute()
    if not path.is_file():
        raise FileNotFoundError(f"{name}: there is no file {path}")
    return str(path)


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    parameters = existing("params_file", given["params_file"])
    clock = {"use_sim_time": flag("use_sim_time", given["use_sim_time"])} if given["use_sim_time"] else {}
    floor = {"map": existing("map", given["map"])} if given["map"] else {}

    def node(executable: str, name: str, overrides: dict[str, object]) -> Node:
        return Node(
            package="stgcs_planner",
            executable=executable,
            name=name,
            namespace=given["namespace"],
            parameters=[parameters, overrides] if overrides else [parameters],
            output="screen",
            # Half a launch is of no use, and would bury the reason under later messages.
            on_exit=Shutdown(),
        )

    started = [
        node("planner_node", "stgcs_planner", {**clock}),
        node("region_node", "stgcs_regions", {**clock, **floor}),
    ]
    if flag("rviz", given["rviz"]):
        started.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=given["namespace"],
                arguments=["-d", str(CONFIG / "planner.rviz")],
                parameters=[clock] if clock else [],
            )
        )
    return started


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
