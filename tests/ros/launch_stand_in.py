"""A stand-in for `ros2 launch`, which the wheels lack: `launch_stand_in.py PACKAGE FILE [NAME:=VALUE...]`.

It evaluates the installed launch file and starts the nodes that it names. It has only the few names that
the launch files use, so it shows that their logic and the nodes fit, not that the real `launch` takes them.
"""

import runpy
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import yaml
from ament_index_python import get_package_prefix, get_package_share_directory


@dataclass
class DeclareLaunchArgument:
    name: str
    default_value: str
    description: str
    choices: list | None = None

    def perform(self, context):
        value = context.setdefault(self.name, self.default_value)
        assert self.choices is None or value in self.choices
        return []


@dataclass
class LaunchConfiguration:
    name: str

    def perform(self, context):
        return context[self.name]


@dataclass
class OpaqueFunction:
    function: object

    def perform(self, context):
        return [node for action in self.function(context) for node in action.perform(context)]


@dataclass
class IncludeLaunchDescription:
    file: str
    launch_arguments: object = ()

    def perform(self, context):
        context.update(self.launch_arguments)
        actions = runpy.run_path(self.file)["generate_launch_description"]()
        return [node for action in actions for node in action.perform(context)]


@dataclass
class GroupAction:
    actions: list

    def perform(self, context):
        own = dict(context)
        return [node for action in self.actions for node in action.perform(own)]


@dataclass
class PushROSNamespace:
    namespace: str

    def perform(self, context):
        context["ros_namespace"] = f"{context.get('ros_namespace', '')}/{self.namespace}"
        return []


@dataclass
class Node:
    package: str
    executable: str
    name: str = ""
    namespace: str = ""
    parameters: list = field(default_factory=list)
    arguments: list = field(default_factory=list)
    remappings: list = field(default_factory=list)
    output: str = "log"
    on_exit: object = None

    def perform(self, context):
        self.namespace = f"{context.get('ros_namespace', '')}/{self.namespace}"
        return [self]

    def command(self, folder):
        namespace = "/" + self.namespace.strip("/")
        program = Path(get_package_prefix(self.package), "lib", self.package, self.executable)
        command = [
            program,
            *self.arguments,
            "--ros-args",
            "-r",
            f"__ns:={namespace}",
            "-r",
            f"__node:={self.name}",
            *(word for old, new in self.remappings for word in ("-r", f"{old}:={new}")),
        ]
        for source in self.parameters:
            if isinstance(source, dict):
                section = {f"{namespace.rstrip('/')}/{self.name}": {"ros__parameters": source}}
                source = folder / f"{self.name}.yaml"
                source.write_text(yaml.safe_dump(section))
            command += ["--params-file", source]
        return command


@dataclass
class ExecuteProcess:
    cmd: list
    name: str = ""
    output: str = "log"
    additional_env: dict = field(default_factory=dict)
    on_exit: object = None

    def perform(self, context):
        return [self]

    def command(self, _folder):
        return ["env", *(f"{name}={value}" for name, value in self.additional_env.items()), *self.cmd]


def nodes_of(package, file, arguments):
    sys.modules.update(
        {
            "launch": SimpleNamespace(Action=object, LaunchContext=dict, LaunchDescription=list),
            "launch.actions": SimpleNamespace(
                DeclareLaunchArgument=DeclareLaunchArgument,
                ExecuteProcess=ExecuteProcess,
                GroupAction=GroupAction,
                IncludeLaunchDescription=IncludeLaunchDescription,
                OpaqueFunction=OpaqueFunction,
                Shutdown=object,
            ),
            "launch.launch_description_sources": SimpleNamespace(PythonLaunchDescriptionSource=str),
            "launch.substitutions": SimpleNamespace(LaunchConfiguration=LaunchConfiguration),
            "launch_ros.actions": SimpleNamespace(Node=Node, PushROSNamespace=PushROSNamespace),
        }
    )
    context = dict(argument.split(":=", 1) for argument in arguments)
    return IncludeLaunchDescription(f"{get_package_share_directory(package)}/launch/{file}").perform(context)


def main(package, file, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        actions = nodes_of(package, file, arguments)
        children = {subprocess.Popen(action.command(Path(folder))): action for action in actions}
        # Ctrl-C reaches the whole process group, and so the nodes.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        vital = [child for child, action in children.items() if action.on_exit] or children
        while all(child.poll() is None for child in vital):
            time.sleep(0.05)
        # As `Shutdown` does, this signals each process, but not that one's own children.
        for child in children:
            child.send_signal(signal.SIGINT)
        return max(child.wait() for child in children)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
