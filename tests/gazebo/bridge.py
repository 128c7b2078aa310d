"""Runs a generated world in Gazebo Harmonic, and stands in for ros_gz_bridge as bridge.yaml configures it."""

import json
import queue
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from pathlib import Path
from xml.etree import ElementTree

import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from harness import PATIENCE
from messages import seconds

HARMONIC = Path(__file__).parent / "harmonic"

# One period of odometry, in nanoseconds.
STEP = 20_000_000

# Real seconds for which a step waits for a command. Only a lost message makes it wait that long.
ANSWER_TIME = 2.0


def parse(text):
    """A message from its JSON, which leaves out each field that is zero. Such a field reads as empty."""

    def fields(given=()):
        return defaultdict(fields, given)

    return json.loads(text, object_hook=fields)


def copy(source, target, names="xyz"):
    for name in names:
        setattr(target, name, float(source[name] or 0))


def copy_time(source, target):
    target.sec, target.nanosec = int(source["sec"] or 0), source["nsec"] or 0


def to_clock(source):
    message = Clock()
    copy_time(source["sim"], message.clock)
    return message


def to_odometry(source):
    message = Odometry()
    copy_time(source["header"]["stamp"], message.header.stamp)
    frames = {entry["key"]: entry["value"][0] for entry in source["header"]["data"]}
    message.header.frame_id, message.child_frame_id = frames["frame_id"], frames["child_frame_id"]
    copy(source["pose"]["position"], message.pose.pose.position)
    copy(source["pose"]["orientation"], message.pose.pose.orientation, "xyzw")
    copy(source["twist"]["linear"], message.twist.twist.linear)
    copy(source["twist"]["angular"], message.twist.twist.angular)
    return message


def to_scan(source):
    message = LaserScan(ranges=[float(it) for it in source["ranges"]])
    copy_time(source["header"]["stamp"], message.header.stamp)
    message.header.frame_id = source["frame"]
    message.angle_min, message.angle_max = float(source["angleMin"]), float(source["angleMax"])
    message.angle_increment = float(source["angleStep"])
    message.range_min, message.range_max = float(source["rangeMin"]), float(source["rangeMax"])
    return message


def from_twist(twist):
    vectors = {"linear": twist.linear, "angular": twist.angular}
    return {name: {"x": it.x, "y": it.y, "z": it.z} for name, it in vectors.items()}


# For each Gazebo type: the ROS type, its name, the direction, and the conversion.
PAIRS = {
    "gz.msgs.Clock": (Clock, "rosgraph_msgs/msg/Clock", "GZ_TO_ROS", to_clock),
    "gz.msgs.Odometry": (Odometry, "nav_msgs/msg/Odometry", "GZ_TO_ROS", to_odometry),
    "gz.msgs.LaserScan": (LaserScan, "sensor_msgs/msg/LaserScan", "GZ_TO_ROS", to_scan),
    "gz.msgs.Twist": (Twist, "geometry_msgs/msg/Twist", "ROS_TO_GZ", from_twist),
}


