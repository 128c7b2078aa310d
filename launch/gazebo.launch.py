"""Starts Gazebo Harmonic on a world made from a scenario, with the bridge and all the nodes."""

import subprocess
import sys
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))

from stgcs_nodes import gazebo, include, scratch_folder, share

PACKAGE = "stgcs_planner"
SHARE = Path(get_package_share_directory(PACKAGE))

# Each argument's default, description and choices.
ARGUMENTS = {
    "world": ("warehouse", "warehouse, crossing, pallet, or the path of a scenario file", None),
    "base": ("mixed", "How the robots move", ["holonomic", "differential", "mixed"]),
    "lidars": ("true", "false to leave out the lidars, which Gazebo has to render", ["true", "false"]),
    "gui": ("true", "false to run Gazebo with no window", ["true", "false"]),
    "rviz": ("false", "true to start RViz", ["true", "false"]),
}


def generate(world: str, base: str, lidars: bool) -> Path:
    """A folder with the simulation's files, which lasts as long as the launch."""
    shipped = {path.stem: path for path in (SHARE / "worlds").glob("*.yaml")}
    scenario = shipped.get(world, Path(world).expanduser().absolute())
    folder = scratch_folder()
    stgcs = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE / "stgcs"
    options = ["--base", base, "--output", str(folder), *([] if lidars else ["--no-lidars"])]
    if subprocess.run([str(stgcs), "gazebo", str(scenario), *options]).returncode:
        raise ValueError(f"world: could not make a world of {world!r}; the reason is above")
    return folder


def simulation(context: LaunchContext) -> list[Action]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    share("ros_gz_bridge")
    folder = generate(given["world"], given["base"], given["lidars"] == "true")
    parameters = str(folder / "params.yaml")

    def node(package: str, executable: str, name: str, *parameters: object) -> Node:
        return Node(
            package=package,
            executable=executable,
            name=name,
            parameters=list(parameters),
            output="screen",
            on_exit=Shutdown(),
        )

    return [
        gazebo(folder / "world.sdf", window=given["gui"] == "true"),
        node("ros_gz_bridge", "parameter_bridge", "bridge", {"config_file": str(folder / "bridge.yaml")}),
        include(
            SHARE / "launch" / "planner.launch.py",
            params_file=parameters,
            use_sim_time="true",
            followers="true",
            rviz=given["rviz"],
        ),
        node(PACKAGE, "sim_node", "stgcs_sim", parameters, {"sim.external": True}),
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, (default, description, choices) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=simulation)])
