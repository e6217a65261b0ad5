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
from typing import IO

from namedial.recognizer.transcript.store import TRANSCRIBERS

NAMEDIAL = [sys.executable, "-c", "from namedial.app.cli import main; main()"]
MIB = 1 << 20
IDLE = 0.05  # of a core
IDLE_SECONDS = 1.0
LONGEST_BUILD_SECONDS = 900


@dataclass
class Server:
    pid: int
    port: int
    log: Path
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
        """Of the SIP and media processes, and of all others as "engine". Builds that have ended count too."""
        seconds: Counter[str] = Counter()
        for pid in self.processes():
            ticks = _read(f"/proc/{pid}/stat").rpartition(")")[2].split()[11:15]
            kind = "SIP and media" if "namedial.telephony" in _read(f"/proc/{pid}/cmdline") else "engine"
            seconds[kind] += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")  # type: ignore[assignment]
        return seconds

    def seconds_until_logged(self, text: str) -> float:
        began = time.monotonic()
        while text not in self.log.read_text():
            if time.monotonic() > began + LONGEST_BUILD_SECONDS:
                raise SystemExit(f"The server did not log {text!r}.")
            time.sleep(0.02)
        return time.monotonic() - began


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except (FileNotFoundError, ProcessLookupError):  # it has just ended
        return ""


@dataclass(frozen=True)
class Installation:
    """One release's command, with `work` for its data and its cache."""

    command: Sequence[str]
    work: Path
    voice: str
    port: int

    def run(self, *arguments: object) -> None:
        with self._start(*arguments) as process:
            process.communicate()
        if process.returncode:
            raise SystemExit(f"`namedial {arguments[0]}` failed.")

    @contextmanager
    def serving(self, *options: object) -> Iterator[Server]:
        """It is handed over once it is idle."""
        log, began = self.work / "log", time.monotonic()
        with log.open("w") as file:
            process = self._start("serve", "--port", self.port, *options, log=file)
        try:
            assert process.stdout
            if not process.stdout.readline().startswith("ready"):
                raise SystemExit("The server did not start.")
            server = Server(process.pid, self.port, log, time.monotonic() - began)
            server.prompts_ready = _wait_until_idle(server) - began
            yield server
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()
            sys.stderr.writelines(line for line in log.read_text().splitlines(True) if " INFO " not in line)

    def _start(self, *arguments: object, log: IO[str] | None = None) -> subprocess.Popen[str]:
        self.work.mkdir(exist_ok=True)
        if not (transcribers := self.work / TRANSCRIBERS.kind).is_symlink():
            transcribers.symlink_to(TRANSCRIBERS.root)
        environment = dict.fromkeys(("XDG_DATA_HOME", "NAMEDIAL_CACHE"), str(self.work))
        environment["NAMEDIAL_VOICE"] = self.voice
        environment["NAMEDIAL_SIP__RTP_PORTS"] = f"[{self.port * 4}, {self.port * 4 + 1999}]"
        command = [*self.command, *map(str, arguments)]
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, env=os.environ | environment, text=True
        )


def _wait_until_idle(server: Server) -> float:
    """Returns the time since which it has been. After `ready` it may still be making its prompts."""
    while True:
        since, before = time.monotonic(), server.cpu_seconds()["engine"]
        time.sleep(IDLE_SECONDS)
        if server.cpu_seconds()["engine"] - before < IDLE * IDLE_SECONDS:
            return since
