"""Scans of boxes and discs, and robots that publish them on a clock that the test moves."""

import cmath
import math
from array import array

import numpy as np
from geometry_msgs.msg import Quaternion
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

import messages
from harness import BEST_EFFORT, LATCHED

RANGE = 12.0


def sweep(origin, heading, boxes=(), discs=(), beams=360, fov=math.tau, clockwise=False):
    """The scan from x + iy of boxes (left, bottom, right, top) and discs (x + iy, radius), with no header."""
    angles = np.linspace(-fov / 2, fov / 2, beams, endpoint=False)
    rays = np.exp(1j * (heading + (-angles if clockwise else angles)))
    ranges = np.full(beams, math.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for left, bottom, right, top in boxes:
            xs = np.sort([(x - origin.real) / rays.real for x in (left, right)], axis=0)
            ys = np.sort([(y - origin.imag) / rays.imag for y in (bottom, top)], axis=0)
            enters, leaves = np.maximum(xs[0], ys[0]), np.minimum(xs[1], ys[1])
            ranges = np.where((enters > 0) & (enters <= leaves), np.minimum(ranges, enters), ranges)
        for centre, radius in discs:
            local = (centre - origin) / rays
            hit = local.real - np.sqrt(radius**2 - local.imag**2)
            ranges = np.where(hit > 0, np.minimum(ranges, hit), ranges)
    return LaserScan(
        angle_min=angles[0],
        angle_max=angles[-1],
        angle_increment=fov / beams,
        range_min=0.05,
        range_max=RANGE,
        ranges=array("f", np.where(ranges < RANGE, ranges, math.inf)),
    )


class Scanner:
    """`place` and `heading` are on its robot. `roll` is pi for one that hangs upside down."""

    def __init__(
        self, ros, topic, frame="laser", place=0j, heading=0.0, roll=0.0, fov=math.tau, qos=BEST_EFFORT
    ):
        self.frame, self.place, self.heading, self.roll, self.fov = frame, place, heading, roll, fov
        self.publisher = ros.publisher(LaserScan, topic, qos, listeners=0)
        # What is done to each scan before it is sent. None sends nothing.
        self.spoil = lambda scan: None

    def mount(self, base):
        (link,) = messages.transform(base, self.frame, self.place.real, self.place.imag).transforms
        yaw, roll = cmath.rect(1, self.heading / 2), cmath.rect(1, self.roll / 2)
        link.transform.rotation = Quaternion(
            w=yaw.real * roll.real, x=yaw.real * roll.imag, y=yaw.imag * roll.imag, z=yaw.imag * roll.real
        )
        return link

    def scan(self, time, place, heading, boxes=(), discs=()):
        """Publishes what it sees from a robot that has this pose."""
        if self.spoil:
            origin, upside_down = place + self.place * cmath.rect(1, heading), math.cos(self.roll) < 0
            scan = sweep(origin, heading + self.heading, boxes, discs, fov=self.fov, clockwise=upside_down)
            scan.header = messages.header(self.frame, time)
            self.spoil(scan)
            self.publisher.publish(scan)


def mount(ros, scanners, topic="/tf_static", base="base_link"):
    links = [scanner.mount(base) for scanner in scanners]
    ros.publisher(TFMessage, topic, LATCHED).publish(TFMessage(transforms=links))


class Floor:
    """Robots that stand among boxes and discs. Each step is a tenth of a simulated second."""

    def __init__(self, ros, boxes=()):
        self.ros, self.time, self.boxes, self.discs = ros, 100.0, list(boxes), []
        self.robots = {}
        self._clock = ros.publisher(Clock, "/clock")

    def add_robot(self, name, place, heading=0.0, scanners=()):
        self.robots[name] = (self.ros.publisher(Odometry, f"{name}/odom"), place, heading, scanners)
        for scanner in scanners:
            self.ros.until(scanner.publisher.get_subscription_count, "a reader of the scans")

    def step(self):
        self.time += 0.1
        self._clock.publish(Clock(clock=messages.stamp(self.time)))
        self.ros.spin(0.002)
        for publisher, place, heading, _ in self.robots.values():
            odometry = messages.odometry(place.real, place.imag, heading, time=self.time)
            odometry.child_frame_id = "base_link"
            publisher.publish(odometry)
        self.ros.spin(0.002)
        for _, place, heading, scanners in self.robots.values():
            others = [(other, 0.25) for _, other, _, _ in self.robots.values() if other != place]
            for scanner in scanners:
                scanner.scan(self.time, place, heading, self.boxes, self.discs + others)
        self.ros.spin(0.01)

    def run(self, seconds):
        for _ in range(round(10 * seconds)):
            self.step()

    def until(self, condition, what):
        return self.ros.until(lambda: self.step() or condition(), what)

    def logged(self, *parts):
        self.until(lambda: any(all(it in log.msg for it in parts) for log in self.ros.logs), parts)
