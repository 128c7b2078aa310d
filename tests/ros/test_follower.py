"""follower_node, with a base that the test itself moves, step by step."""

import cmath
import math
import re
import signal

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from stgcs_planner.msg import DrivableTrajectory, Heartbeat, TimedTrajectory
from tf2_msgs.msg import TFMessage

from harness import LATCHED
from messages import header, odometry, position, stamp, transform, waypoints

STEP = 0.02
TEAM = {"robots": ["r0"], "use_sim_time": True, "velocity": {"max_speed": 0.4}, "tracking_margin": 0.5}
LIMITS = {"max_speed": 0.5, "max_acceleration": 2, "max_turn_rate": 2, "max_turn_acceleration": 8}

# A right angle, then a reversal.
CORNERS = [(0.5, 0, 0), (2.5, 0.8, 0), (4.5, 0.8, 0.8), (5.5, 0.8, 0.4)]


class Base:
    """A base that does at once whatever it is told. `origin` is where its odometry's frame is on the map."""

    def __init__(self, ros, kind="holonomic", stamped=False, origin=None, **parameters):
        self.ros, self.origin = ros, origin
        base = {"kind": kind, "stamped_cmd_vel": stamped, **LIMITS}
        self.node = ros.start("follower_node", {**TEAM, "base": base, **parameters})
        self.messages = ros.listen(TwistStamped if stamped else Twist, "r0/cmd_vel")
        self._clock = ros.publisher(Clock, "/clock")
        self._odometry = ros.publisher(Odometry, "r0/odom")
        self._trajectory = ros.publisher(TimedTrajectory, "r0/trajectory", LATCHED)
        self._drivable = ros.publisher(DrivableTrajectory, "r0/drivable_trajectory", LATCHED)
        self._heartbeat = ros.publisher(Heartbeat, "r0/heartbeat")
        # The plan that a heartbeat names at each step, if there is to be one.
        self.confirmed = None
        self.time, self.place, self.heading = 100.0, 0j, 0.0
        while not self.messages:
            self._clock.publish(Clock(clock=stamp(self.time)))
            ros.spin(0.05)

    @property
    def command(self):
        """The last one, as a velocity x + iy and a turn rate."""
        twist = getattr(self.messages[-1], "twist", self.messages[-1])
        return complex(twist.linear.x, twist.linear.y), twist.angular.z

    def send(self, points, headings=None, **fields):
        """With headings it goes on the topic for drivable trajectories."""
        timed = waypoints(*((self.time + time, x, y) for time, x, y in points))
        message = TimedTrajectory(header=header(time=self.time), robot="r0", waypoints=timed, **fields)
        topic = self._drivable if headings else self._trajectory
        topic.publish(DrivableTrajectory(trajectory=message, headings=headings) if headings else message)
        self.ros.until(lambda: topic.wait_for_all_acked(), "delivery")
        return message

    def report(self):
        """Publishes odometry, and waits for the answer."""
        here, frame = (self.place, "map") if self.origin is None else (self.place - self.origin, "odom")
        message = odometry(here.real, here.imag, self.heading, frame, self.time)
        message.child_frame_id = "base_link"
        count = len(self.messages)
        self._odometry.publish(message)
        self.ros.until(lambda: len(self.messages) > count, "a command")

    def tick(self, duration):
        self.time += duration
        self._clock.publish(Clock(clock=stamp(self.time)))
        if self.confirmed is not None:
            self._heartbeat.publish(Heartbeat(header=header(time=self.time), plan_id=self.confirmed))

    def drive(self, duration):
        """Returns the time, the place and the command at each step."""
        # Until it has odometry, the node repeats a zero that would pass for an answer.
        for _ in range(3):
            self.report()
            self.ros.spin(0.1)
        steps = []
        for _ in range(round(duration / STEP)):
            velocity, turn = self.command
            self.place += velocity * cmath.exp(1j * (self.heading + turn * STEP / 2)) * STEP
            self.heading += turn * STEP
            self.tick(STEP)
            self.report()
            steps.append((self.time, self.place, *self.command))
        return steps


