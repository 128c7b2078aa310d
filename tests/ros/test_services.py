"""Planning a scenario without moving anything, and saving what the planner was asked."""

import json
import subprocess
import time
from pathlib import Path

import pytest
from stgcs_planner.msg import RobotStatus, ScenarioRobot
from stgcs_planner.srv import PlanScenario, SaveScenario

import messages
from harness import PROGRAMS
from messages import motion, separation
from team import CROSSING, HALL, Team

ROOMS = [(0, 0, 4, 6), (6, 0, 10, 6)]


def robot(name, start, goal, **more):
    return ScenarioRobot(name=name, start=messages.point(*start), goal=messages.point(*goal), **more)


def plan(ros, *robots, **more):
    return ros.call(PlanScenario, "plan_scenario", PlanScenario.Request(robots=robots, **more))


def replay(path):
    return json.loads(subprocess.run([PROGRAMS / "stgcs", "plan", path], capture_output=True).stdout)


def test_a_scenario_is_planned_and_nothing_moves(ros):
    team = Team(ros)
    begins = float(int(time.time()))
    cart = messages.track("cart", 0.5, (begins, 25, 0), velocity=(0, 0.2))
    response = plan(
        ros,
        robot("r0", (21, 1), (29, 1)),
        robot("guest", (29, 1), (21, 1), radius=0.4, max_speed=2.0, start_time=1.0),
        header=messages.header("map", begins),
        regions=[messages.rectangle(20, 0, 30, 4)],
        obstacles=[cart],
        planner="pbs",
    )

    assert (response.status, response.message) == ("solved", "")
    own, guest = response.trajectories
    assert (motion(own)[0], motion(guest)[0]) == ((begins, 21, 1), (begins + 1, 29, 1))
    assert 12 < response.sum_of_costs < 14
    assert separation(own, guest) >= 0.65 - 1e-5
    assert messages.top_speed(own) <= 1.001 < messages.top_speed(guest) <= 2.002
    for tenth in range(50):
        x, y = messages.position(guest, begins + tenth / 10)
        assert abs(complex(x - 25, y - tenth * 0.02)) >= 0.9 - 1e-5
    assert team.health("planning")[1]["replans"] == "0"
    assert not team.trajectories["r0"]


def test_a_scenario_may_use_the_planners_regions_and_its_failures_are_explained(ros):
    team = Team(ros, floor=None)
    assert "no regions" in plan(ros, robot("a", (1, 1), (3, 1))).message
    team = Team(ros, floor=ROOMS, start=False)
    team.health("inputs", lambda _, values: values["has_regions"] == "true")
    assert plan(ros, robot("a", (1, 1), (3, 1))).makespan == pytest.approx(2, abs=0.01)

    for request, more, status, cause in [
        (robot("a", (1, 1), (9, 1)), {}, "no_path", "a"),
        (robot("a", (1, 1), (5, 1)), {}, "goal_occupied", "a"),
        (robot("a", (1, 1), (3, 1), radius=-1.0), {}, "invalid", "robots[0].radius"),
        (robot("a", (1, 1), (3, 1), max_speed=-1.0), {}, "invalid", "robots[0]: velocity"),
        (robot("a", (1, 1), (3, 1)), {"solver": "guess"}, "invalid", "solver"),
        (robot("a", (1, 1), (3, 1)), {"time_limit": -1.0}, "invalid", "time_limit"),
        (robot("a", (1, 1), (3, 1)), {"header": messages.header("attic")}, "invalid", "no transform"),
    ]:
        response = plan(ros, request, **more)
        assert (response.status, response.trajectories) == (status, [])
        assert cause in response.message

    team.regions.publish(messages.regions(HALL, clearance=0.3))
    ros.until(lambda: "clearance" in plan(ros, robot("a", (1, 1), (3, 1), radius=0.5)).message)


def test_the_last_request_is_saved_and_replays(ros):
    team = Team(ros, save_directory=str(ros.folder / "saved"))
    nothing = ros.call(SaveScenario, "save_scenario", SaveScenario.Request())
    assert (nothing.success, nothing.message) == (False, "nothing has been planned yet")

    team.send(**CROSSING)
    saved = ros.call(SaveScenario, "save_scenario", SaveScenario.Request())
    assert saved.success and Path(saved.path).parent == ros.folder / "saved"
    ends = {it["robot"]: tuple(it["waypoints"][-1][1:]) for it in replay(saved.path)["trajectories"]}
    assert ends == CROSSING


@pytest.mark.parametrize(("goal", "reason"), [((9, 3), "no_path"), ((5, 3), "goal_occupied")])
def test_a_failure_is_saved_by_itself_and_replays(ros, goal, reason):
    team = Team(ros, {"r0": (1, 3)}, floor=ROOMS, save_failures=True)
    team.goals.publish(messages.goals(r0=goal))
    team.status("r0", RobotStatus.BLOCKED, reason)
    path = ros.logged("stgcs plan ").msg.split("stgcs plan ")[1]
    assert Path(path).parent == ros.folder / "log" / "stgcs_planner"
    assert replay(path)["status"] == reason
    assert ros.call(SaveScenario, "save_scenario", SaveScenario.Request(failure=True)).success


def test_a_folder_that_cannot_be_written_is_reported(ros):
    (ros.folder / "file").touch()
    Team(ros, save_directory=str(ros.folder / "file" / "saved")).send(r0=(2, 3))
    refused = ros.call(SaveScenario, "save_scenario", SaveScenario.Request())
    assert not refused.success and "file/saved" in refused.message
