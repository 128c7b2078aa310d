"""region_node, alone and with the planner."""

import importlib
import math

import pytest
from nav_msgs.msg import OccupancyGrid
from stgcs_planner.msg import ConvexRegions, RobotStatus
from tf2_msgs.msg import TFMessage

import floor_plan
import messages
import nav2_stand_in
from harness import BEST_EFFORT, HISTORY, LATCHED, RELIABLE
from team import APART, HALL, PLANNER, Team, parameters

REGIONS = "/stgcs_regions"
DOOR = (4.75, 4, 5.25, 5.5)


def start(ros, **changes):
    """The node, and the regions that it publishes."""
    return ros.start("region_node", parameters(**changes)), ros.listen(ConvexRegions, "regions", HISTORY)


def corners(regions):
    return [(vertex.x, vertex.y) for region in regions.regions for vertex in region.vertices]


@pytest.mark.parametrize("qos", [LATCHED, RELIABLE], ids=["latched", "volatile"])
def test_from_an_occupancy_grid_to_trajectories(ros, qos):
    team = Team(ros, {"r0": (1, 1), "r1": (9, 1)}, floor=None)
    ros.start("region_node", team.parameters)
    ros.publisher(OccupancyGrid, "map", qos).publish(floor_plan.grid())

    for trajectory in team.send(r0=(8, 1), r1=(2, 1)):
        assert floor_plan.least_clearance(trajectory) >= 0.3 - 1e-5
    assert team.least_separation() >= APART


def test_a_best_effort_map_is_heard(ros):
    _, heard = start(ros)
    maps, grid = ros.publisher(OccupancyGrid, "map", BEST_EFFORT), floor_plan.grid()
    ros.node.create_timer(0.2, lambda: maps.publish(grid))
    assert len(ros.until(lambda: heard)[0].regions) > 1


def test_a_small_robot_takes_a_door_that_is_closed_to_a_large_one(ros):
    own = {"r0": {"start": [1.0, 1.0]}, "big": {"start": [1.5, 4.5], "radius": 0.8}}
    team = Team(ros, dict.fromkeys(own), floor=None, robot=own, map=str(floor_plan.write_map(ros.folder)))
    ros.start("region_node", team.parameters)
    assert floor_plan.least_clearance(team.send(r0=(9, 1))[0]) >= 0.3 - 1e-5
    team.goals.publish(messages.goals(big=(8, 4)))
    team.status("big", RobotStatus.BLOCKED, "no_path")

    # Another node's regions hold for every robot.
    ros.publisher(ConvexRegions, "regions", LATCHED).publish(messages.regions((0, 0, 4, 6)))
    team.status("r0", RobotStatus.BLOCKED)


def test_a_keepout_mask_closes_the_door_under_way_and_opens_it_again(ros):
    team = Team(
        ros,
        {"r0": (1, 1)},
        floor=None,
        map=str(floor_plan.write_map(ros.folder)),
        velocity={"max_speed": 0.3},
    )
    ros.start("region_node", team.parameters)
    masks = ros.publisher(OccupancyGrid, "keepout_filter_mask", LATCHED)
    team.send(r0=(9, 1))

    masks.publish(floor_plan.grid([DOOR]))
    team.status("r0", RobotStatus.BLOCKED, "no_path")
    ros.until(lambda: messages.position(team.trajectories["r0"][-1], math.inf)[0] < 4.5, "a stop")
    masks.publish(floor_plan.grid([DOOR], value=99))
    team.bound_for(r0=(9, 1))

    assert ros.set_parameter(
        REGIONS, "keepout", str(floor_plan.write_map(ros.folder, "mask", [DOOR]))
    ).successful
    team.status("r0", RobotStatus.BLOCKED, "no_path")
    assert "absent.yaml" in ros.set_parameter(REGIONS, "keepout", "absent.yaml").reason
    assert ros.set_parameter(REGIONS, "keepout", "").successful
    team.status("r0", RobotStatus.MOVING)


