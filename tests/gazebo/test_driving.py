"""The shipped worlds in Gazebo Harmonic, driven through the real nodes."""

import math
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from stgcs_planner.msg import ObstacleTracks

from bridge import Bridge, running
from messages import pose
from recording import Recording
from worlds import generate, goals_of, heading_of, range_at, robots_of

NODES = ["region_node", "planner_node", "follower_node"]

# Simulated seconds. The slowest team needs about a third of it.
LONGEST_RUN = 120

NEW_GOAL, NEW_HEADING = (2.6, 3.0), 1.0


class Simulation:
    """Gazebo with the bridge and the nodes, and a recording of where Gazebo has the robots."""

    def __init__(self, ros, gazebo, programs):
        parameters = ros.folder / "params.yaml"
        self.gazebo = gazebo
        self.bridge = Bridge(ros, gazebo)
        self.run = Recording(ros.node, parameters, ground_truth=False)
        for program in programs:
            ros.start(program, parameters)
        ros.start("sim_node", parameters, "-p", "sim.external:=true")

    def until(self, condition):
        while not condition():
            self.bridge.step()
            for name, robot in self.run.robots.items():
                robot.hear_odometry(self.gazebo.odometry(name))
            assert self.gazebo.time < LONGEST_RUN, [robot.status for robot in self.run.robots.values()]


def place(odometry):
    return odometry.pose.pose.position.x, odometry.pose.pose.position.y


def top_speed(motion):
    """Over a fifth of a second."""
    samples = list(zip(motion.times, motion.places, strict=True))[::10]
    return max(abs(there - here) / (then - now) for (now, here), (then, there) in pairwise(samples))


def test_eight_robots_of_both_kinds_swap_places_through_a_passage_without_contact(ros):
    generate("crossing", "mixed", ros.folder, "--no-lidars")
    with running(ros.folder) as gazebo:
        simulation = Simulation(ros, gazebo, NODES)
        run = simulation.run
        goal_pose = ros.publisher(PoseStamped, "r1/goal_pose")

        simulation.until(lambda: run.elapsed > 4)
        assert not run.robots["r1"].arrived
        goal_pose.publish(pose(*NEW_GOAL, NEW_HEADING))
        simulation.until(lambda: run.arrivals == 8)

    errors = {name: max(robot.tracking_errors()) for name, robot in run.robots.items()}
    print(
        f"{run.elapsed:.1f} s, {run.replans} replans, least gap {run.closest_pair()[0]:.3f} m, "
        f"tracking error {max(errors.values()):.3f} m of {run.robots['r0'].margin} m"
    )
    assert gazebo.contacts == set()
    for name, goal in {**goals_of("crossing"), "r1": NEW_GOAL}.items():
        assert abs(run.robots[name].motion.places[-1] - complex(*goal)) < 0.03
        assert errors[name] < run.robots[name].margin <= 0.15
        assert top_speed(run.robots[name].motion) > 0.95
    assert heading_of(gazebo.odometry("r1")) == pytest.approx(NEW_HEADING, abs=0.05)
    assert math.dist(place(gazebo.odometry("obstacle_0")), (1.4, -3.5)) < 0.03


def test_a_team_goes_round_a_box_and_a_person_that_only_its_lidars_see(ros):
    generate("pallet", "mixed", ros.folder)
    reports = ros.listen(ObstacleTracks, "obstacles")
    with running(ros.folder) as gazebo:
        simulation = Simulation(ros, gazebo, [*NODES, "tracker_node"])
        run = simulation.run
        simulation.until(lambda: run.arrivals == 6)

    gaps = {thing.name: round(run.closest_robot(thing)[0], 3) for thing in run.unreported.values()}
    print(f"{run.elapsed:.1f} s, {run.replans} replans, least gaps {gaps}")
    assert gazebo.contacts == set() and reports == []
    assert gaps["pallet"] > 0 and gaps["worker"] > 0
    for name, goal in goals_of("pallet").items():
        assert abs(run.robots[name].motion.places[-1] - complex(*goal)) < 0.03
    assert math.dist(place(gazebo.odometry("obstacle_0")), (0, -2.8)) < 0.03


def drive_straight_at_goals(world, folder, seconds):
    """Returns the pairs of models that touch."""
    goals = goals_of(world)
    with running(folder) as gazebo:
        end = gazebo.time + seconds
        while gazebo.time < end:
            commands = {f"/{name}/cmd_vel": straight_at(goals[name], gazebo.odometry(name)) for name in goals}
            gazebo.step(commands)
    print(sorted(gazebo.contacts))
    return gazebo.contacts


def straight_at(goal, odometry):
    x, y = place(odometry)
    off_course = math.atan2(goal[1] - y, goal[0] - x) - heading_of(odometry)
    twist = Twist()
    twist.linear.x, twist.angular.z = 1.0, 2 * math.remainder(off_course, math.tau)
    return twist


def test_robots_driven_straight_at_their_goals_make_contact(tmp_path):
    """The control: the same world does report contacts, with the walls and between robots."""
    generate("crossing", "mixed", tmp_path, "--no-lidars")
    contacts = drive_straight_at_goals("crossing", tmp_path, 6)
    assert any("walls" in pair for pair in contacts)
    assert any(first.startswith("r") and second.startswith("r") for first, second in contacts)


def test_robots_of_both_kinds_driven_straight_at_their_goals_hit_a_box(tmp_path):
    barrier = {"name": "barrier", "centre": [-3.3, 1.4], "size": [0.2, 3.0]}
    generate("crossing", "mixed", tmp_path, "--no-lidars", unreported={"boxes": [barrier]})
    assert {("boxes", "r0"), ("boxes", "r1")} <= drive_straight_at_goals("crossing", tmp_path, 1)


def test_robots_stand_clear_where_the_scenario_puts_them_and_their_lidars_measure_true(tmp_path):
    unreported = {
        "boxes": [{"name": "crate", "centre": [-4.8, 3.0], "size": [1.0, 0.4], "heading": math.pi / 2}]
    }
    generate("warehouse", "mixed", tmp_path, unreported=unreported)
    with running(tmp_path) as gazebo:
        for _ in range(25):
            gazebo.step({})
    assert gazebo.contacts == set()
    for robot in robots_of("warehouse"):
        assert math.dist(place(gazebo.odometry(robot["name"])), robot["start"]) < 0.005
    # In the directions +x, +y, -x and -y. r0 is holonomic, and r1 has wheels.
    for name, expected in {"r0": [0.8, 1.8, 1.2, 2.8], "r1": [1.6, 2.8, 1.2, 2.8]}.items():
        scan, odometry = gazebo.latest[f"/{name}/scan"], gazebo.odometry(name)
        assert scan.header.frame_id == odometry.child_frame_id
        ranges = [range_at(scan, quarter * math.pi / 2 - heading_of(odometry)) for quarter in range(4)]
        assert ranges == pytest.approx(expected, abs=0.05)
        assert min(scan.ranges) > 0.7, "it sees neither its own robot nor the ground"