class Gazebo:
    """The server, which moves on by one period of odometry at each `step`. Topics have their ROS names."""

    def __init__(self, folder):
        self._log = folder / "gazebo.log"
        with self._log.open("w") as log:
            self._server = subprocess.Popen(
                [HARMONIC, "run", folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self._lines = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        self._steps = 0
        # The ROS types of the topics that come from Gazebo, and of those that go to it.
        self.outputs, self.inputs = {}, {}
        # The last message of each output.
        self.latest = {}
        # The pairs of models that have touched.
        self.contacts = set()

        self._entries = {
            it["ros_topic_name"]: it for it in yaml.safe_load((folder / "bridge.yaml").read_text())
        }
        self._ros_names = {it["gz_topic_name"]: name for name, it in self._entries.items()}
        for name, entry in self._entries.items():
            kind, *expected, _ = PAIRS[entry["gz_type_name"]]
            assert [entry["ros_type_name"], entry["direction"]] == expected
            is_output = entry["direction"] == "GZ_TO_ROS"
            (self.outputs if is_output else self.inputs)[name] = kind
            self._send(
                "subscribe" if is_output else "advertise", entry["gz_topic_name"], entry["gz_type_name"]
            )
        for topic in ElementTree.parse(folder / "world.sdf").iterfind(".//sensor/contact/topic"):
            self._send("subscribe", topic.text, "gz.msgs.Contacts")

    @property
    def time(self):
        return seconds(self.latest["/clock"].clock) if "/clock" in self.latest else 0.0

    def odometry(self, model):
        return self.latest[f"/{model}/odom"]

    def start(self):
        """Steps until every output has been heard. The lidars take some seconds to start."""
        deadline = time.monotonic() + PATIENCE
        while silent := self.outputs.keys() - self.latest.keys():
            assert time.monotonic() < deadline, f"Gazebo has not sent {silent}:\n{self._log.read_text()}"
            self.step({})

    def step(self, commands):
        """Takes a Twist for some of the inputs. Returns the newest message of each output that had one."""
        for name, twist in commands.items():
            entry = self._entries[name]
            self._send("publish", entry["gz_topic_name"], entry["gz_type_name"], from_twist(twist))
        self._steps += 1
        sec, nsec = divmod(self._steps * STEP, 10**9)
        end, until = Time(sec=sec, nanosec=nsec), {"runToSimTime": {"sec": sec, "nsec": nsec}}
        self._send("control", "/world/stgcs/control", "gz.msgs.WorldControl", until)

        awaited = {name for name, message in self.latest.items() if isinstance(message, Odometry)}
        texts = {}
        while awaited or "/clock" not in texts or self._convert("/clock", texts).clock != end:
            topic, text = self._next_line().split(" ", 1)
            if name := self._ros_names.get(topic):
                texts[name] = text
                awaited.discard(name)
            else:
                self._note_contacts(parse(text))
        fresh = {name: self._convert(name, texts) for name in texts}
        self.latest.update(fresh)
        return fresh

    def close(self):
        try:
            self._server.stdin.close()
            self._server.wait(PATIENCE)
        finally:
            self._server.kill()

    def _send(self, verb, name, kind, message=None):
        print(verb, name, kind, json.dumps(message), file=self._server.stdin, flush=True)

    def _read(self):
        for line in self._server.stdout:
            self._lines.put(line)
        self._lines.put("")

    def _next_line(self):
        line = self._lines.get(timeout=PATIENCE)
        assert line, f"Gazebo has ended:\n{self._log.read_text()}"
        return line

    def _convert(self, name, texts):
        return PAIRS[self._entries[name]["gz_type_name"]][-1](parse(texts[name]))

    def _note_contacts(self, message):
        for contact in message["contact"]:
            models = [contact[side]["name"].split("::")[0] for side in ("collision1", "collision2")]
            if "ground" not in models:
                self.contacts.add(tuple(sorted(models)))


@contextmanager
def running(folder):
    """Gazebo on the world in this folder, once it sends all of its topics."""
    with closing(Gazebo(folder)) as gazebo:
        gazebo.start()
        yield gazebo


class Bridge:
    """Steps Gazebo no faster than the nodes answer its odometry. It never runs faster than real time."""

    def __init__(self, ros, gazebo):
        self._ros, self._gazebo = ros, gazebo
        self._commands = {}
        self._publishers = {
            name: ros.node.create_publisher(kind, name, 10) for name, kind in gazebo.outputs.items()
        }
        for name, kind in gazebo.inputs.items():
            ros.node.create_subscription(
                kind, name, lambda it, name=name: self._commands.update({name: it}), 1
            )

    def step(self):
        answered, self._commands = self._commands, {}
        fresh = self._gazebo.step(answered)
        for name in sorted(fresh, key=lambda name: name != "/clock"):
            self._publishers[name].publish(fresh[name])
        sent = time.monotonic()

        def ready():
            waited = time.monotonic() - sent
            return waited > (0.001 if answered.keys() <= self._commands.keys() else ANSWER_TIME)

        self._ros.until(ready)