def test_a_keepout_filter_names_its_masks_topic(ros, pytestconfig, monkeypatch):
    nav2_stand_in.provide(pytestconfig.rootpath, monkeypatch)
    info = importlib.import_module("nav2_msgs.msg").CostmapFilterInfo
    _, heard = start(ros, map=str(floor_plan.write_map(ros.folder, walls=[])))
    for topic, zone in [("speeds", (0, 0, 3, 6)), ("east", (7, 0, 10, 6)), ("wide", (5, 0, 10, 6))]:
        ros.publisher(OccupancyGrid, topic, LATCHED, listeners=0).publish(floor_plan.grid([zone]))
    usual = ros.publisher(info, "costmap_filter_info", LATCHED)
    keepout = ros.publisher(info, "keepout_costmap_filter_info", LATCHED)

    def spans(left, right):
        xs = [x for x, _ in corners(heard[-1])] if heard else [0]
        return (min(xs), max(xs)) == pytest.approx((left, right), abs=0.01)

    usual.publish(info(type=1, filter_mask_topic="speeds"))
    ros.logged("speeds", "not a keepout filter")
    keepout.publish(info(filter_mask_topic="not a name"))
    ros.logged("dropped a message on keepout_costmap_filter_info")
    for topic, right in [("east", 6.7), ("/wide", 4.7), ("east", 6.7)]:
        keepout.publish(info(filter_mask_topic=topic))
        ros.until(lambda right=right: spans(0.3, right), f"the mask on {topic}")
    usual.publish(info(filter_mask_topic="speeds"))
    ros.until(lambda: spans(3.3, 6.7), "both masks")


def test_a_keepout_mask_in_another_frame_is_transformed(ros):
    _, heard = start(ros, map=str(floor_plan.write_map(ros.folder, walls=[])))
    ros.until(lambda: heard)
    mask = floor_plan.grid([(0, 0, 10, 6)])
    mask.header.frame_id = "site"
    ros.publisher(OccupancyGrid, "keepout_filter_mask", LATCHED).publish(mask)
    ros.logged("wait for the keepout mask", '"site"')
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(
        messages.transform("map", "site", 7, 6, -math.pi / 2)
    )
    ros.until(lambda: len(heard) == 2)
    assert max(x for x, _ in corners(heard[1])) == pytest.approx(6.7, abs=0.01)


def test_a_map_latched_earlier_is_heard_and_the_clearance_covers_the_largest_robot(ros):
    ros.publisher(OccupancyGrid, "map", LATCHED, listeners=0).publish(floor_plan.grid())
    _, heard = start(ros, robot={"r1": {"radius": 0.4}}, tracking_margin=0.1)
    (regions,) = ros.until(lambda: heard)
    assert (regions.clearance, regions.header.frame_id) == (0.5, "map")
    assert min(floor_plan.clearance(*corner) for corner in corners(regions)) == pytest.approx(0.5, abs=1e-5)


def test_only_a_changed_and_good_map_is_published(ros):
    _, heard = start(ros)
    maps = ros.publisher(OccupancyGrid, "map", LATCHED, listeners=3)
    maps.publish(floor_plan.grid())
    ros.until(lambda: heard)

    again, short, flat, huge, lost = (floor_plan.grid() for _ in range(5))
    again.header = messages.header(time=77)
    maps.publish(again)
    ros.spin(0.5)
    short.data.pop()
    flat.info.resolution = 0.0
    huge.info.width = huge.info.height = 100_000
    lost.info.origin.orientation.w = math.nan
    for bad, cause in [(short, "data"), (flat, "resolution"), (huge, "million"), (lost, "orientation")]:
        maps.publish(bad)
        ros.logged("dropped a map", cause)
    assert len(heard) == 1

    # An empty hall, a quarter turn about (20, 0).
    turned = floor_plan.grid(walls=[])
    turned.info.origin = messages.pose(20, 0, math.pi / 2).pose
    maps.publish(turned)
    ros.until(lambda: len(heard) == 2)
    xs, ys = zip(*corners(heard[1]), strict=True)
    assert (min(xs), max(xs), min(ys), max(ys)) == pytest.approx((14.3, 19.7, 0.3, 9.7), abs=0.01)


