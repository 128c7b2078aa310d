"""Starts two of Nav2's simulated TurtleBots in its sandbox world, with localisation and no navigation."""

import subprocess
import sys
from pathlib import Path

from launch import Action, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))

from stgcs_nodes import description, flag, gazebo, include, scratch_folder, share

ARGUMENTS = {
    "gui": ("false", "true to open Gazebo's window"),
    "rviz": ("true", "false to start no RViz, which is otherwise started for each robot"),
}

# Where each robot of config/nav2_simulation.yaml starts. Both face along x.
STARTS = {"robot1": (0.0, 0.5), "robot2": (0.0, -0.5)}


def robot(name: str, with_rviz: bool) -> list[Action]:
    nav2, models, (x, y) = share("nav2_bringup"), share("nav2_minimal_tb3_sim"), STARTS[name]
    urdf = (models / "urdf" / "turtlebot3_waffle.urdf").read_text()
    started = [
        include(
            models / "launch" / "spawn_tb3.launch.py",
            namespace=name,
            robot_name=name,
            x_pose=str(x),
            y_pose=str(y),
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            name="robot_state_publisher",
            namespace=name,
            parameters=[{"use_sim_time": True, "robot_description": urdf}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            output="screen",
        ),
        include(
            Path(__file__).with_name("localization.launch.py"),
            robot=name,
            map=str(nav2 / "maps" / "tb3_sandbox.yaml"),
            use_sim_time="true",
        ),
    ]
    rviz = include(
        nav2 / "launch" / "rviz_launch.py",
        namespace=name,
        use_namespace="True",
        use_sim_time="True",
        rviz_config=str(nav2 / "rviz" / "nav2_namespaced_view.rviz"),
    )
    return [*started, rviz] if with_rviz else started


def simulation(given: dict[str, str]) -> list[Action]:
    models, world = share("nav2_minimal_tb3_sim"), scratch_folder() / "world.sdf"
    source = models / "worlds" / "tb3_sandbox.sdf.xacro"
    subprocess.run(["xacro", "-o", str(world), "headless:=False", str(source)], check=True)
    # A group keeps one robot's launch arguments from the next.
    robots = [GroupAction(robot(name, flag(given, "rviz"))) for name in STARTS]
    return [gazebo(world, flag(given, "gui"), resources=(models / "models", models.parent)), *robots]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, simulation, common={})
