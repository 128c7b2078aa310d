"""The shipped worlds in Gazebo Classic, driven through the real nodes."""

import math
from contextlib import closing
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped, Twist

from bridge import Bridge, Gazebo
from messages import pose
from recording import Recording
from worlds import generate, goals_of, heading_of, robots_of

BASES = ["holonomic", "differential"]

# Simulated seconds. The slower team needs about a third of it.
LONGEST_RUN = 120

NEW_GOAL, NEW_HEADING = (2.6, 3.0), 1.0


class Simulation:
    """Gazebo with the bridge, and a recording of where Gazebo has the robots."""

    def __init__(self, ros, gazebo):
        self.gazebo = gazebo
        self.bridge = Bridge(ros, gazebo, ros.folder / "bridge.yaml")
        self.run = Recording(ros.node, ros.folder / "params.yaml", ground_truth=False)

    def odometry(self, model):
        return self.gazebo.odometry[f"/model/{model}/odometry"]

    def until(self, condition):
        while not condition():
            self.bridge.step()
            for name, robot in self.run.robots.items():
                robot.hear_odometry(self.odometry(name))
            assert self.gazebo.time < LONGEST_RUN, [robot.status for robot in self.run.robots.values()]


def top_speed(motion):
    """Over a fifth of a second."""
    samples = list(zip(motion.times, motion.places, strict=True))[::10]
    return max(abs(there - here) / (then - now) for (now, here), (then, there) in pairwise(samples))


@pytest.mark.parametrize("base", BASES)
def test_eight_robots_swap_places_through_a_passage_without_contact(ros, base):
    parameters = generate("crossing", base, ros.folder)
    with closing(Gazebo(ros.folder)) as gazebo:
        simulation = Simulation(ros, gazebo)
        run = simulation.run
        for program in ["region_node", "planner_node", "follower_node"]:
            ros.start(program, parameters)
        ros.start("sim_node", parameters, "-p", "sim.external:=true")
        goal_pose = ros.publisher(PoseStamped, "r1/goal_pose")

        simulation.until(lambda: run.elapsed > 4)
        assert not run.robots["r1"].arrived
        goal_pose.publish(pose(*NEW_GOAL, NEW_HEADING))
        simulation.until(lambda: run.arrivals == 8)

    errors = {name: max(robot.tracking_errors()) for name, robot in run.robots.items()}
    print(
        f"{base}: {run.elapsed:.1f} s, {run.replans} replans, least gap {run.closest_pair()[0]:.3f} m, "
        f"tracking error {max(errors.values()):.3f} m of {run.robots['r0'].margin} m"
    )
    assert gazebo.contacts == set()
    for name, goal in {**goals_of("crossing"), "r1": NEW_GOAL}.items():
        assert abs(run.robots[name].motion.places[-1] - complex(*goal)) < 0.03
        assert errors[name] < run.robots[name].margin <= 0.15
        assert top_speed(run.robots[name].motion) > 0.95
    assert heading_of(simulation.odometry("r1")) == pytest.approx(NEW_HEADING, abs=0.05)
    cart = simulation.odometry("obstacle_0").pose.pose.position
    assert math.dist((cart.x, cart.y), (1.4, -3.5)) < 0.03


@pytest.mark.parametrize("base", BASES)
def test_robots_driven_straight_at_their_goals_make_contact(tmp_path, base):
    """The control: the same world does report contacts, with the walls and between robots."""
    generate("crossing", base, tmp_path)
    with closing(Gazebo(tmp_path)) as gazebo:
        gazebo.step({})
        while gazebo.time < 13:
            gazebo.step(
                {
                    f"/model/{name}/cmd_vel": straight_at(goal, gazebo.odometry[f"/model/{name}/odometry"])
                    for name, goal in goals_of("crossing").items()
                }
            )
    print(f"{base}: {sorted(gazebo.contacts)}")
    assert any("walls" in pair for pair in gazebo.contacts)
    assert any(first.startswith("r") and second.startswith("r") for first, second in gazebo.contacts)


def straight_at(goal, odometry):
    here = odometry.pose.pose.position
    off_course = math.atan2(goal[1] - here.y, goal[0] - here.x) - heading_of(odometry)
    twist = Twist()
    twist.linear.x, twist.angular.z = 0.4, 2 * math.remainder(off_course, math.tau)
    return twist


def test_the_warehouse_loads_and_its_robots_stand_clear_where_the_scenario_puts_them(tmp_path):
    generate("warehouse", "mixed", tmp_path)
    with closing(Gazebo(tmp_path)) as gazebo:
        for _ in range(100):
            gazebo.step({})
    assert gazebo.contacts == set()
    for robot in robots_of("warehouse"):
        found = gazebo.odometry[f"/model/{robot['name']}/odometry"].pose.pose.position
        assert math.dist((found.x, found.y), robot["start"]) < 0.005
