"""The launch files, under the real `ros2 launch` where there is one, and otherwise under a stand-in."""

import math
import shutil
import sys
from pathlib import Path

import pytest
from stgcs_planner.msg import ConvexRegions, RobotGoals, TimedTrajectory

import floor_plan
import messages
from harness import HISTORY
from team import parameters
from vendor_fleet import Broker

STAND_IN = [sys.executable, Path(__file__).with_name("launch_stand_in.py")]


@pytest.fixture(params=["ros2 launch" if shutil.which("ros2") else "stand-in"])
def launch(request, ros):
    launcher = STAND_IN if request.param == "stand-in" else ["ros2", "launch"]

    def run(file="planner.launch.py", **arguments):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        return ros.run([*launcher, "stgcs_planner", file, *words])

    return run


def test_with_no_arguments_the_nodes_start_and_stop(ros, launch):
    process = launch()
    ros.logged("planning for a team of")
    ros.logged("waiting for a map")
    assert ros.get_parameter("/stgcs_tracker", "scans") == ["scan"]
    assert process.stop() == 0 and "vda5050" not in process.output


def test_from_a_map_file_to_a_trajectory_in_a_namespace(ros, launch):
    file = ros.parameter_file(parameters({"r0": (1, 1)}, use_sim_time=True))
    launch(params_file=file, map=floor_plan.write_map(ros.folder), namespace="floor2", use_sim_time="false")
    regions = ros.listen(ConvexRegions, "/floor2/regions", HISTORY)
    trajectories = ros.listen(TimedTrajectory, "/floor2/r0/trajectory", HISTORY)
    ros.until(lambda: regions)
    assert ros.get_parameter("/floor2/stgcs_tracker", "map") == str(ros.folder / "rooms.yaml")

    ros.publisher(RobotGoals, "/floor2/goals").publish(messages.goals(r0=(9, 1)))
    ros.until(lambda: trajectories and messages.position(trajectories[-1], math.inf) == (9, 1))
    assert floor_plan.least_clearance(trajectories[-1]) >= 0.3 - 1e-5


def test_the_followers_start_too_and_the_arguments_reach_the_nodes(ros, launch):
    mask = floor_plan.write_map(ros.folder)
    launch(use_sim_time="true", followers="true", keepout=mask)
    for node in ["planner", "regions", "tracker", "follower"]:
        assert ros.get_parameter(f"/stgcs_{node}", "use_sim_time") is True
    assert ros.get_parameter("/stgcs_regions", "keepout") == str(mask)


def test_the_master_control_starts_when_a_robot_takes_its_orders_by_vda_5050(ros, launch):
    broker = Broker(ros)
    given = parameters({"r0": None}, follower={"latency": 0.1}, **broker.parameters(["r0"]))
    launch(params_file=ros.parameter_file(given), followers="true")
    ros.logged("all of them drive themselves")
    ros.logged("directing 1 vehicle(s)")
    ros.logged("connected to the broker")


def test_one_robots_follower_starts_alone(ros, launch):
    launch("follower.launch.py", robot="r1", namespace="floor2")
    assert ros.get_parameter("/floor2/stgcs_follower_r1", "follower.robots") == ["r1"]
    ros.until(lambda: ros.node.count_publishers("/floor2/r1/cmd_vel"), "its commands")
    assert not ros.node.count_publishers("/floor2/r0/cmd_vel")

    nameless = launch("follower.launch.py")
    assert nameless.wait() != 0 and "robot:=r0" in nameless.output


@pytest.mark.parametrize("argument", ["map", "keepout", "params_file"])
def test_a_missing_file_is_named(launch, argument):
    process = launch(**{argument: "absent.yaml"})
    assert process.wait() != 0
    assert f"{argument}: there is no file" in process.output
