"""Kamailio in the foreground, on loopback."""

import contextlib
import tempfile
from pathlib import Path

from .network import eventually, program, stop
from .servers import options


@contextlib.contextmanager
def kamailio(network, folder, config, port, **definitions):
    """`config` listens on ADDRESS, and answers OPTIONS from 127.0.0.1."""
    log = Path(tempfile.mkdtemp(dir=folder)) / "log"
    definitions["ADDRESS"] = f"127.0.0.1:{port}"
    defined = [word for name, value in definitions.items() for word in ("-A", f"{name}={value}")]
    with log.open("w") as file:
        command = [program("kamailio"), "-f", config, "-DD", "-E", "-m", 32, "-Y", log.parent, *defined]
        process = network.start(command, stdout=file, stderr=file)
    try:
        eventually(lambda: process.poll() is not None or options(network, port) == 200, "Kamailio's start")
        assert process.poll() is None
        yield process
    finally:
        stop(process)
        print(log.read_text())
