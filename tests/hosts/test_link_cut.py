"""The planner on one host and the robots on another. A host is a network namespace with its own /dev/shm."""

import os
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped

from harness import BEST_EFFORT, PATIENCE, PROGRAMS
from messages import pose
from recording import Recording
from worlds import generate, goals_of

# Simulated seconds. The link is cut while the robots converge on the passage.
CUT, RESTORED = 4, 11
NEW_GOAL = (2.6, 3.0)


def ip(*words, host=()):
    search_path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    return subprocess.check_output([*host, "ip", *words], text=True, env={**os.environ, "PATH": search_path})


@pytest.fixture
def planner_host(monkeypatch):
    """A second host on a cable to this one. Gives the words that run a command there."""
    interfaces = [name for _, name in socket.if_nameindex()]
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    assert not routes, f"this test needs a network namespace of its own, and found {interfaces}"
    prepare = "mount -t tmpfs tmpfs /dev/shm && echo ready && exec cat"
    command = ["unshare", "--net", "--mount", "sh", "-c", prepare]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        host = ["nsenter", f"--target={holder.pid}", "--net", "--mount"]
        ip("link", "add", "robots", "type", "veth", "peer", "name", "planner", "netns", str(holder.pid))
        ip("link", "set", "lo", "up", host=host)
        ends = [("robots", "192.0.2.1/24", ()), ("planner", "192.0.2.2/24", host)]
        for end, address, where in ends:
            ip("address", "add", address, "dev", end, host=where)
            ip("link", "set", end, "up", host=where)
        # DDS never uses an interface that was not yet running when it started.
        deadline = time.monotonic() + PATIENCE
        while not all("state UP" in ip("link", "show", end, host=where) for end, _, where in ends):
            assert time.monotonic() < deadline, "the link did not come up"
            time.sleep(0.1)
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
        yield host
        ip("link", "delete", "robots")


def share_clock(ros, host):
    """Gives the other host the simulator's time by a way that the cut spares, as its clock would run on."""
    relay = [sys.executable, str(Path(__file__).with_name("clock_relay.py"))]
    ros.run(["sh", "-c", f"{shlex.join([*relay, 'read'])} | {shlex.join([*host, *relay, 'write'])}"])


def test_a_cut_link_stops_the_robots_with_no_collision_and_then_all_arrive(planner_host, ros):
    # A robot that is cut off stands still, and could not dodge the cart.
    parameters = generate("crossing", "mixed", ros.folder, "--no-lidars", obstacles=[])
    run = Recording(ros.node, parameters)
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics", BEST_EFFORT)
    share_clock(ros, planner_host)
    options = ["--ros-args", "--params-file", parameters, "-r", "/clock:=host_clock"]
    ros.run([*planner_host, PROGRAMS / "region_node", *options])
    planner = ros.run([*planner_host, PROGRAMS / "planner_node", *options])
    ros.start("sim_node", parameters)
    goal_pose = ros.publisher(PoseStamped, "r1/goal_pose")
    # The scenario begins once the followers are there.
    ros.until(lambda: run.hears_all and diagnostics, "the simulator and the planner")
    ros.start("follower_node", parameters)

    ros.until(lambda: run.elapsed > CUT, "the robots to set off", timeout=300)
    assert not all(robot.still for robot in run.robots.values())
    ip("link", "set", "planner", "down", host=planner_host)
    ros.until(lambda: run.elapsed > CUT + 1, timeout=300)
    assert diagnostics
    diagnostics.clear()
    ros.until(lambda: run.elapsed > RESTORED, timeout=300)
    assert not diagnostics, "the link was not cut"
    assert "silent" in planner.output
    assert all(robot.moved < run.start + CUT + 3 for robot in run.robots.values()), "a robot drove on"
    ip("link", "set", "planner", "up", host=planner_host)

    # On a slow machine the cut outlasts DDS's lease, and goals are lost until the hosts meet again.
    ros.node.create_timer(1.0, lambda: goal_pose.publish(pose(*NEW_GOAL)))
    goals = {**goals_of("crossing"), "r1": NEW_GOAL}

    def at_goal(robot):
        return robot.arrived and abs(robot.motion.places[-1] - complex(*goals[robot.name])) < 0.03

    ros.until(lambda: all(map(at_goal, run.robots.values())), "all to arrive", timeout=600)
    gap, one, other = run.closest_pair()
    print(f"{run.elapsed:.1f} s, {run.replans} replans, least gap {gap:.3f} m")
    assert gap > 0, f"{one.name} hit {other.name}"
