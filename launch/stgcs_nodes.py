"""What the launch files share: their arguments, and how a node of this package is started."""

from collections.abc import Callable
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

CONFIG = Path(get_package_share_directory("stgcs_planner")) / "config"

# Each argument's default and description.
COMMON = {
    "params_file": (str(CONFIG / "planner.yaml"), "The parameters of all the nodes"),
    "namespace": ("", "The namespace of the nodes and their topics"),
    "use_sim_time": ("", "true to follow /clock. Left out, the parameter file decides"),
}


def flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {given[name]!r}")
    return given[name].lower() in ("true", "1")


def existing(given: dict[str, str], name: str) -> str:
    """launch_ros would only warn of a missing parameter file, and start the nodes without it."""
    path = Path(given[name]).expanduser().absolute()
    if not path.is_file():
        raise FileNotFoundError(f"{name}: there is no file {path}")
    return str(path)


def clock(given: dict[str, str]) -> dict[str, object]:
    return {"use_sim_time": flag(given, "use_sim_time")} if given["use_sim_time"] else {}


def node(given: dict[str, str], executable: str, name: str, own: dict[str, object]) -> Node:
    """`own` are parameters that replace the file's."""
    file, overrides = existing(given, "params_file"), {**clock(given), **own}
    return Node(
        package="stgcs_planner",
        executable=executable,
        name=name,
        namespace=given["namespace"],
        parameters=[file, overrides] if overrides else [file],
        output="screen",
        # Half a launch is of no use, and would bury the reason under later messages.
        on_exit=Shutdown(),
    )


def description(
    own: dict[str, tuple[str, str]], nodes: Callable[[dict[str, str]], list[Node]]
) -> LaunchDescription:
    """Declares the common arguments and a file's `own`, and starts the `nodes` for their values."""
    arguments = {**COMMON, **own}

    def start(context: LaunchContext) -> list[Node]:
        return nodes({name: LaunchConfiguration(name).perform(context) for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
