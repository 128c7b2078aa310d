"""Reading and changing the planner's parameters while it runs."""

import math

import pytest
import yaml
from rcl_interfaces.msg import ParameterEvent, ParameterType
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter
from stgcs_planner.msg import RobotStatus

import messages
from harness import SHARE
from messages import motion, seconds
from team import APART, CROSSING, HALL, PLANNER, Team


def set_together(ros, **values):
    changes = [Parameter(name.replace("__", "."), value=it).to_parameter_msg() for name, it in values.items()]
    request = SetParametersAtomically.Request(parameters=changes)
    return ros.call(SetParametersAtomically, f"{PLANNER}/set_parameters_atomically", request).result


def test_a_new_speed_limit_slows_a_robot_that_is_on_its_way(ros):
    team = Team(ros, {"r0": (1, 3)})
    events = ros.listen(ParameterEvent, "/parameter_events")
    (fast,) = team.send(r0=(9, 3))
    assert ros.set_parameter(PLANNER, "robot.r0.velocity.max_speed", 0.25).successful

    ros.until(lambda: team.trajectories["r0"][-1] != fast, "a replan")
    (slow,) = team.bound_for(r0=(9, 3))
    (t0, *before), (t1, *goal) = motion(slow)[-2:]
    assert math.dist(before, goal) / (t1 - t0) == pytest.approx(0.25, abs=0.01)
    event = ros.until(lambda: next((event for event in events if event.node == PLANNER), None))
    assert [(it.name, it.value.double_value) for it in event.changed_parameters] == [
        ("robot.r0.velocity.max_speed", 0.25)
    ]


def test_a_larger_radius_keeps_robots_further_apart(ros):
    team = Team(ros)
    assert ros.set_parameter(PLANNER, "safe_radius", 1).successful
    assert ros.get_parameter(PLANNER, "robot.r1.radius") == 0.5
    team.send(**CROSSING)
    assert team.least_separation() >= APART + 0.5


def test_a_longer_time_limit_moves_the_start_of_a_plan(ros):
    team = Team(ros, {"r0": (1, 3)})
    assert ros.set_parameter(PLANNER, "time_limit", 4).successful
    team.send(r0=(9, 3))
    team.status("r0", RobotStatus.MOVING)
    (turned,) = team.send(r0=(1, 1))
    assert motion(turned)[-1][0] - seconds(turned.header.stamp) > 4


def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(ros):
    team = Team(ros)
    team.regions.publish(messages.regions(HALL, clearance=0.3))
    team.send(r0=(2, 3))
    for name, value, cause in [
        ("velocity.max_speed", -1.0, "at least"),
        ("velocity.max_speed", "fast", "expected a finite number"),
        ("velocity.min", [-1.0, -1.0], "must be given with"),
        ("time_limit", 0, "from 0.001"),
        ("safe_radius", math.nan, "finite"),
        ("safe_radius", 2.0, "region node first"),
        ("planner", "best", "not one of"),
        ("robots", ["r0", "r0"], "used twice"),
        ("frame_id", "floor", "only when the node starts"),
        ("use_sim_time", True, "only when the node starts"),
        ("robot.r7.radius", 0.1, "no such parameter"),
    ]:
        before = ros.get_parameter(PLANNER, name)
        result = ros.set_parameter(PLANNER, name, value)
        assert not result.successful and cause in result.reason
        assert ros.get_parameter(PLANNER, name) == before


def test_values_that_belong_together_are_set_all_or_none(ros):
    Team(ros)
    assert not set_together(ros, time_limit=1.0, safe_radius=-1.0).successful
    assert ros.get_parameter(PLANNER, "time_limit") == 0.2
    assert set_together(ros, velocity__min=[-1, -1], velocity__max=[2, 2]).successful
    assert list(ros.get_parameter(PLANNER, "velocity.max")) == [2.0, 2.0]


def test_the_shipped_file_has_the_defaults_and_the_manual_every_name(ros, pytestconfig):
    Team(ros)
    names = ros.call(ListParameters, f"{PLANNER}/list_parameters", ListParameters.Request()).result.names
    described = ros.call(
        DescribeParameters, f"{PLANNER}/describe_parameters", DescribeParameters.Request(names=["seed"])
    )
    assert described.descriptors[0].type == ParameterType.PARAMETER_INTEGER

    shipped = yaml.safe_load((SHARE / "config" / "planner.yaml").read_text())["/**"]["ros__parameters"]
    # The defaults of these are for robots with no base, and for trackers that report now and then.
    chosen = {"tracking_margin", "obstacle_timeout", "hold_without_tracker"}
    common = set(shipped) & set(names) - chosen
    assert len(common) > 10
    assert {name: ros.get_parameter(PLANNER, name) for name in common} == {
        name: shipped[name] for name in common
    }
    manual = (pytestconfig.rootpath / "docs" / "ros.md").read_text()
    assert [name for name in names if not name.startswith("robot.") and f"`{name}`" not in manual] == []
