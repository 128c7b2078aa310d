"""The planner on a simulator's clock."""

import time

import pytest
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from stgcs_planner.msg import ObstacleTracks, RobotStatus

import messages
from messages import motion, seconds
from team import Team


class Simulator:
    """Publishes /clock, which stands at `time` until that is changed."""

    def __init__(self, ros, time):
        self.time = time
        clock = ros.publisher(Clock, "/clock")
        ros.node.create_timer(0.02, lambda: clock.publish(Clock(clock=messages.stamp(self.time))))


def test_it_waits_for_the_clock_and_bears_a_pause(ros):
    team = Team(ros, {"r0": (1, 3)}, use_sim_time=True)
    team.goals.publish(messages.goals(r0=(1.2, 3)))
    ros.logged("waiting for /clock")
    assert "waiting for /clock" in team.health("inputs")[0].message
    assert not team.trajectories["r0"]

    simulator = Simulator(ros, 200)
    (trajectory,) = team.bound_for(r0=(1.2, 3))
    assert seconds(trajectory.header.stamp) == 200
    assert 200 < motion(trajectory)[-1][0] < 201.5

    # The trip would be over by now on the machine's clock.
    ros.spin(1.5)
    assert team.statuses["r0"][-1].state == RobotStatus.MOVING
    assert team.trajectories["r0"][-1] == trajectory
    simulator.time = 202
    team.status("r0", RobotStatus.ARRIVED)


def test_it_starts_afresh_when_time_jumps_back(ros):
    team = Team(ros, {"r0": (1, 3)}, use_sim_time=True)
    simulator = Simulator(ros, 200)
    team.send(r0=(9, 3))
    simulator.time = 220
    team.status("r0", RobotStatus.ARRIVED)

    simulator.time = 5
    ros.logged("jumped back")
    assert seconds(team.status("r0", RobotStatus.IDLE).header.stamp) == 5
    (trajectory,) = team.send(r0=(3, 3))
    assert motion(trajectory)[0][1:] == (1, 3)
    assert motion(trajectory)[-1][0] == pytest.approx(7.5, abs=1)


def test_a_second_publisher_of_the_clock_that_lags_changes_nothing(ros):
    team = Team(ros, {"r0": (1, 3)}, use_sim_time=True)
    ahead = Simulator(ros, 200)
    team.send(r0=(9, 3))
    behind = Simulator(ros, 199.5)
    for _ in range(40):
        ahead.time, behind.time = ahead.time + 0.25, behind.time + 0.25
        ros.spin(0.05)
    team.status("r0", RobotStatus.ARRIVED)
    assert "jumped back" not in team.process.output


def test_stamps_on_the_wrong_clock_are_named_as_such(ros):
    team = Team(ros, {"r0": (1, 3), "r1": None, "r2": None}, use_sim_time=True)
    Simulator(ros, 200)
    team.status("r0", RobotStatus.IDLE)
    wall = time.time()

    plain, framed = ros.publisher(Odometry, "r1/odom"), ros.publisher(Odometry, "r2/odom")
    ros.node.create_timer(0.1, lambda: plain.publish(messages.odometry(5, 5, time=wall)))
    ros.node.create_timer(0.1, lambda: framed.publish(messages.odometry(5, 1, frame="odom", time=wall)))
    obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
    obstacles.publish(ObstacleTracks(tracks=[messages.track("cart", 0.3, (wall, 2, 3))]))
    for topic in ("r1/odom", "r2/odom", "obstacles"):
        ros.logged(f"on {topic}", "wrong clock", "200")
    assert not team.trajectories["r1"]

    # A goal holds whenever it was made.
    team.goals.publish(messages.goals(time=wall, r0=(2, 3)))
    ros.logged("goal", "wrong clock")
    team.bound_for(r0=(2, 3))
