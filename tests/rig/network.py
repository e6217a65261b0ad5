"""A network of loopback alone, for everything that starts a SIP stack.

pytest itself stays outside: it starts programs in the namespace, and is handed sockets that were made there.
Where the system has no namespaces, the same calls use the machine's own loopback.
"""

import contextlib
import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

PATIENCE = 90.0  # seconds; reached only when a test fails

_KEEPER = """
import fcntl, socket, struct, sys
link = socket.socket(fileno=int(sys.argv[1]))
if sys.argv[2] == "isolated":
    SIOCSIFFLAGS, IFF_UP = 0x8914, 1
    fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", IFF_UP))
link.send(b"!")
while kind := link.recv(1):
    with socket.socket(type=kind[0]) as made:
        socket.send_fds(link, [b"!"], [made.fileno()])
"""


def missing(what):
    """Skip the test, or in CI fail it."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def program(name):
    """The path of a program from Debian."""
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    return path or missing(name)


def eventually(probe, what="it", patience=PATIENCE):
    """Wait until `probe` returns something true, and return that."""
    deadline = time.monotonic() + patience
    while not (result := probe()):
        assert time.monotonic() < deadline, f"{what} did not happen"
        time.sleep(0.05)
    return result


def _has_namespaces():
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        return False
    return subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode == 0


class Network:
    def __init__(self):
        self.isolated = _has_namespaces()
        self._link, theirs = socket.socketpair()
        with theirs:
            keeper = [sys.executable, "-c", _KEEPER, str(theirs.fileno())]
            command = ["unshare", "-rn", *keeper, "isolated"] if self.isolated else [*keeper, "shared"]
            self._keeper = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        assert self._link.recv(1), "cannot bring up loopback in the namespace"
        self._lock = threading.Lock()
        # Below RTP and the ephemeral ports. Without a namespace, pytest's workers share one loopback.
        worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
        workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
        self._ports = itertools.cycle(range(7000, 16_000, 4)[worker::workers])
        self._started = []

    def start(self, command, **options):
        """A Popen in a process group of its own."""
        enter = ["nsenter", "-t", str(self._keeper.pid), "-U", "-n", "--preserve-credentials"]
        command = [*(enter if self.isolated else []), *map(str, command)]
        options.setdefault("stdin", subprocess.DEVNULL)
        self._started.append(process := subprocess.Popen(command, start_new_session=True, **options))
        return process

    def run(self, command, **options):
        process = self.start(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
        output, errors = process.communicate(timeout=2 * PATIENCE)
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    def socket(self, kind=socket.SOCK_DGRAM, host="127.0.0.1", port=0):
        with self._lock:
            self._link.send(bytes([kind]))
            made = socket.socket(fileno=socket.recv_fds(self._link, 1, 1)[1][0])
        made.settimeout(PATIENCE)
        try:
            made.bind((host, port))
        except OSError:
            made.close()
            raise
        return made

    def port(self):
        """A free port, with three more above it."""
        while True:
            port = next(self._ports)
            with (
                contextlib.suppress(OSError),
                self.socket(port=port),
                self.socket(socket.SOCK_STREAM, port=port),
            ):
                return port

    def close(self):
        for process in self._started:
            stop(process)
        self._link.close()
        self._keeper.wait()


def stop(process):
    """End a process from `Network.start` with all its children."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def network():
    if os.name != "posix":
        pytest.skip("needs Linux or macOS")
    made = Network()
    yield made
    made.close()
