"""Starts Nav2's map server and AMCL for one robot, and none of Nav2's navigation."""

import sys
from pathlib import Path

from launch import Action, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushROSNamespace

sys.path.append(str(Path(__file__).parent))

from stgcs_nodes import description, existing, flag, include, robot_name, share

ARGUMENTS = {
    "robot": ("", "The robot's name, which is its namespace"),
    "map": ("", "A Nav2 map's YAML file"),
    "nav2_params_file": ("", "Nav2's parameter file for this robot. Default: that of nav2_bringup"),
    "use_sim_time": ("false", "true to follow /clock"),
}


def localization(given: dict[str, str]) -> list[Action]:
    robot, nav2 = robot_name(given), share("nav2_bringup")
    shipped = str(nav2 / "params" / "nav2_params.yaml")
    started = include(
        nav2 / "launch" / "localization_launch.py",
        namespace=robot,
        map=existing(given, "map"),
        params_file=existing(given, "nav2_params_file") if given["nav2_params_file"] else shipped,
        use_sim_time=str(flag(given, "use_sim_time")),
        autostart="True",
        use_composition="False",
    )
    # Nav2's file puts the parameters under its `namespace`, and leaves the nodes to its caller.
    return [GroupAction([PushROSNamespace(robot), started])]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, localization, common={})
