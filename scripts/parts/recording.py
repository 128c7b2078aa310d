"""Records a team's run from its ROS topics, and measures it."""

import bisect
import cmath
import math
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import Any

import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from stgcs_planner.msg import ObstacleTracks, RobotGoals, RobotStatus, TimedTrajectory, Waypoint
from visualization_msgs.msg import Marker, MarkerArray

# Metres a second, and radians a second, under which a robot stands still.
STILL = 0.01


def seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def heading_of(pose: Pose) -> float:
    return 2 * math.atan2(pose.orientation.z, pose.orientation.w)


class Motion:
    """Positions in rising time, joined by straight lines. A position is x + iy."""

    def __init__(self, waypoints: list[Waypoint] | None = None) -> None:
        self.times: list[float] = []
        self.places: list[complex] = []
        for waypoint in waypoints or []:
            self.add(waypoint.stamp, waypoint.position)

    def add(self, stamp: Time, position: Any) -> None:
        if not self.times or seconds(stamp) > self.times[-1]:
            self.times.append(seconds(stamp))
            self.places.append(complex(position.x, position.y))

    def at(self, time: float) -> complex:
        after = bisect.bisect(self.times, time)
        if after in (0, len(self.times)):
            return self.places[max(after - 1, 0)]
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return self.places[after - 1] + (self.places[after] - self.places[after - 1]) * share


class Body:
    """A disc, and where it has been."""

    def __init__(self, name: str, radius: float) -> None:
        self.name = name
        self.radius = radius
        self.motion = Motion()

    def distance(self, other: "Body") -> float:
        """The least distance between the two centres."""
        samples = zip(self.motion.times, self.motion.places, strict=True)
        return min(abs(place - other.motion.at(time)) for time, place in samples)

    def gap(self, robot: "Body") -> float:
        """The least distance between the two outlines. Under 0 they collided."""
        return robot.distance(self) - self.radius - robot.radius


class Box:
    """A rectangle that stands."""

    def __init__(self, marker: Marker) -> None:
        self.name = marker.ns
        self.centre = complex(marker.pose.position.x, marker.pose.position.y)
        self.heading = heading_of(marker.pose)
        self.size = complex(marker.scale.x, marker.scale.y)

    def distance(self, place: complex) -> float:
        offset = (place - self.centre) * cmath.exp(-1j * self.heading)
        beyond = complex(abs(offset.real), abs(offset.imag)) - self.size / 2
        return math.hypot(max(beyond.real, 0), max(beyond.imag, 0))

    def gap(self, robot: Body) -> float:
        """The least distance between the two outlines. Under 0 they collided."""
        return min(map(self.distance, robot.motion.places)) - robot.radius


class Robot(Body):
    """A robot, and all that the planner has told it."""

    def __init__(self, name: str, radius: float, margin: float) -> None:
        super().__init__(name, radius)
        self.margin = margin
        self.trajectories: list[TimedTrajectory] = []
        self.status = RobotStatus()
        self.still = False
        # One for each position of `motion`, not wrapped.
        self.headings: list[float] = []
        # When it was last seen to move or turn.
        self.moved = -math.inf

    def hear_odometry(self, message: Odometry) -> None:
        pose, twist = message.pose.pose, message.twist.twist
        self.motion.add(message.header.stamp, pose.position)
        if len(self.headings) < len(self.motion.times):
            before = self.headings[-1] if self.headings else 0.0
            self.headings.append(before + math.remainder(heading_of(pose) - before, math.tau))
        self.still = max(math.hypot(twist.linear.x, twist.linear.y), abs(twist.angular.z)) < STILL
        if not self.still:
            self.moved = self.motion.times[-1]

    def hear_status(self, message: RobotStatus) -> None:
        self.status = message

    @property
    def has_route(self) -> bool:
        """Whether its latest trajectory is the one that takes it to its goal."""
        if self.status.state != RobotStatus.MOVING or not self.trajectories:
            return False
        return seconds(self.trajectories[-1].waypoints[-1].stamp) > seconds(self.status.arrival) - 0.01

    @property
    def arrived(self) -> bool:
        """Whether the planner says so, and the robot has come to rest at its last waypoint."""
        if self.status.state != RobotStatus.ARRIVED or not self.still or not self.trajectories:
            return False
        return abs(Motion(self.trajectories[-1].waypoints).places[-1] - self.motion.places[-1]) < self.margin

    def tracking_errors(self) -> Iterator[float]:
        """Each measured position's distance from the trajectory that was the newest at its time."""
        issued = [seconds(message.header.stamp) for message in self.trajectories]
        plans = [Motion(message.waypoints) for message in self.trajectories]
        for time, place in zip(self.motion.times, self.motion.places, strict=True):
            if known := bisect.bisect_left(issued, time):
                yield abs(place - plans[known - 1].at(time))


