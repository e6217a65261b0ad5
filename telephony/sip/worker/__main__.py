"""Run a pjsua2 process on the socket that the server hands down, until that is closed."""

import gc
import os
import select
import signal
import socket
import sys

from namedial.telephony.sip.link import Link


def main() -> None:
    # A terminal or systemd signals the whole group, but the calls must last while the server drains.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # A call that is collected within one of pjsua2's callbacks hangs up. `Stack` collects between them.
    gc.disable()
    link = Link(socket.socket(fileno=int(sys.argv[1])))
    try:
        while not (notes := link.take()):
            select.select([link.socket], [], [])
    except EOFError:
        return
    try:
        from namedial.telephony.sip.worker.stack import Stack

        stack = Stack(notes[0][1], link)
    except Exception as error:  # the server turns it into its one message
        link.put("failed", getattr(error, "reason", "") or str(error))
        link.flush()
        os._exit(1)
    stack.run()
    os._exit(0)  # pjsua2's destructors crash at exit, and there is nothing left to free


if __name__ == "__main__":
    main()
