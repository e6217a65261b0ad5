"""Run the media process on the socket that the server hands down, until that is closed."""

import contextlib
import gc
import resource
import signal
import socket
import sys

from namedial.telephony.media.loop import MediaLoop
from namedial.telephony.sip.link import Link

MOST_FILES = 8192  # a bridged call has five


def main() -> None:
    # A terminal or systemd signals the whole group, but the calls must last while the server drains.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    usual, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(usual, min(most, MOST_FILES)), most))
    gc.freeze()  # a full collection then takes far less than a tick
    MediaLoop(Link(socket.socket(fileno=int(sys.argv[1])))).run()


if __name__ == "__main__":
    main()
