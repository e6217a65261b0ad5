"""The servers under test, and a bare OPTIONS to ask any of them how it is."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import numpy as np
import pytest

from .network import eventually, program, stop
from .sipp import Sipp

NAMEDIAL = [sys.executable, "-c", "from namedial.app.cli import main; main()"]


def raw_request(method, sender, *headers, call_id=None, body=b""):
    host, port = sender.getsockname()
    lines = [
        f"{method} sip:411@127.0.0.1 SIP/2.0",
        f"Via: SIP/2.0/UDP {host}:{port};rport;branch=z9hG4bK{uuid.uuid4().hex}",
        f"From: <sip:probe@{host}>;tag=1",
        "To: <sip:411@127.0.0.1>",
        f"Call-ID: {call_id or uuid.uuid4().hex}",
        f"CSeq: 1 {method}",
        f"Contact: <sip:probe@{host}:{port}>",
        "Max-Forwards: 70",
        *headers,
        f"Content-Length: {len(body)}",
    ]
    return "\r\n".join([*lines, "", ""]).encode("latin-1") + body


def options(network, port):
    """The status of the reply, or None if there is none soon."""
    with network.socket() as probe:
        probe.settimeout(0.5)
        probe.sendto(raw_request("OPTIONS", probe), ("127.0.0.1", port))
        try:
            return int(probe.recv(4096).split()[1])
        except TimeoutError:
            return None


class Server:
    def __init__(self, network, folder):
        if not importlib.util.find_spec("pjsua2"):
            pytest.skip("needs pjsua2")
        self.network, self.folder = network, Path(tempfile.mkdtemp(dir=folder))
        self.port = network.port()

    def _start(self, command, **options):
        with (self.folder / "log").open("w") as log:
            self.process = self.network.start(command, stdout=log, stderr=log, **options)

    def _running(self):
        assert self.process.poll() is None, self.log
        return True

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def sipp(self, service, *steps, **options):
        return Sipp(self.network, self.folder, self.port, service, *steps, **options)

    def options(self):
        return options(self.network, self.port)

    def children(self, module=""):
        """Those that run a module whose name ends so."""
        listing = subprocess.run(
            [program("ps"), "-A", "-ww", "-o", "pid=,ppid=,args="], capture_output=True, text=True
        ).stdout
        rows = (line.split(None, 2) for line in listing.splitlines())
        return [
            int(pid)
            for pid, parent, words in rows
            if int(parent) == self.process.pid and f"{module} " in words
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        stop(self.process)
        print(self.log)


class ToyServer(Server):
    def __init__(self, network, folder, **settings):
        super().__init__(network, folder)
        (self.folder / "settings").write_text(json.dumps({"port": self.port, **settings}))
        self._start([sys.executable, "-P", Path(__file__).with_name("toy_server.py"), self.folder])
        eventually(lambda: self._running() and (self.folder / "status").exists(), "the start")

    def status(self):
        return json.loads((self.folder / "status").read_text())

    def events(self, name, **fitting):
        path = self.folder / "events"
        events = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
        return [event for event in events if event.items() >= {"event": name, **fitting}.items()]

    def wait_for(self, name, **fitting):
        return eventually(lambda: self.events(name, **fitting), f"{name} {fitting}")[0]

    def ending(self, peer):
        return self.wait_for("HungUp", call_id=peer.call_id)["reason"]

    def keys(self, peer):
        self.ending(peer)
        return "".join(event["key"] for event in self.events("Digit", call_id=peer.call_id))

    def heard(self, peer):
        path = self.folder / f"{peer.call_id}.heard"
        data = path.read_bytes() if path.exists() else b""
        return np.frombuffer(data[: len(data) // 4 * 4], np.float32)


class Namedial(Server):
    """`namedial serve` itself. `settings` is the text of its file."""

    def __init__(self, network, folder, *arguments, settings="", environment=None):
        super().__init__(network, folder)
        (self.folder / "settings.toml").write_text(settings)
        command = [
            *NAMEDIAL,
            "serve",
            "--port",
            self.port,
            "--config",
            self.folder / "settings.toml",
            *arguments,
        ]
        self._start(command, env={**os.environ, "NAMEDIAL_VOICE": "espeak", **(environment or {})})

    def ready(self):
        """The first start compiles the search's kernels, so it may take several times our patience."""
        eventually(lambda: self._running() and re.search("^ready", self.log, re.M), "ready", patience=300)
        return self
