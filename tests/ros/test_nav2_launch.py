"""The launch files that start parts of Nav2. Nav2 and Gazebo are mocks that print what they were given."""

import re

import pytest

import floor_plan
from test_gazebo_launch import WAIT, with_mocks


def program(name):
    return f'#!/bin/sh\necho "{name} $*"\n{WAIT}\n'


def launch_file(package, *arguments):
    """Starts the package's program `echo` with the values of these launch arguments."""
    return f"""from launch import LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

def start(context):
    words = [name + "=" + LaunchConfiguration(name).perform(context) for name in {arguments}]
    return [Node(package="{package}", executable="echo", name="mock", arguments=words, output="screen")]

def generate_launch_description():
    return LaunchDescription([OpaqueFunction(function=start)])
"""


NAV2, MODELS, PUBLISHER = "nav2_bringup", "nav2_minimal_tb3_sim", "robot_state_publisher"
MOCKS = {
    **{f"share/ament_index/resource_index/packages/{name}": "" for name in (NAV2, MODELS, PUBLISHER)},
    f"lib/{NAV2}/echo": program("localization"),
    f"lib/{MODELS}/echo": program("spawn"),
    f"lib/{PUBLISHER}/{PUBLISHER}": program(PUBLISHER),
    f"share/{NAV2}/launch/localization_launch.py": launch_file(
        NAV2, "namespace", "use_sim_time", "autostart", "map", "params_file"
    ),
    f"share/{NAV2}/maps/tb3_sandbox.yaml": "",
    f"share/{MODELS}/launch/spawn_tb3.launch.py": launch_file(MODELS, "namespace", "robot_name", "y_pose"),
    f"share/{MODELS}/urdf/turtlebot3_waffle.urdf": "<robot/>",
    "bin/gz": program("gz"),
    "bin/xacro": '#!/bin/sh\ntouch "$2"\n',
}


@pytest.fixture
def launch(ros):
    return with_mocks(ros, MOCKS)


def printed(ros, process, pattern):
    ros.until(lambda: re.search(pattern, process.output), pattern)


def test_localisation_starts_in_the_robots_namespace(ros, launch):
    floor, own = floor_plan.write_map(ros.folder), ros.parameter_file({})
    process = launch("localization.launch.py", "robot:=tug", f"map:={floor}", f"nav2_params_file:={own}")
    given = f"namespace=tug use_sim_time=False autostart=True map={floor} params_file={own}"
    printed(ros, process, f"localization {given} .*__ns:=/tug")

    mapless = launch("localization.launch.py", "robot:=tug")
    assert mapless.wait() != 0 and "map: there is no file" in mapless.output


def test_the_simulation_spawns_and_localises_two_robots(ros, launch):
    process = launch("nav2_simulation.launch.py", "rviz:=false")
    printed(ros, process, r"gz sim -r -s \S+/world.sdf")
    for name, y in [("robot1", 0.5), ("robot2", -0.5)]:
        printed(ros, process, f"spawn namespace={name} robot_name={name} y_pose={y}")
        printed(ros, process, f"{PUBLISHER} .*__ns:=/{name} .*/tf:=tf")
        printed(ros, process, f"localization namespace={name} use_sim_time=True .*sandbox.*__ns:=/{name}\\s")