@pytest.mark.parametrize("kind", ["holonomic", "differential"])
def test_corners_are_followed_within_the_limits_and_the_stated_bound(ros, kind):
    base = Base(ros, kind)
    bound = float(re.search(r"within ([\d.]+) m", ros.logged("tracks within", kind).msg)[1])
    trajectory = base.send(CORNERS, has_heading=True, heading=-1.0)
    steps = base.drive(11)

    assert max(abs(place - complex(*position(trajectory, time))) for time, place, _, _ in steps) < bound
    for (_, _, velocity, turn), (_, _, before, turn_before) in zip(steps[1:], steps, strict=False):
        assert abs(velocity) <= LIMITS["max_speed"] + 1e-9
        assert abs(turn) <= LIMITS["max_turn_rate"] + 1e-9
        assert abs(velocity - before) <= LIMITS["max_acceleration"] * STEP + 1e-6
        assert abs(turn - turn_before) <= LIMITS["max_turn_acceleration"] * STEP + 1e-6
        assert kind == "holonomic" or velocity.imag == 0
    assert abs(base.place - (0.8 + 0.4j)) < 0.02
    assert abs(math.remainder(base.heading + 1.0, math.tau)) < 0.04
    assert base.command == (0, 0)


def arc():
    """From rest to 0.4 m/s and back, round a circle of 1 m, after a quarter turn on the spot."""
    times = [0.5 + step / 5 for step in range(41)]
    turned = [(1 - math.cos(math.pi * min(step, 15) / 15)) * math.pi / 4 for step in range(41)]
    driven = [(1 - math.cos(math.pi * max(step - 15, 0) / 25)) * 0.6 for step in range(41)]
    points = [(time, math.cos(far) - 1, math.sin(far)) for time, far in zip(times, driven, strict=True)]
    return points, [sum(pair) for pair in zip(turned, driven, strict=True)]


@pytest.mark.parametrize("headings_first", [True, False])
def test_a_drivable_trajectory_is_tracked_closely_whichever_topic_comes_first(ros, headings_first):
    base = Base(ros, "differential", follower={"latency": STEP})
    points, headings = arc()
    for copy in [headings, None] if headings_first else [None, headings]:
        trajectory = base.send(points, copy, plan_id=7)
        ros.spin(0.2)
    steps = base.drive(9.5)
    assert max(abs(place - complex(*position(trajectory, time))) for time, place, _, _ in steps) < 0.01
    assert base.heading == pytest.approx(headings[-1], abs=0.02)
    assert base.command == (0, 0)


@pytest.mark.parametrize(("timeout", "speed"), [(0.5, 0), (0, 0.4)])
def test_a_robot_brakes_when_the_heartbeats_end_unless_it_is_told_not_to(ros, timeout, speed):
    base = Base(ros, follower={"planner_timeout": timeout})
    base.confirmed = 7
    base.send([(0.5, 0, 0), (20.5, 8, 0)], plan_id=7)
    assert base.drive(2)[-1][2].real == pytest.approx(0.4, abs=0.02)
    base.confirmed = None
    assert base.drive(1.7)[-1][2] == pytest.approx(speed, abs=0.02)
    assert any("the planner has not confirmed" in log.msg for log in ros.logs) == (timeout > 0)
    base.confirmed = 7
    assert base.drive(0.7)[-1][2].real > 0.38


def under_way(ros, **options):
    base = Base(ros, **options)
    base.send([(0.5, 0, 0), (20.5, 8, 0)])
    base.drive(1.5)
    assert base.command[0].real == pytest.approx(0.4, abs=0.02)
    return base


def test_stale_odometry_stops_the_robot(ros):
    base = under_way(ros)
    base.tick(0.4)
    ros.until(lambda: base.command == (0, 0), "a zero")
    ros.logged("stopped r0", "no odometry")


def test_straying_past_the_margin_stops_the_robot_until_it_is_replanned(ros):
    base = under_way(ros)
    base.place += 0.6j
    assert all(step[2:] == (0, 0) for step in base.drive(0.2))
    ros.logged("stopped r0", "strayed")
    base.send([(0.3, base.place.real, base.place.imag), (20.3, 8, 0)])
    assert abs(base.drive(1)[-1][2]) > 0.3


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_the_last_command_is_zero(ros, how):
    base = under_way(ros)
    assert base.node.stop(how) == 0
    ros.until(lambda: base.command == (0, 0), "a zero")


def test_stamped_commands_name_the_time_and_the_base(ros):
    base = under_way(ros, stamped=True)
    assert base.messages[-1].header == header("base_link", base.time)


