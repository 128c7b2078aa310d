"""A stand-in for `nav2_msgs` where that is not installed: what the nodes use of it, with Jazzy's fields."""

import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ament_index_python import get_packages_with_prefixes

RESULT = "uint16 NONE=0\nuint16 error_code\nstring error_msg\n"
FEEDBACK = """geometry_msgs/PoseStamped current_pose
builtin_interfaces/Duration navigation_time
builtin_interfaces/Duration estimated_time_remaining
int16 number_of_recoveries
float32 distance_remaining
"""
FILES = {
    "action/NavigateToPose.action": "geometry_msgs/PoseStamped pose\nstring behavior_tree\n"
    f"---\n{RESULT}---\n{FEEDBACK}",
    "action/NavigateThroughPoses.action": "geometry_msgs/PoseStamped[] poses\nstring behavior_tree\n"
    f"---\n{RESULT}---\n{FEEDBACK}int16 number_of_poses_remaining\n",
    "action/FollowWaypoints.action": "uint32 number_of_loops\nuint32 goal_index\n"
    f"geometry_msgs/PoseStamped[] poses\n---\nMissedWaypoint[] missed_waypoints\n{RESULT}"
    "---\nuint32 current_waypoint\n",
    "msg/MissedWaypoint.msg": "uint32 index\ngeometry_msgs/PoseStamped goal\nuint16 error_code\n",
    "msg/CostmapFilterInfo.msg": "std_msgs/Header header\nuint8 type\nstring filter_mask_topic\n"
    "float32 base\nfloat32 multiplier\n",
    "package.xml": """<package format="3">
  <name>nav2_msgs</name>
  <version>0.0.0</version>
  <description>What stgcs_planner uses of it</description>
  <maintainer email="maintainers@example.invalid">stgcs_planner</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)
set(CMAKE_INSTALL_RPATH "${CMAKE_INSTALL_PREFIX}/lib")
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" msg/* action/*)
rosidl_generate_interfaces(nav2_msgs ${interfaces} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
""",
}


def build(prefix):
    with tempfile.TemporaryDirectory() as source:
        for name, text in FILES.items():
            Path(source, name).parent.mkdir(exist_ok=True)
            Path(source, name).write_text(text)
        folder = f"{source}/build"
        for command in [
            ["-S", source, "-B", folder, f"-DCMAKE_INSTALL_PREFIX={prefix}", "-DBUILD_TESTING=OFF"],
            ["--build", folder, "--parallel", str(os.cpu_count()), "--target", "install"],
        ]:
            subprocess.run(["cmake", *command], check=True)
    (prefix / ".complete").touch()


def provide(checkout, monkeypatch):
    """Lets this process, and those that it starts during one test, find the package."""
    if "nav2_msgs" in get_packages_with_prefixes():
        return
    digest = hashlib.sha256(repr((FILES, sys.executable)).encode()).hexdigest()[:16]
    prefix = checkout / "build" / f"nav2_msgs-{digest}"
    if not (prefix / ".complete").exists():
        build(prefix)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(prefix / "lib"), prepend=":")
    monkeypatch.syspath_prepend(next(prefix.glob("**/*-packages")))
    # This process read its library path when it started.
    for library in prefix.glob("lib/*typesupport*.so"):
        ctypes.CDLL(str(library))
