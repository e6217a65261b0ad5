"""End the calls when the server has died, and the forwarder with it.

The forwarder has left us each call's BYE, ready to send. There is nobody to hear the answers.
"""

import contextlib
import socket
import threading
import time
from collections.abc import Sequence

from namedial.telephony.sip.setup import LastMessage, Setup

PAUSES = (0.0, 0.5, 1.0)  # seconds before each sending over UDP
CONNECT_SECONDS = 3.0
BIND_TRIES = 20


def send_all(messages: Sequence[LastMessage], setup: Setup) -> None:
    streams = [each for each in messages if each.transport != "udp"]
    datagrams = [each for each in messages if each.transport == "udp"]
    threads = [threading.Thread(target=_send_stream, args=(each, setup)) for each in streams]
    for thread in threads:
        thread.start()
    for pause in PAUSES if datagrams else ():
        time.sleep(pause)
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            _bind_briefly(udp, setup)
            for message in datagrams:
                with contextlib.suppress(OSError):
                    udp.sendto(message.data, (message.host, message.port))
    for thread in threads:
        thread.join()


def _bind_briefly(udp: socket.socket, setup: Setup) -> None:
    """A NAT lets in only what comes from the public port. Another process may have it for now."""
    for port in (*[setup.port] * BIND_TRIES, 0):
        with contextlib.suppress(OSError):
            udp.bind((setup.bind, port))
            return
        time.sleep(0.005)


def _send_stream(message: LastMessage, setup: Setup) -> None:
    from namedial.telephony.sip import tls  # not before it is needed: it takes memory

    with contextlib.suppress(OSError, ValueError):
        stream = socket.create_connection((message.host, message.port), CONNECT_SECONDS, (setup.bind, 0))
        if message.transport == "tls":
            stream = tls.secured(stream, setup.tls_files, message.names)
        with stream:
            stream.sendall(message.data)
            stream.recv(1)  # closing sooner could discard what is still on its way
