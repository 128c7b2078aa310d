"""`stgcs gazebo`: the files that it writes agree with the scenario and with each other."""

import cmath
import json
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from harness import PROGRAMS
from worlds import generate, robots_of

HALL = {
    "regions": [[[0, 0], [4, 0], [4, 1], [0, 1]]],
    "safe_radius": 0.4,
    "velocity": {"max_speed": 0.4},
    "robots": [{"name": "r0", "start": [0.5, 0.5], "goal": [3.5, 0.5]}],
}


def stgcs_gazebo(folder, scenario, name="scenario.json"):
    (folder / name).write_text(json.dumps(scenario))
    command = [PROGRAMS / "stgcs", "gazebo", folder / name, "--output", folder]
    return subprocess.run(command, capture_output=True, text=True)


def numbers(element, path):
    return [float(word) for word in element.find(path).text.split()]


def wall_distance(folder):
    """A function from a point x + iy to its distance from the nearest wall of the world."""
    walls = ElementTree.parse(folder / "world.sdf").findall(".//model[@name='walls']//collision")
    boxes = [(numbers(wall, "pose"), numbers(wall, ".//size")) for wall in walls]

    def distance(point, pose, size):
        offset = (point - complex(*pose[:2])) * cmath.exp(-1j * pose[5])
        return abs(complex(max(abs(offset.real) - size[0] / 2, 0), max(abs(offset.imag) - size[1] / 2, 0)))

    return lambda point: min(distance(point, *box) for box in boxes)


@pytest.mark.parametrize("world", ["warehouse", "crossing", "pallet"])
def test_models_bridge_and_parameters_agree(tmp_path, world):
    team = yaml.safe_load(generate(world, "mixed", tmp_path).read_text())["/**"]["ros__parameters"]
    bridge = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    bridged = {entry["ros_topic_name"]: entry["gz_topic_name"] for entry in bridge}
    models = {model.get("name"): model for model in ElementTree.parse(tmp_path / "world.sdf").iter("model")}

    assert team["robots"] == [robot["name"] for robot in robots_of(world)]
    assert {own["base"]["kind"] for own in team["robot"].values()} == {"holonomic", "differential"}
    for robot in robots_of(world):
        model, own = models[robot["name"]], team["robot"][robot["name"]]
        assert numbers(model, "pose")[:2] == robot["start"]
        assert numbers(model, ".//collision[@name='hull']//radius") == [own["radius"]]
        lidar = model.find(".//sensor[@type='gpu_lidar']")
        assert bridged[f"/{robot['name']}/scan"] == lidar.find("topic").text
        assert lidar.find("gz_frame_id").text == model.find(".//robot_base_frame").text
        drive = "DiffDrive" if own["base"]["kind"] == "differential" else "VelocityControl"
        assert model.find(f"plugin[@name='gz::sim::systems::{drive}']") is not None
    for name in [*team["robots"], "obstacle_0"]:
        assert bridged[f"/{name}/cmd_vel"] == models[name].find("plugin/topic").text
        assert [topic.text for topic in models[name].iter("odom_topic")].count(bridged[f"/{name}/odom"]) == 1


def test_a_world_with_no_lidars_renders_nothing(tmp_path):
    team = yaml.safe_load(generate("crossing", "mixed", tmp_path, "--no-lidars").read_text())["/**"]
    world = (tmp_path / "world.sdf").read_text()
    assert "gpu_lidar" not in world and "Sensors" not in world
    assert "LaserScan" not in (tmp_path / "bridge.yaml").read_text()
    assert team["ros__parameters"]["sim"]["lidars"] is False


def test_an_unreported_box_is_in_the_world_and_not_on_the_map(tmp_path):
    box = {"name": "<crate>", "centre": [2, 0.5], "size": [0.6, 0.4], "heading": 0.3}
    assert stgcs_gazebo(tmp_path, HALL).returncode == 0
    before = (tmp_path / "walls.pgm").read_bytes()
    assert stgcs_gazebo(tmp_path, {**HALL, "unreported": {"boxes": [box]}}).returncode == 0
    (found,) = ElementTree.parse(tmp_path / "world.sdf").findall(".//model[@name='boxes']//collision")
    assert numbers(found, "pose") == [2, 0.5, 0.3, 0, 0, 0.3] and numbers(found, ".//size") == [0.6, 0.4, 0.6]
    assert (tmp_path / "walls.pgm").read_bytes() == before


def test_the_walls_around_regions_are_a_map_for_the_tracker_and_not_for_the_planner(tmp_path):
    assert stgcs_gazebo(tmp_path, HALL).returncode == 0
    sections = yaml.safe_load((tmp_path / "params.yaml").read_text())
    assert "map" not in sections["/**"]["ros__parameters"]
    assert sections["stgcs_tracker"]["ros__parameters"]["map"] == str(tmp_path / "walls.yaml")


def test_walls_stand_on_the_blocked_cells_of_a_turned_map_and_around_it(tmp_path):
    rows = ["1101", "1111", "0111"]
    (tmp_path / "floor.pgm").write_text("P2 4 3 1\n" + "\n".join(" ".join(row) for row in rows) + "\n")
    floor = {"image": "floor.pgm", "resolution": 2, "origin": [5, -1, 0.5], "negate": 0}
    (tmp_path / "floor.yaml").write_text(json.dumps({**floor, "free_thresh": 0.1, "occupied_thresh": 0.9}))
    assert stgcs_gazebo(tmp_path, {**HALL, "regions": None, "map": "floor.yaml"}).returncode == 0

    distance = wall_distance(tmp_path)
    for y, row in enumerate(["000000", *(f"0{row}0" for row in reversed(rows)), "000000"]):
        for x, cell in enumerate(row):
            centre = 5 - 1j + complex(x - 0.5, y - 0.5) * 2 * cmath.exp(0.5j)
            assert (distance(centre) == 0) == (cell == "0")


def test_walls_around_regions_leave_room_for_the_robot_and_its_margin(tmp_path):
    assert stgcs_gazebo(tmp_path, HALL).returncode == 0
    own = yaml.safe_load((tmp_path / "params.yaml").read_text())["/**"]["ros__parameters"]["robot"]["r0"]
    room, distance = own["radius"] + own["tracking_margin"], wall_distance(tmp_path)
    for edge in [0, 2, 4, 4 + 0.5j, 4 + 1j, 2 + 1j, 1j, 0.5j]:
        assert room <= distance(edge) < room + 0.2


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"name": '"><evil/>'}, "robots[0].name"),
        ({"name": "walls"}, "another part of the world"),
        ({"radius": 0}, "robots[0].radius"),
    ],
)
def test_a_robot_that_cannot_be_a_model_is_refused(tmp_path, change, complaint):
    done = stgcs_gazebo(tmp_path, {**HALL, "robots": [{**HALL["robots"][0], **change}]})
    assert done.returncode == 2
    assert complaint in done.stderr
    assert not (tmp_path / "world.sdf").exists()


def test_the_scenario_is_never_overwritten(tmp_path):
    assert stgcs_gazebo(tmp_path, HALL, "params.yaml").returncode == 2
    assert json.loads((tmp_path / "params.yaml").read_text()) == HALL


def test_robots_too_close_for_their_margins_are_warned_of(tmp_path):
    neighbour = {"name": "r1", "start": [1.0, 0.5], "goal": [2.0, 0.5]}
    assert "too little room" not in stgcs_gazebo(tmp_path, HALL).stderr
    assert (
        "r1 has too little room"
        in stgcs_gazebo(tmp_path, {**HALL, "robots": [*HALL["robots"], neighbour]}).stderr
    )
