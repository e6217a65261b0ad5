"""The console's process. It has a low priority, and ends when the server does, however the server ends."""

import logging
import os
import socket
import sys
import threading
from multiprocessing.connection import Connection, wait

import uvicorn

from namedial.app.console.line.link import RemoteDesk
from namedial.app.console.site import Site
from namedial.app.console.web import build_app
from namedial.app.logs import start_logging

NICENESS = 10
MAX_CONNECTIONS = 256
FAREWELL_SECONDS = 1


def main(listener: socket.socket, link: Connection) -> None:
    start_logging()
    if sys.stdin.fileno() in wait([link, sys.stdin.fileno()]):
        return  # the server did not start
    settings, listings_url = link.recv()
    with Site(settings, listings_url, RemoteDesk(link)) as site:
        config = uvicorn.Config(
            build_app(site),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_graceful_shutdown=FAREWELL_SECONDS,
            ssl_certfile=settings.console.cert_file,
            ssl_keyfile=settings.console.key_file,
        )
        config.load()
        server = uvicorn.Server(config)
        link.send(True)
        os.nice(NICENESS)  # on Linux this holds for the threads that start from now on
        threading.Thread(target=_end_with_server, args=[server], daemon=True).start()
        threading.Thread(target=site.review.keep_fresh, daemon=True).start()
        server.run([listener])


def _end_with_server(server: uvicorn.Server) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the server's end of the pipe closes
    server.should_exit = True


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2])))
    logging.shutdown()
    os._exit(0)  # without waiting for an import, which ends with us and changes nothing
