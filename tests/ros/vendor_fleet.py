"""Another maker's vehicles, behind a real broker on loopback. `vendor/install` installs both."""

import json
import os
import shutil
import signal
import socket
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stgcs_planner"
MODULES = CACHE / "vda-5050-lib-1.4.0" / "node_modules"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Broker:
    """Mosquitto, with one listener that is open to all, and any further `settings`."""

    def __init__(self, ros, settings=""):
        self.ros, self.port, self.file = ros, free_port(), ros.folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # Started by root, it would become a user who cannot read the test's files.
        general = "user root\nper_listener_settings true\nset_tcp_nodelay true\n"
        self.file.write_text(f"{general}listener {self.port} 127.0.0.1\nallow_anonymous true\n{settings}")
        self.start()

    def start(self):
        self.process = self.ros.run([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", self.file])
        self.ros.until(lambda: " running" in self.process.output, "the broker")

    def publish(self, topic, text):
        file = self.ros.folder / "payload"
        file.write_text(text)
        command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", self.port, "-t", topic, "-f", file]
        assert self.ros.run(command).wait() == 0

    def parameters(self, names):
        """Those that make these robots the broker's vehicles."""
        robots = {name: {"vda5050": {"manufacturer": "acme", "serial_number": name}} for name in names}
        return {"vda5050": {"broker": self.url}, "robot": robots}


class Vehicles:
    """Virtual vehicles of vda-5050-lib, in one process."""

    def __init__(self, ros, broker, places, speed):
        self.ros, self.broker, self.speed, self.runs = ros, broker, speed, []
        self.start(places)

    def start(self, places):
        script = Path(__file__).parent / "vendor" / "vehicles.js"
        command = ["node", script, self.broker.url, self.speed, json.dumps(places)]
        self.runs.append(self.ros.run(command, {"NODE_PATH": str(MODULES)}))

    def restart(self):
        """They start again where they are, and know nothing of their orders."""
        self.runs[-1].stop(signal.SIGKILL)
        self.start(self.history[-1])

    @property
    def output(self):
        return "".join(run.output for run in self.runs)

    @property
    def history(self):
        """Where they have really been, ten times a second."""
        return [json.loads(line) for line in self.output.splitlines() if line.endswith("]}")]