class Recording:
    """Follows the team of a params.yaml that `stgcs gazebo` wrote, for as long as `node` is spun."""

    def __init__(self, node: Node, parameter_file: Path, ground_truth: bool = True) -> None:
        """The true motion comes from sim_node, or with `ground_truth` false from the caller."""
        team = yaml.safe_load(parameter_file.read_text())["/**"]["ros__parameters"]["robot"]
        self.robots = {name: Robot(name, own["radius"], own["tracking_margin"]) for name, own in team.items()}
        self.obstacles: dict[str, Body] = {}
        # The boxes and people that only lidars find, as sim_node has them.
        self.unreported: dict[int, Box | Body] = {}
        # When the first goals were given.
        self.start: float | None = None

        history = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for name, robot in self.robots.items():
            listen = partial(node.create_subscription, qos_profile=history)
            listen(TimedTrajectory, f"{name}/trajectory", robot.trajectories.append)
            listen(RobotStatus, f"{name}/status", robot.hear_status)
            if ground_truth:
                node.create_subscription(Odometry, f"{name}/ground_truth", robot.hear_odometry, 10)
        node.create_subscription(ObstacleTracks, "obstacles", self._hear_obstacles, 10)
        node.create_subscription(MarkerArray, "unreported_markers", self._hear_unreported, 10)
        node.create_subscription(RobotGoals, "goals", self._hear_goals, history)

    def _hear_obstacles(self, message: ObstacleTracks) -> None:
        for track in message.tracks:
            obstacle = self.obstacles.setdefault(track.id, Body(track.id, track.radius))
            obstacle.motion.add(track.waypoints[0].stamp, track.waypoints[0].position)

    def _hear_unreported(self, message: MarkerArray) -> None:
        for marker in message.markers:
            new = Box(marker) if marker.type == Marker.CUBE else Body(marker.ns, marker.scale.x / 2)
            thing = self.unreported.setdefault(marker.id, new)
            if isinstance(thing, Body):
                thing.motion.add(marker.header.stamp, marker.pose.position)

    def _hear_goals(self, message: RobotGoals) -> None:
        if self.start is None:
            self.start = seconds(message.header.stamp)

    @property
    def hears_all(self) -> bool:
        """Whether each robot's motion and status have been heard. DDS can take seconds to connect them."""
        return all(robot.motion.times and robot.status.robot for robot in self.robots.values())

    @property
    def elapsed(self) -> float:
        """The time from the first goals to the latest odometry."""
        heard = [robot.motion.times[-1] for robot in self.robots.values() if robot.motion.times]
        return max(heard) - self.start if heard and self.start is not None else 0.0

    @property
    def arrivals(self) -> int:
        return sum(robot.arrived for robot in self.robots.values())

    @property
    def replans(self) -> int:
        """How many plans followed the first."""
        plans = {message.plan_id for robot in self.robots.values() for message in robot.trajectories}
        return max(len(plans) - 1, 0)

    def closest_pair(self) -> tuple[float, Body, Body] | None:
        """The robot and the other body whose outlines came nearest, and the gap. Under 0 they collided."""
        robots = [robot for robot in self.robots.values() if robot.motion.times]
        pairs = [*combinations(robots, 2), *product(robots, self.obstacles.values())]
        gaps = ((other.gap(one), one, other) for one, other in pairs)
        return min(gaps, key=lambda gap: gap[0], default=None)

    def closest_robot(self, thing: Box | Body) -> tuple[float, str]:
        """The least gap between a robot and this thing, and that robot's name."""
        return min((thing.gap(robot), name) for name, robot in self.robots.items() if robot.motion.times)

    def as_plan(self) -> dict[str, Any]:
        """How the robots moved, ten times a second, in the form of a plan file. Each ends when it arrived."""
        start = self.start or 0.0

        def entry(robot: Robot) -> dict[str, Any]:
            duration = max(robot.moved - start, 0.0) if robot.arrived else self.elapsed
            times = [tenth / 10 for tenth in range(math.ceil(duration * 10) + 1)]
            places = [robot.motion.at(start + time) for time in times]
            samples = [max(bisect.bisect(robot.motion.times, start + time) - 1, 0) for time in times]
            return {
                "robot": robot.name,
                "waypoints": [
                    [time, round(place.real, 3), round(place.imag, 3)]
                    for time, place in zip(times, places, strict=True)
                ],
                "headings": [round(robot.headings[sample], 3) for sample in samples],
            }

        return {"trajectories": [entry(robot) for robot in self.robots.values() if robot.motion.times]}
