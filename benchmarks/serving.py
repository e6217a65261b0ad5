"""A running `namedial serve`, and what its processes cost."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

NAMEDIAL = [sys.executable, "-c", "from namedial.app.cli import main; main()"]
MIB = 1 << 20
IDLE = 0.15  # of a core
IDLE_SECONDS = 0.5


@dataclass
class Server:
    pid: int
    port: int
    ready: float  # seconds from the command
    prompts_ready: float = 0.0  # until it had also made its prompts

    @property
    def uri(self) -> str:
        return f"sip:411@127.0.0.1:{self.port}"

    def processes(self) -> list[int]:
        tasks = Path(f"/proc/{self.pid}/task").glob("*/children")
        return [self.pid, *sorted(int(child) for task in tasks for child in _read(task).split())]

    def memory(self) -> float:
        """MiB in all: shared pages count once (PSS)."""
        lines = (line for pid in self.processes() for line in _read(f"/proc/{pid}/smaps_rollup").splitlines())
        return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / MIB

    def cpu_seconds(self) -> Counter[str]:
        """Of the SIP and media processes as "SIP", and of all others as "engine"."""
        seconds: Counter[str] = Counter()
        for pid in self.processes():
            ticks = _read(f"/proc/{pid}/stat").rpartition(")")[2].split()[11:13]
            kind = "SIP" if "namedial.telephony" in _read(f"/proc/{pid}/cmdline") else "engine"
            seconds[kind] += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")  # type: ignore[assignment]
        return seconds


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except (FileNotFoundError, ProcessLookupError):  # it has just ended
        return ""


@contextmanager
def serving(command: Sequence[str], work: Path, voice: str, port: int, *options: object) -> Iterator[Server]:
    """`work` holds its data and its cache. It is handed over once it is idle."""
    work.mkdir(exist_ok=True)
    log = work / f"{port}.log"
    rtp = f"[{port * 4}, {port * 4 + 1999}]"
    environment = dict.fromkeys(("XDG_DATA_HOME", "NAMEDIAL_CACHE"), str(work))
    environment |= {"NAMEDIAL_VOICE": voice, "NAMEDIAL_SIP__RTP_PORTS": rtp}
    began = time.monotonic()
    with log.open("w") as file:
        process = subprocess.Popen(
            [*command, "serve", "--port", str(port), *map(str, options)],
            stdout=subprocess.PIPE,
            stderr=file,
            env=os.environ | environment,
            text=True,
        )
    try:
        assert process.stdout
        if not process.stdout.readline().startswith("ready"):
            raise SystemExit("The server did not start.")
        server = Server(process.pid, port, time.monotonic() - began)
        server.prompts_ready = _wait_until_idle(server) - began
        yield server
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()
        sys.stderr.writelines(line for line in log.read_text().splitlines(True) if " INFO " not in line)


def _wait_until_idle(server: Server) -> float:
    """Returns the time since which it has been. After `ready` it may still be making its prompts."""
    while True:
        since, before = time.monotonic(), server.cpu_seconds()["engine"]
        time.sleep(IDLE_SECONDS)
        if server.cpu_seconds()["engine"] - before < IDLE * IDLE_SECONDS:
            return since
