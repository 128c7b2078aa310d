"""The planner, the followers and imperfect simulated bases in a hall, on the simulator's clock."""

import math

import yaml
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from stgcs_planner.msg import (
    ConvexRegions,
    ObstacleTracks,
    RobotGoal,
    RobotGoals,
    RobotStatus,
    TimedTrajectory,
)

import messages
from harness import HISTORY, LATCHED, SHARE
from recording import Robot

HALL = (0, 0, 14, 6)
LAG, ODOMETRY_PERIOD = 0.04, 0.02


def parameters_in(text):
    return yaml.safe_load(text)["/**"]["ros__parameters"]


def shipped(name):
    return parameters_in((SHARE / "config" / f"{name}.yaml").read_text())


class Loop:
    """The first robots of `parameters` stand at `starts`, facing along x. `robots` has their true motion."""

    def __init__(self, ros, parameters, *starts, floor=(HALL,)):
        self.ros, self.names = ros, parameters["robots"][: len(starts)]
        own = parameters.get("robot", {})
        delay = round(parameters["follower"]["latency"] - LAG - ODOMETRY_PERIOD, 3)
        self.parameters = {
            **parameters,
            "robots": self.names,
            "use_sim_time": True,
            "sim": {
                "lock_step": True,
                "delay": delay,
                "lag": LAG,
                "wheel_error": 0.015,
                "localisation_noise": 0.008,
            },
        }
        self.robots = []
        # The robots whose odometry is not passed on.
        self.silent = set()
        # What the tracker reports, unless this is None.
        self.tracks = None
        for name in self.names:
            radius = own.get(name, {}).get("radius", parameters["safe_radius"] / 2)
            self.robots.append(self._watch(Robot(name, radius, parameters["tracking_margin"])))

        # Only the simulator is told where the robots start.
        placed = {
            name: {**own.get(name, {}), "start": list(map(float, at))}
            for name, at in zip(self.names, starts, strict=True)
        }
        remapped = [word for name in self.names for word in ("-r", f"{name}/odom:={name}/wheels")]
        ros.start("sim_node", {**self.parameters, "robot": placed}, *remapped)
        self.follower = ros.start("follower_node", self.parameters)
        self.planner = ros.start("planner_node", self.parameters)
        self._goals = ros.publisher(RobotGoals, "goals")
        ros.publisher(ConvexRegions, "regions", LATCHED).publish(messages.regions(*floor))
        self._obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
        ros.until(
            lambda: all(robot.status.robot and robot.motion.times for robot in self.robots), "the nodes"
        )
        self.wait(1)

    def _watch(self, robot):
        node, name = self.ros.node, robot.name
        odometry = node.create_publisher(Odometry, f"{name}/odom", qos_profile_sensor_data)

        def pass_on(message):
            if name not in self.silent:
                odometry.publish(message)

        def hear_truth(message):
            robot.hear_odometry(message)
            if self.tracks is not None and robot is self.robots[0] and len(robot.motion.times) % 5 == 0:
                self._obstacles.publish(ObstacleTracks(header=message.header, tracks=self.tracks))

        node.create_subscription(Odometry, f"{name}/wheels", pass_on, 10, raw=True)
        node.create_subscription(Odometry, f"{name}/ground_truth", hear_truth, 10)
        node.create_subscription(TimedTrajectory, f"{name}/trajectory", robot.trajectories.append, HISTORY)
        node.create_subscription(RobotStatus, f"{name}/status", robot.hear_status, HISTORY)
        return robot

    @property
    def now(self):
        return self.robots[0].motion.times[-1]

    def until(self, condition, what, within=60):
        """Waits for at most `within` simulated seconds."""
        end = self.now + within
        self.ros.until(lambda: condition() or self.now > end, what, timeout=10 * within + 60)
        assert condition(), (what, [robot.status for robot in self.robots])

    def wait(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end, "time to pass", within=seconds + 1)

    def send(self, *goals):
        """Gives the first robots these goals, each (x, y) or (x, y, heading)."""
        message = RobotGoals()
        for name, (x, y, *heading) in zip(self.names, goals, strict=False):
            goal = RobotGoal(
                robot=name,
                position=messages.point(x, y),
                has_heading=bool(heading),
                heading=float(sum(heading)),
            )
            message.goals.append(goal)
        self._goals.publish(message)

    def arrive(self, *goals):
        """Waits for the planner to say that the first robots have arrived, and checks that it is so."""
        for robot, (x, y, *heading) in zip(self.robots, goals, strict=False):

            def announced(robot=robot, goal=(x, y)):
                last = robot.trajectories[-1:]
                bound = last and math.dist(messages.position(last[0], math.inf), goal) < 1e-3
                return bound and robot.status.state == RobotStatus.ARRIVED

            self.until(announced, f"{robot.name} to arrive")
            assert abs(robot.motion.places[-1] - complex(x, y)) < robot.margin
            assert all(abs(math.remainder(robot.headings[-1] - it, math.tau)) < 0.1 for it in heading)
