"""Vehicles that we did not write, directed through a real broker."""

import math
import signal
import subprocess

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool
from stgcs_planner.msg import RobotStatus

import messages
from team import Team, parameters
from vendor_fleet import Broker, Vehicles, free_port

PLACES = {"r0": (1, 3), "r1": (9, 3)}
SWAPPED = {"r0": (9, 3), "r1": (1, 3)}


class Floor:
    """Two vehicles, which are planned with 1 m/s, set out to swap places."""

    def __init__(self, ros, speed=1.0):
        self.ros, self.broker = ros, Broker(ros)
        self.vehicles = Vehicles(ros, self.broker, PLACES, speed)
        self.team = Team(ros, dict.fromkeys(PLACES), **self.broker.parameters(PLACES))
        self.master = ros.start("vda5050_node", self.team.parameters)
        self.team.send(**SWAPPED)
        ros.until(lambda: any(it["r0"][0] > 2.5 for it in self.vehicles.history[-1:]), "r0 to drive")

    def arrive(self):
        for name in PLACES:
            self.team.status(name, RobotStatus.ARRIVED)
        self.ros.spin(0.2)
        history = self.vehicles.history
        assert all(math.dist(history[-1][name], goal) < 0.05 for name, goal in SWAPPED.items())
        assert min(math.dist(it["r0"], it["r1"]) for it in history) > self.team.parameters["safe_radius"]
        assert "Drop inbound message" not in self.vehicles.output


@pytest.mark.parametrize("speed", [0.6, 2.0])
def test_vehicles_swap_places_whatever_their_real_speed(ros, speed):
    Floor(ros, speed).arrive()


def test_the_work_goes_on_after_each_part_has_restarted_in_mid_order(ros):
    floor = Floor(ros, 0.6)

    def drive_on():
        x = floor.vehicles.history[-1]["r0"][0]
        ros.until(lambda: floor.vehicles.history[-1]["r0"][0] > x + 0.3, "r0 to drive on")

    floor.broker.process.stop(signal.SIGKILL)
    assert (
        "no connection to the broker" in floor.team.status("r0", RobotStatus.BLOCKED, "vehicle_fault").message
    )
    floor.broker.start()
    floor.team.status("r0", RobotStatus.MOVING)
    drive_on()

    floor.master.stop(signal.SIGKILL)
    floor.master = ros.start("vda5050_node", floor.team.parameters)
    ros.until(lambda: "connected to the broker" in floor.master.output, "the master control")
    drive_on()

    floor.vehicles.restart()
    floor.arrive()


def test_a_vehicle_is_held_and_turns_on_the_spot_as_any_robot_does(ros):
    floor, odometry = Floor(ros), ros.listen(Odometry, "r0/odom")
    ros.until(lambda: any(0.8 < it.twist.twist.linear.x < 1.2 for it in odometry), "its speed")
    assert ros.call(SetBool, "r0/hold", SetBool.Request(data=True)).success
    floor.team.status("r0", RobotStatus.BLOCKED, "held")
    ros.until(lambda: len({tuple(it["r0"]) for it in floor.vehicles.history[-10:]}) == 1, "r0 to stand")
    assert floor.vehicles.history[-1]["r0"][0] < 8
    ros.call(SetBool, "r0/hold", SetBool.Request(data=False))
    floor.arrive()

    ros.publisher(PoseStamped, "r0/goal_pose").publish(messages.pose(9, 3, heading=2.0))
    ros.until(lambda: abs(odometry[-1].pose.pose.orientation.z - math.sin(1.0)) < 0.01, "r0 to turn")
    floor.arrive()


def test_a_bad_message_is_dropped_and_named(ros):
    floor = Floor(ros)
    floor.broker.publish("uagv/v2/acme/r0/state", '{"driving": ')
    ros.logged("dropped a message of r0 on uagv/v2/acme/r0/state", "not valid")
    floor.broker.publish("uagv/v2/acme/r1/visualization", " " * 3_000_000)
    ros.logged("dropped a message of r1", "3000000 bytes")
    floor.arrive()
    assert "no connection" not in floor.master.output


def test_a_serial_number_cannot_change_a_topic(ros):
    vehicle = {"vda5050": {"manufacturer": "acme", "serial_number": "+/#"}}
    process = ros.start("vda5050_node", parameters({"r0": None}, robot={"r0": vehicle}))
    assert process.wait() != 0 and "robot.r0.vda5050.serial_number" in process.output


def certificate(folder, name):
    """One that is signed by itself, for 127.0.0.1, and its key."""
    files = folder / f"{name}.pem", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=broker"
    extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=critical,CA:false"]
    subprocess.run([*command.split(), *extensions, "-out", files[0], "-keyout", files[1]], check=True)
    return files


def test_a_broker_with_tls_and_a_password(ros):
    (own, key), (other, _) = certificate(ros.folder, "own"), certificate(ros.folder, "other")
    port, users = free_port(), ros.folder / "users"
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "master", "s3cret"], check=True)
    broker = Broker(ros, f"listener {port} 127.0.0.1\ncertfile {own}\nkeyfile {key}\npassword_file {users}\n")

    for trusted, password, outcome in [
        (other, "s3cret", "certificate"),
        (own, "s3cret!", "NotAuthorized"),
        (own, "s3cret", "connected to the broker"),
    ]:
        settings = parameters({"r0": None}, **broker.parameters(["r0"]))
        settings["vda5050"] = {"broker": f"mqtts://127.0.0.1:{port}", "ca_file": str(trusted)}
        credentials = {"STGCS_MQTT_USERNAME": "master", "STGCS_MQTT_PASSWORD": password, "RUST_LOG": "trace"}
        process = ros.start("vda5050_node", settings, "--log-level", "debug", environment=credentials)
        ros.until(lambda process=process, outcome=outcome: outcome in process.output, outcome)
        assert process.stop() == 0 and "s3cret" not in process.output
        assert ("connected to" in process.output) == ("connected" in outcome)
