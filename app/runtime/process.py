"""Start a module as a child process, with one socket between it and its parent."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

from namedial.app.errors import InputError
from namedial.app.logs import start_logging

if sys.platform != "win32":
    import resource

MOST_FILES = 65_536
_ENVIRONMENT = {
    "ORT_DISABLE_TELEMETRY": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "OPENBLAS_NUM_THREADS": "1",  # a worker is meant for one core
    # glibc would give each call's thread a heap, and fault in the pages of each large array anew.
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(32 << 20),
}


class ChildFailed(InputError):
    """A process did not start, or ended without its answer."""


def start_process(module: str) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """The process, and our end of its socket. Raises OSError."""
    ours, theirs = socket.socketpair()
    with theirs:
        # Standard output is for results, and pjsua2 prints before its log level applies.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=_ENVIRONMENT | os.environ,
        )
    return process, ours


def join_parent(niceness: int) -> socket.socket:
    """The first thing that a child does. Returns its end of the socket."""
    # A terminal or systemd signals the whole group, but children end when their socket does.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.nice(niceness)
    # Each mapped array holds a descriptor, and many attendants have thousands of them.
    usual, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(usual, min(most, MOST_FILES)), most))
    start_logging()
    return socket.socket(fileno=int(sys.argv[1]))


def early_end(name: str, status: int) -> str:
    advice = " It may have run out of memory." if status == -signal.SIGKILL else ""
    return f"{name} ended early, with status {status}.{advice}"
