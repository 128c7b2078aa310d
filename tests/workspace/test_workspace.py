"""The package as a robotics team builds it: in the src/ of a colcon workspace, with none of our scripts."""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python import get_package_prefix

import floor_plan
import launch_stand_in
import messages
from team import Team, parameters


def copy_sources(checkout, target):
    """What a clone has, and the changes that are not committed yet."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=checkout, text=True).split("\0"):
        if (checkout / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(checkout / name, target / name)


def ros_alone():
    """This environment, without the checkout's own build."""
    built = get_package_prefix("stgcs_planner")
    return {
        name: ":".join(part for part in value.split(":") if not part.startswith(built))
        for name, value in os.environ.items()
        if name != "CARGO_TARGET_DIR"
    }


def test_a_clone_builds_and_its_nodes_run_with_the_sources_gone(ros, pytestconfig):
    workspace, environment = ros.folder / "workspace", ros_alone()
    copy_sources(pytestconfig.rootpath, workspace / "src" / "stgcs_planner")
    # The other ROS tests run optimised nodes, built by the same CMake rules. Here it would only cost time.
    unoptimised = {**environment, "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0"}
    subprocess.run(["colcon", "build"], cwd=workspace, env=unoptimised, check=True)
    shutil.rmtree(workspace / "src")
    shutil.rmtree(workspace / "build")

    sourced = ["bash", "-c", '. "$0/install/setup.bash" && exec "$@"', workspace]
    arguments = [
        f"params_file:={ros.parameter_file(parameters(time_limit=5))}",
        f"map:={floor_plan.write_map(ros.folder)}",
    ]
    launch = [sys.executable, launch_stand_in.__file__, "stgcs_planner", "planner.launch.py", *arguments]
    process = ros.run([*sourced, *launch], environment)
    (trajectory,) = Team(ros, floor=None, start=False).send(r0=(8, 1))
    assert messages.position(trajectory, math.inf) == (8, 1)

    nodes = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    assert len(nodes) == 3
    for node in nodes:
        assert Path(f"/proc/{node}/exe").resolve().is_relative_to(workspace)
        assert get_package_prefix("stgcs_planner") not in Path(f"/proc/{node}/maps").read_text()
    assert process.stop() == 0


def test_package_xml_asks_a_robot_for_no_simulator_and_names_each_package_that_is_bound(pytestconfig):
    manifest = ElementTree.parse(pytestconfig.rootpath / "package.xml").getroot()
    always = {it.text for it in manifest if it.tag.endswith("depend") and "condition" not in it.attrib}
    assert not [name for name in always if re.search("gz|rviz|bringup", name)]
    script = (pytestconfig.rootpath / "scripts" / "parts" / "cargo-ros").read_text()
    bound = set(re.findall(r"^    (\w+)/", script, re.MULTILINE))
    assert "nav_msgs" in bound and bound <= {it.text for it in manifest.iter("depend")}


def test_package_xml_names_every_ros_library_that_the_nodes_link(pytestconfig):
    manifest = ElementTree.parse(pytestconfig.rootpath / "package.xml")
    declared = {"stgcs_planner", *(element.text for element in manifest.iter("depend"))}
    linked = set()
    for program in Path(get_package_prefix("stgcs_planner"), "lib", "stgcs_planner").glob("*_node"):
        table = subprocess.check_output(["readelf", "--dynamic", program], text=True).splitlines()
        linked |= {line.split("[lib")[1].split(".so")[0].split("__")[0] for line in table if "[lib" in line}
    # The wheels have one middleware, under the name that otherwise chooses among them.
    assert "rcl" in linked
    assert linked - declared <= {"c", "m", "gcc_s", "rmw_fastrtps_cpp"}