@pytest.mark.parametrize(
    ("value", "changes", "blocks"),
    [(-1, {}, True), (-1, {"allow_unknown": True}, False), (60, {}, True), (60, {"blocked_from": 61}, False)],
)
def test_which_cells_block(ros, value, changes, blocks):
    _, heard = start(ros, **changes)
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(floor_plan.grid(value=value))
    assert (len(ros.until(lambda: heard)[0].regions) > 1) == blocks


def test_a_map_file_is_loaded_offered_and_replaced(ros):
    _, heard = start(ros, map=str(floor_plan.write_map(ros.folder)))
    grids = ros.listen(OccupancyGrid, "map", LATCHED)
    ros.until(lambda: heard and grids)
    assert grids[0].data == floor_plan.grid().data
    assert len(heard[0].regions) > 1

    refused = ros.set_parameter(REGIONS, "map", str(ros.folder / "absent.yaml"))
    assert not refused.successful and "absent.yaml" in refused.reason
    assert ros.set_parameter(
        REGIONS, "map", str(floor_plan.write_map(ros.folder, "hall", walls=[]))
    ).successful
    ros.until(lambda: len(heard) == 2 and len(grids) == 2)
    assert len(heard[1].regions) == 1


def test_a_map_file_with_a_nul_in_it_is_refused(ros):
    path = floor_plan.write_map(ros.folder)
    _, heard = start(ros, map=str(path))
    ros.until(lambda: heard)
    bad = ros.folder / "bad.yaml"
    bad.write_text(path.read_text().replace("rooms.pgm", r'"lost\0.pgm"'))
    refused = ros.set_parameter(REGIONS, "map", str(bad))
    assert not refused.successful and "lost" in refused.reason


def test_a_cut_off_image_stops_the_node(ros):
    path = floor_plan.write_map(ros.folder)
    image = path.with_suffix(".pgm")
    image.write_bytes(image.read_bytes()[:1000])
    process, _ = start(ros, map=str(path))
    assert process.wait() == 2
    assert "bad parameter map: " in process.output and "rooms.pgm" in process.output


def test_the_planner_refuses_regions_with_too_small_a_clearance(ros):
    team = Team(ros, floor=None)
    ros.publisher(ConvexRegions, "regions", LATCHED).publish(messages.regions(HALL, clearance=0.2))
    team.goals.publish(messages.goals(r0=(2, 3)))
    ros.logged("on regions", "clearance of 0.200 m is too small", "0.300 m")
    ros.until(lambda: "clearance" in team.status("r0", RobotStatus.BLOCKED, "no_regions").message)


def test_robots_grow_at_run_time_once_the_regions_have(ros):
    team = Team(ros, {"r0": (1, 1)}, floor=None, map=str(floor_plan.write_map(ros.folder)))
    ros.start("region_node", team.parameters)
    team.health("inputs", lambda _, values: values["has_regions"] == "true")
    assert not ros.set_parameter(PLANNER, "safe_radius", 1.0).successful

    assert ros.set_parameter(REGIONS, "safe_radius", 1.0).successful
    ros.until(lambda: ros.set_parameter(PLANNER, "safe_radius", 1.0).successful, "the new regions")
    assert floor_plan.least_clearance(team.send(r0=(9, 1))[0]) >= 0.55 - 1e-5


def test_a_start_and_a_goal_a_little_too_near_a_wall(ros):
    path = str(floor_plan.write_map(ros.folder))
    team = Team(ros, {"r0": (0.28, 1)}, floor=None, map=path, safe_radius=0.6, tracking_margin=0)
    ros.start("region_node", team.parameters)
    team.goals.publish(messages.goals(r0=(3, 0.28)))

    (trajectory,) = team.bound_for(r0=(3, 0.3))
    start, out, *_ = dict.fromkeys(point[1:] for point in messages.motion(trajectory))
    assert start == (0.28, 1)
    assert out[0] >= 0.3 - 1e-6 and out[1] == pytest.approx(1, abs=1e-6)
    assert "moved" in team.status("r0", RobotStatus.MOVING).message
