"""Runs a generated world in Gazebo Classic, and stands in for ros_gz_bridge as bridge.yaml configures it."""

import socket
import subprocess
import time
from pathlib import Path

import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from harness import PATIENCE
from messages import odometry, stamp

CLASSIC = Path(__file__).parent / "classic"

# The ROS type and the direction that go with each Gazebo type.
PAIRS = {
    "gz.msgs.Clock": (Clock, "rosgraph_msgs/msg/Clock", "GZ_TO_ROS"),
    "gz.msgs.Odometry": (Odometry, "nav_msgs/msg/Odometry", "GZ_TO_ROS"),
    "gz.msgs.Twist": (Twist, "geometry_msgs/msg/Twist", "ROS_TO_GZ"),
}

# Real seconds for which a step waits for a command. Only a lost message makes it wait that long.
ANSWER_TIME = 2.0


class Gazebo:
    """The server, which moves on by one period of odometry at each `step`."""

    def __init__(self, folder):
        self._log = folder / "gazebo.log"
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(PATIENCE)
        server = [
            "gzserver",
            "--verbose",
            "--seed",
            "1",
            "-s",
            "/opt/plugin/harmonic_systems.so",
            "world.sdf",
        ]
        with theirs, self._log.open("w") as log:
            command = [CLASSIC, "run", folder, *server]
            self._server = subprocess.Popen(command, stdin=theirs, stdout=log, stderr=log)
        self._reports = self._socket.makefile()
        self.time = None
        self.odometry = {}
        # The pairs of models that have touched.
        self.contacts = set()

    def step(self, commands):
        """Takes a Twist for each of some Gazebo topics."""
        if self.time is not None:
            lines = [
                f"twist {topic} {it.linear.x} {it.linear.y} {it.angular.z}" for topic, it in commands.items()
            ]
            self._socket.sendall("\n".join([*lines, "step\n"]).encode())
        for line in self._reports:
            match line.split():
                case ["odometry", topic, frame, child_frame, *numbers]:
                    x, y, heading, forward, left, turn = map(float, numbers)
                    message = self.odometry[topic] = odometry(x, y, heading, frame, velocity=(forward, left))
                    message.child_frame_id, message.twist.twist.angular.z = child_frame, turn
                case ["contact", *models] if "ground" not in models:
                    self.contacts.add(tuple(sorted(models)))
                case ["clock", nanoseconds]:
                    self.time = int(nanoseconds) / 1e9
                    for message in self.odometry.values():
                        message.header.stamp = stamp(self.time)
                    return
        raise AssertionError(f"Gazebo has ended:\n{self._log.read_text()}")

    def close(self):
        self._reports.close()
        self._socket.close()
        try:
            self._server.wait(PATIENCE)
        finally:
            self._server.kill()


class Bridge:
    """Steps Gazebo no faster than real time, and no faster than the nodes answer its odometry."""

    def __init__(self, ros, gazebo, config):
        self._ros, self._gazebo = ros, gazebo
        self._publishers = {}
        self._commands = {}
        self._due = time.monotonic()
        for entry in yaml.safe_load(config.read_text()):
            kind, *expected = PAIRS[entry["gz_type_name"]]
            assert [entry["ros_type_name"], entry["direction"]] == expected
            if kind is Twist:
                self._forward(entry["ros_topic_name"], entry["gz_topic_name"])
            else:
                self._publishers[entry["gz_topic_name"]] = ros.node.create_publisher(
                    kind, entry["ros_topic_name"], 10
                )

    def _forward(self, ros_topic, gazebo_topic):
        self._ros.node.create_subscription(
            Twist, ros_topic, lambda it: self._commands.update({gazebo_topic: it}), 1
        )

    def step(self):
        before = self._gazebo.time or 0.0
        answered, self._commands = self._commands, {}
        self._gazebo.step(answered)
        self._publishers["/clock"].publish(Clock(clock=stamp(self._gazebo.time)))
        for topic, message in self._gazebo.odometry.items():
            self._publishers[topic].publish(message)

        self._due = max(self._due + self._gazebo.time - before, time.monotonic() + 0.001)

        def ready():
            late = time.monotonic() - self._due
            return late > (0 if answered.keys() <= self._commands.keys() else ANSWER_TIME)

        self._ros.until(ready)
