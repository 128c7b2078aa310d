"""Footprints, zones, doors and stations, with the real nodes."""

import json

from nav_msgs.msg import MapMetaData, OccupancyGrid
from std_msgs.msg import Bool
from stgcs_planner.msg import RobotStatus

import messages
from harness import LATCHED
from loop import Loop, shipped
from team import Team

FOOTPRINT = "[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]"


def across(name, left, right, **rules):
    return {"name": name, "polygon": [[left, -9], [right, -9], [right, 19], [left, 19]], **rules}


def write(path, **site):
    path.write_text(json.dumps(site))
    return str(path)


def test_an_oblong_robot_waits_for_a_door_docks_and_backs_out(ros, tmp_path):
    door = across("gate", 4, 4.3, door=True, opening_time=0.5)
    site = write(tmp_path / "site.json", zones=[door], stations=[{"name": "dock", "pose": [8, 3, 0]}])
    requests = ros.listen(Bool, "zones/gate/request", LATCHED)
    loop = Loop(ros, {**shipped("warehouse"), "robots": ["r0"], "footprint": FOOTPRINT, "site": site}, (1, 3))
    robot = loop.robots[0]
    loop.send((8.1, 3.1))
    loop.until(lambda: robot.status.reason == "door_shut", "the door to be given up")
    assert requests[-1].data and "gate" in robot.status.message
    assert max(place.real for place in robot.motion.places) < 3.5

    ros.publisher(Bool, "zones/gate/open", LATCHED).publish(Bool(data=True))
    loop.arrive((8, 3, 0))
    assert abs(robot.motion.places[-1] - (8 + 3j)) < 0.03 and not requests[-1].data
    loop.send((6, 3))
    loop.until(lambda: robot.status.state == RobotStatus.MOVING, "the robot to set off")
    loop.arrive((6, 3))


def test_a_bad_site_or_footprint_is_refused_and_the_old_rules_stay(ros, tmp_path):
    path = tmp_path / "site.json"
    site = write(path, zones=[across("wet", 4, 5, keepout=True)])
    team = Team(ros, {"r0": (1, 1)}, site=site)
    write(path, zones=[across("wet", 4, 5, keepuot=True)])
    refusal = ros.set_parameter("stgcs_planner", "site", site)
    assert not refusal.successful and "wet" in refusal.reason and "keepuot" in refusal.reason
    refusal = ros.set_parameter("stgcs_planner", "footprint", "[[1, 1], [2, 1], [2, 2]]")
    assert not refusal.successful and "origin" in refusal.reason

    team.goals.publish(messages.goals(r0=(8, 1)))
    assert "keepout zone wet" in team.status("r0", RobotStatus.BLOCKED, "no_path").message
    assert ros.set_parameter("stgcs_planner", "site", write(path, zones=[])).successful
    team.bound_for(r0=(8, 1))


def test_a_speed_mask_on_its_topic_slows_the_plans(ros):
    team = Team(ros, {"r0": (1, 1)})
    info = MapMetaData(resolution=20.0, width=1, height=1, origin=messages.pose(-2, -2).pose)
    mask = OccupancyGrid(header=messages.header(), info=info, data=[60])
    ros.publisher(OccupancyGrid, "speed_filter_mask", LATCHED).publish(mask)
    ros.logged("took a speed mask")
    team.send(r0=(8, 1))
    assert 0.3 < messages.top_speed(team.trajectories["r0"][-1]) <= 0.4
