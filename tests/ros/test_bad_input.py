"""A bad message is dropped with its cause, and the last good state stays."""

import math
import time

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from stgcs_planner.msg import ConvexRegion, ConvexRegions, ObstacleTracks
from tf2_msgs.msg import TFMessage

import messages
from harness import LATCHED
from messages import point, track
from team import APART, CROSSING, HALL, Team


def test_malformed_and_oversized_messages_change_nothing(ros):
    team = Team(ros, velocity={"max_speed": 0.1})
    trajectories = team.send(**CROSSING)
    obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
    poses, odometry = ros.publisher(PoseStamped, "r0/goal_pose"), ros.publisher(Odometry, "r0/odom")
    now, dent = time.time(), [point(0, 0), point(4, 0), point(2, 1), point(4, 4), point(0, 4)]

    def tracks(*tracks):
        return ObstacleTracks(tracks=tracks)

    for publisher, message, cause in [
        (
            team.regions,
            ConvexRegions(regions=[ConvexRegion(vertices=dent)]),
            "regions[0]: the region is not convex",
        ),
        (team.regions, messages.regions(HALL, (0, 0, math.nan, 1)), "regions[1]: NaN"),
        (team.regions, ConvexRegions(), "there are none"),
        (team.regions, messages.regions((0, 0, 1, 1), clearance=math.nan), "clearance"),
        (team.goals, messages.goals(r0=(2, 2), ghost=(1, 1)), "ghost"),
        (team.goals, messages.goals(r1=(math.inf, 1)), "r1: inf"),
        (poses, messages.pose(math.nan, 1), "r0: NaN"),
        (poses, messages.pose(2, 2, heading=math.nan), "orientation"),
        (odometry, messages.odometry(math.nan, 1), "position: NaN"),
        (obstacles, tracks(track("empty", 0.3)), "at least one waypoint"),
        (obstacles, tracks(track("backwards", 0.3, (now + 1, 5, 3), (now, 5, 4))), "times must rise"),
        (obstacles, tracks(track("hollow", -1, (now, 5, 3))), "radius"),
        (obstacles, tracks(track("wild", 0.3, (now, 5, 3), velocity=(math.nan, 0))), "velocity"),
        (obstacles, tracks(*[track("crowd", 0.3, (now, 5, 3))] * 2001), "the limit is 2000"),
    ]:
        publisher.publish(message)
        ros.logged(f"dropped a message on {publisher.topic_name.lstrip('/')}", cause)

    assert "dropped a message" in team.health("inputs")[0].message
    assert team.bound_for(**CROSSING) == trajectories
    team.send(r2=(8, 5))
    assert team.least_separation() >= APART


def test_a_bad_track_is_dropped_alone_and_named(ros):
    team = Team(ros, {"r0": (1, 3)})
    obstacles = ros.publisher(ObstacleTracks, "obstacles", listeners=2)
    # In another frame, so that the bad numbers pass through the transform too.
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(messages.transform("map", "camera", 1, 0))
    ros.spin(0.5)
    now = time.time()
    person = track("person", 0.5, (now, 4, 3))
    for bad, cause in [
        (track("empty", 0.3), "at least one waypoint"),
        (track("backwards", 0.3, (now + 1, 5, 3), (now, 5, 4)), "times must rise"),
        (track("hollow", -1, (now, 5, 3)), "radius"),
        (track("nowhere", 0.3, (now, math.nan, 3)), "NaN"),
        (track("wild", 0.3, (now, 5, 3), velocity=(math.nan, 0)), "velocity"),
    ]:
        obstacles.publish(ObstacleTracks(header=messages.header("camera", time.time()), tracks=[bad, person]))
        ros.logged(bad.id, cause)

    ros.node.create_timer(
        0.1, lambda: obstacles.publish(ObstacleTracks(header=messages.header("camera"), tracks=[bad, person]))
    )
    (trajectory,) = team.send(r0=(9, 3))
    assert messages.separation(trajectory, track("person", 0.5, (now, 5, 3))) >= 0.75


def test_a_flood_takes_bounded_memory_and_the_last_word_is_kept(ros):
    team = Team(ros)
    obstacles, odometry = (
        ros.publisher(ObstacleTracks, "obstacles", listeners=2),
        ros.publisher(Odometry, "r1/odom"),
    )
    now = time.time()
    crowd = [track(f"far{n}", 0.1, *[(now + t, 100 + n, t) for t in range(20)]) for n in range(100)]
    report, standing = ObstacleTracks(tracks=crowd), messages.odometry(9, 3)
    raw = serialize_message(report)

    def flood():
        for count in range(1500):
            obstacles.publish(raw)
            odometry.publish(standing)
            team.goals.publish(
                messages.goals(r0=(2 + count % 5, 5), **({f"ghost{count}": (1, 1)} if count % 2 else {}))
            )
        team.send(r0=(3, 4))
        return team.process.memory

    first = flood()
    # The two floods after it hold about 200 MB.
    flood()
    assert flood() < first + 20
    assert sum("ghost" in log.msg for log in ros.logs) <= 50 * (2 + (time.time() - now) // 5)
