"""Builds messages from plain numbers, and measures the trajectories that come back."""

import math
from itertools import pairwise

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header
from stgcs_planner.msg import (
    ConvexRegion,
    ConvexRegions,
    ObstacleTrack,
    RobotGoal,
    RobotGoals,
    Waypoint,
)
from tf2_msgs.msg import TFMessage


def stamp(time):
    return Time(sec=math.floor(time), nanosec=min(round(time % 1 * 1e9), 999_999_999))


def seconds(time):
    """A Time or a Duration as a number."""
    return time.sec + time.nanosec * 1e-9


def header(frame="map", time=0.0):
    return Header(frame_id=frame, stamp=stamp(time))


def point(x, y):
    return Point(x=float(x), y=float(y))


def orientation(heading):
    return Quaternion(z=math.sin(heading / 2), w=math.cos(heading / 2))


def pose(x, y, heading=0.0, frame="map", time=0.0):
    return PoseStamped(
        header=header(frame, time), pose=Pose(position=point(x, y), orientation=orientation(heading))
    )


def odometry(x, y, heading=0.0, frame="map", time=0.0, velocity=(0, 0)):
    """The velocity is in the robot's own frame."""
    message = Odometry(header=header(frame, time))
    message.pose.pose = pose(x, y, heading).pose
    message.twist.twist.linear.x, message.twist.twist.linear.y = map(float, velocity)
    return message


def transform(parent, child, x, y, heading=0.0, time=0.0):
    link = TransformStamped(header=header(parent, time), child_frame_id=child)
    link.transform.translation.x, link.transform.translation.y = float(x), float(y)
    link.transform.rotation = orientation(heading)
    return TFMessage(transforms=[link])


def rectangle(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return ConvexRegion(vertices=[point(*corner) for corner in corners])


def regions(*boxes, clearance=0.0, frame="map"):
    return ConvexRegions(
        header=header(frame), clearance=clearance, regions=[rectangle(*box) for box in boxes]
    )


def goals(frame="map", time=0.0, **positions):
    named = [RobotGoal(robot=robot, position=point(*position)) for robot, position in positions.items()]
    return RobotGoals(header=header(frame, time), goals=named)


def waypoints(*points):
    """From (t, x, y)."""
    return [Waypoint(stamp=stamp(time), position=point(x, y)) for time, x, y in points]


def track(name, radius, *points, velocity=(0, 0)):
    message = ObstacleTrack(id=name, radius=float(radius), waypoints=waypoints(*points))
    message.velocity.x, message.velocity.y = map(float, velocity)
    return message


def motion(message):
    """The (t, x, y) of a trajectory's or a track's waypoints."""
    return [(seconds(point.stamp), point.position.x, point.position.y) for point in message.waypoints]


def position(message, time):
    points = motion(message)
    for (t0, x0, y0), (t1, x1, y1) in pairwise(points):
        if t0 <= time <= t1:
            part = (time - t0) / (t1 - t0)
            return x0 + (x1 - x0) * part, y0 + (y1 - y0) * part
    return points[0 if time < points[0][0] else -1][1:]


def separation(first, second, since=-math.inf):
    """The least distance between two motions from `since` on, in continuous time."""
    times = sorted({max(time, since) for time, _, _ in motion(first) + motion(second)})
    gaps = [complex(*position(first, time)) - complex(*position(second, time)) for time in times]
    least = abs(gaps[0])
    for gap, then in pairwise(gaps):
        part = min(max((gap / (gap - then)).real, 0), 1) if gap != then else 0
        least = min(least, abs(gap + (then - gap) * part))
    return least


def top_speed(message, since=-math.inf):
    """The greatest speed on the segments that begin at `since` or later and last a millisecond or more."""
    segments = [(a, b) for a, b in pairwise(motion(message)) if a[0] >= since and b[0] - a[0] >= 1e-3]
    return max((math.dist(a[1:], b[1:]) / (b[0] - a[0]) for a, b in segments), default=0.0)
