"""Runs the installed nodes, and talks to them through rclpy. Tests take the `ros` fixture."""

import ctypes
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import rclpy
import yaml
from ament_index_python import get_package_prefix, get_package_share_directory
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PROGRAMS = Path(get_package_prefix("stgcs_planner")) / "lib" / "stgcs_planner"
SHARE = Path(get_package_share_directory("stgcs_planner"))

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Hears a latched publisher's last message, and misses none of those after it.
HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=100)
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# Seconds. Only a failing test waits this long.
PATIENCE = 60.0


class Process:
    """A program under test, in a process group of its own."""

    def __init__(self, command, log, environment=None):
        self._log = log
        with log.open("w") as file:
            self._child = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                env={**os.environ, "ROS_LOG_DIR": str(log.parent / "log"), **(environment or {})},
                start_new_session=True,
            )
        self.pid = self._child.pid

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def running(self):
        return self._child.poll() is None

    @property
    def memory(self):
        """The most that it has had resident, in megabytes."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024

    @contextmanager
    def held_up(self):
        """Halts its main thread, as a busy machine may. The middleware's threads go on receiving."""
        seize, interrupt, detach = 0x4206, 0x4207, 17
        ptrace = ctypes.CDLL(None, use_errno=True).ptrace
        if ptrace(seize, self.pid, None, None) != 0:
            pytest.skip(f"this machine does not allow ptrace: {os.strerror(ctypes.get_errno())}")
        try:
            ptrace(interrupt, self.pid, None, None)
            os.waitpid(self.pid, 0)
            yield
        finally:
            ptrace(detach, self.pid, None, None)

    def wait(self):
        return self._child.wait(PATIENCE)

    def stop(self, how=signal.SIGINT):
        """Signals it, and returns its exit code."""
        if self.running:
            os.killpg(self.pid, how)
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            raise


class Ros:
    """One rclpy node. Callbacks and timers run only inside `until` and `spin`."""

    def __init__(self, folder):
        self.folder = folder
        self._processes = []
        self._context = rclpy.Context()
        rclpy.init(context=self._context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self.node = rclpy.create_node("test", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.logs = self.listen(Log, "/rosout", HISTORY)

    def close(self):
        try:
            for process in self._processes:
                process.stop()
                print(process.output)
        finally:
            self._executor.shutdown()
            self.node.destroy_node()
            rclpy.shutdown(context=self._context)
        assert not any("panicked" in process.output for process in self._processes)

    def run(self, command, environment=None):
        """Starts a command, which is stopped when the test ends."""
        self._processes.append(Process(command, self.folder / f"{len(self._processes)}.out", environment))
        return self._processes[-1]

    def start(self, program, parameters=None, *arguments, environment=None):
        """Starts an installed node. `parameters` is a dict or a file; `arguments` follow --ros-args."""
        if isinstance(parameters, dict):
            parameters = self.parameter_file(parameters)
        files = ["--params-file", parameters] if parameters else []
        return self.run([PROGRAMS / program, "--ros-args", *files, *arguments], environment)

    def parameter_file(self, parameters):
        path = self.folder / f"{len(self._processes)}.yaml"
        dumper = type("Dumper", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})  # rcl reads none.
        path.write_text(yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=dumper))
        return path

    def until(self, condition, what="the condition", timeout=PATIENCE):
        """Spins until `condition()` is true, and returns its value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
            self._executor.spin_once(timeout_sec=0.01)
        return value

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end, timeout=seconds + PATIENCE)

    def result(self, future):
        self.until(future.done, "an answer")
        return future.result()

    def logged(self, *parts):
        """Waits for a message on /rosout that has all these parts, and returns it."""

        def found():
            return next((log for log in self.logs if all(part in log.msg for part in parts)), None)

        return self.until(found, f"a log with {parts}")

    def listen(self, kind, topic, qos=RELIABLE):
        """A list to which the topic's messages are added."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos=RELIABLE, listeners=1):
        """A publisher, once that many subscriptions have found it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= listeners, f"a subscriber to {topic}")
        return publisher

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready, service)
        response = self.result(client.call_async(request))
        self.node.destroy_client(client)
        return response

    def set_parameter(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def get_parameter(self, node, name):
        response = self.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=[name]))
        return parameter_value_to_python(response.values[0])


@pytest.fixture
def ros(tmp_path):
    harness = Ros(tmp_path)
    yield harness
    harness.close()
