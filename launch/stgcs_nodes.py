"""What the launch files share: their arguments, and how a node, Gazebo or another file is started."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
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


def robot_name(given: dict[str, str]) -> str:
    if not (robot := given["robot"].strip("/")):
        raise ValueError("robot: name the robot, as in robot:=r0")
    return robot


def share(package: str) -> Path:
    """The files of a package that rosdep does not install unless it is asked to."""
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        debian = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"
        raise FileNotFoundError(f"this needs {package}: sudo apt install {debian}") from None


def scratch_folder() -> Path:
    """A folder that lasts as long as the launch."""
    folder = Path(tempfile.mkdtemp(prefix="stgcs_gazebo_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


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


def gazebo(world: Path, window: bool, resources: Iterable[Path] = ()) -> Action:
    """ros_gz's own launch file starts it through a shell, which does not pass on the signal to stop."""
    added = {
        # As there, ROS's libraries are searched for Gazebo's systems.
        "GZ_SIM_SYSTEM_PLUGIN_PATH": [os.environ.get("LD_LIBRARY_PATH", "")],
        "GZ_SIM_RESOURCE_PATH": [str(folder) for folder in resources],
    }
    # Lidars are rendered, which otherwise takes a display.
    headless = [] if window or os.environ.get("DISPLAY") else ["--headless-rendering"]
    return ExecuteProcess(
        cmd=["gz", "sim", "-r", *([] if window else ["-s"]), str(world), *headless],
        name="gazebo",
        additional_env={
            name: os.pathsep.join(filter(None, [os.environ.get(name), *paths]))
            for name, paths in added.items()
        },
        output="screen",
        on_exit=Shutdown(),
    )


def include(file: Path, **arguments: str) -> Action:
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)), launch_arguments=arguments.items()
    )


def description(
    own: dict[str, tuple[str, str]],
    nodes: Callable[[dict[str, str]], Sequence[Action]],
    common: dict[str, tuple[str, str]] = COMMON,
) -> LaunchDescription:
    """Declares the `common` arguments and a file's `own`, and starts the `nodes` for their values."""
    arguments = {**common, **own}

    def start(context: LaunchContext) -> list[Action]:
        return list(nodes({name: LaunchConfiguration(name).perform(context) for name in arguments}))

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