def test_commands_take_the_type_that_the_base_subscribes_to(ros):
    ros.start("follower_node", {**TEAM, "use_sim_time": False})
    ros.logged("nothing listens to /r0/cmd_vel")
    for kind in (TwistStamped, Twist):
        heard = []
        base = ros.node.create_subscription(kind, "r0/cmd_vel", heard.append, 10)
        ros.until(heard.copy, f"a {kind.__name__}")
        ros.node.destroy_subscription(base)


def test_a_type_that_is_set_is_kept_and_a_base_that_takes_the_other_is_named(ros):
    ros.listen(TwistStamped, "r0/cmd_vel")
    ros.start("follower_node", {**TEAM, "base": {"stamped_cmd_vel": False}})
    ros.logged("nothing listens", "the base takes geometry_msgs/msg/TwistStamped")


@pytest.mark.parametrize("topic", ["/tf_static", "r0/tf_static"])
def test_odometry_in_another_frame_is_transformed(ros, topic):
    frames = ros.node.create_publisher(TFMessage, topic, LATCHED)
    frames.publish(transform("map", "odom", 5, -3))
    base = Base(ros, origin=5 - 3j)
    ros.until(lambda: frames.get_subscription_count() and frames.wait_for_all_acked())
    base.send([(0.5, 0, 0), (1.5, 0.4, 0)])
    base.drive(2.5)
    assert abs(base.place - 0.4) < 0.02


def test_a_malformed_trajectory_leaves_the_last_good_one(ros):
    base = under_way(ros)
    for points, fields, cause in [
        ([], {}, "at least one waypoint"),
        ([(0, math.nan, 0)], {}, "NaN"),
        ([(1, 0, 0), (0, 1, 0)], {}, "times must rise"),
        ([(0, 0, 0)], {"has_heading": True, "heading": math.inf}, "orientation"),
        ([(0, 0, 0)], {"headings": [0.0, 1.0]}, "2 headings for 1 waypoints"),
        ([(0, 0, 0)], {"headings": [math.inf]}, "inf is not"),
    ]:
        base.send(points, **fields)
        ros.logged("dropped a trajectory of r0", cause)
    assert base.drive(0.5)[-1][2].real == pytest.approx(0.4, abs=0.02)


def test_a_margin_under_the_bound_is_warned_of(ros):
    ros.start("follower_node", {**TEAM, "robot": {"r0": {"tracking_margin": 0.05}}})
    warning = ros.logged("r0", "tracking_margin is 0.05 m", "lower its velocity to")
    assert warning.level == warning.WARN


def test_a_follower_drives_only_its_own_robots(ros):
    ros.start("follower_node", {**TEAM, "robots": ["r0", "r1"], "follower": {"robots": ["r1"]}})
    ros.until(lambda: ros.node.count_publishers("r1/cmd_vel"))
    assert ros.node.count_publishers("r0/cmd_vel") == 0


def test_a_robot_that_leaves_is_stopped_and_let_go_and_one_that_joins_is_driven(ros):
    base = under_way(ros)
    joined = ros.listen(Twist, "r1/cmd_vel")
    assert ros.set_parameter("/stgcs_follower", "robots", ["r1"]).successful
    ros.until(lambda: base.command == (0, 0) and joined, "a zero for each")
    ros.spin(0.5)
    counts = len(base.messages), len(joined)
    base.tick(1)
    ros.until(lambda: len(joined) > counts[1] + 5)
    assert len(base.messages) == counts[0]


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"base": {"kind": "tracked"}}, "base.kind"),
        ({"base": {"max_speed": 0.4}}, "needs 0.500 m/s"),
        ({"robot": {"r0": {"base": {"max_turn_rate": 0}}}}, "robot.r0.base.max_turn_rate"),
        ({"base": {"max_aceleration": 1}}, "did you mean base.max_acceleration"),
        ({"base": {"reserve": 1.5}}, "base.reserve"),
        ({"follower": {"planner_timeout": 0.01}}, "two heartbeats"),
        ({"follower": {"robots": ["r9"]}}, "follower.robots"),
    ],
)
def test_a_bad_parameter_stops_the_node(ros, parameters, complaint):
    node = ros.start("follower_node", {**TEAM, **parameters})
    assert node.wait() == 2
    assert complaint in node.output
