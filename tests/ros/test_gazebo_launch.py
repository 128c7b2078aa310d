"""gazebo.launch.py, with the real nodes. Gazebo and its bridge are mocks that print their arguments."""

import functools
import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

import messages
from test_launch import STAND_IN

# A test run in the background hands down SIGINT as ignored.
WAIT = "exec env --default-signal=INT sleep 600"

MOCKS = {
    "share/ament_index/resource_index/packages/ros_gz_bridge": "",
    "bin/gz": f'#!/bin/sh\necho "gz $* as process $$"\n{WAIT}\n',
    "lib/ros_gz_bridge/parameter_bridge": f'#!/bin/sh\nfor last; do :; done\ncat "$last"\n{WAIT}\n',
}


def with_mocks(ros, files):
    """A function that launches a file with its arguments, where these files are installed."""
    prefix = ros.folder / "mocks"
    for name, text in files.items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text(text)
        (prefix / name).chmod(0o755)
    launcher = ["ros2", "launch"] if shutil.which("ros2") else STAND_IN
    environment = {
        "AMENT_PREFIX_PATH": f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}",
        "PATH": f"{prefix}/bin:{os.environ['PATH']}",
        "PYTHONUNBUFFERED": "1",
        "DISPLAY": "",
    }
    return lambda *words: ros.run([*launcher, "stgcs_planner", *words], environment)


@pytest.fixture(params=["ros2 launch" if shutil.which("ros2") else "stand-in"])
def launch(ros):
    return functools.partial(with_mocks(ros, MOCKS), "gazebo.launch.py")


def test_gazebo_the_bridge_and_the_nodes_start_on_one_generated_world(ros, launch):
    process = launch("world:=crossing", "base:=differential", "gui:=false")
    world = Path(
        ros.until(lambda: re.search(r"gz sim -r -s (\S+) --headless-rendering", process.output), "Gazebo")[1]
    )
    bridge = Path(ros.until(lambda: re.search(r"config_file: (\S+yaml)", process.output), "the bridge")[1])
    assert world.read_text().count("systems::DiffDrive") == 8
    assert "/model/r7/cmd_vel" in bridge.read_text() and "/model/r7/scan" in bridge.read_text()
    for node in ["planner", "regions", "follower", "tracker", "sim"]:
        assert ros.get_parameter(f"/stgcs_{node}", "use_sim_time") is True
    assert ros.get_parameter("/stgcs_follower", "robot.r7.base.kind") == "differential"
    assert ros.get_parameter("/stgcs_sim", "sim.external") is True

    transforms, odometry = ros.listen(TFMessage, "/tf"), ros.publisher(Odometry, "r7/odom")
    ros.node.create_timer(0.05, lambda: odometry.publish(messages.odometry(2, 3)))
    (link,) = ros.until(lambda: transforms, "a transform for RViz")[0].transforms
    assert (link.header.frame_id, link.child_frame_id, link.transform.translation.y) == ("map", "r7/base", 3)

    # When one node exits, Gazebo goes too.
    children = "".join(
        task.read_text() for task in Path(f"/proc/{process.pid}/task").glob("*/children")
    ).split()
    (planner,) = (it for it in children if Path(f"/proc/{it}/exe").resolve().name == "planner_node")
    os.kill(int(planner), signal.SIGTERM)
    process.wait()
    assert not Path("/proc", re.search(r"as process (\d+)", process.output)[1]).exists()
    assert not world.parent.exists()


def test_the_default_is_the_warehouse_in_a_window(ros, launch):
    process = launch()
    ros.until(lambda: re.search(r"gz sim -r /\S+/world.sdf", process.output), "Gazebo")
    assert ros.get_parameter("/stgcs_sim", "sim.scenario").endswith("warehouse.yaml")


def test_the_lidars_can_be_left_out(ros, launch):
    process = launch("lidars:=false")
    world = Path(ros.until(lambda: re.search(r"gz sim -r (/\S+)", process.output), "Gazebo")[1])
    assert "gpu_lidar" not in world.read_text()
    assert ros.get_parameter("/stgcs_sim", "sim.lidars") is False


def test_a_missing_world_is_named(launch):
    process = launch("world:=absent.yaml")
    assert process.wait() != 0
    assert "could not make a world of 'absent.yaml'" in process.output
