"""The console's process. It has a low priority, and ends when the server does, however the server ends."""

import logging
import os
import threading
from contextlib import suppress

from namedial.app.console.connections import BoundedListener, http_server
from namedial.app.console.server_link import ServerLink
from namedial.app.console.site import Site
from namedial.app.console.web import build_app
from namedial.app.errors import MISTAKES
from namedial.app.runtime.child import Parent

NICENESS = 10

log = logging.getLogger("namedial.app.console")


def main() -> None:
    parent = Parent.attach(0)
    link = ServerLink(parent.send)
    try:
        _, settings, listener = parent.receive() or ()
        with Site(settings, link) as site:
            _advise(site)
            _serve(site, BoundedListener(listener), parent, link)
    except EOFError:
        pass  # the server did not start
    except MISTAKES as error:
        parent.send("failed", str(error))


def _advise(site: Site) -> None:
    if not site.accounts.all():
        log.warning("No one can sign in to the console yet. Run `namedial account add NAME`.")


def _serve(site: Site, listener: BoundedListener, parent: Parent, link: ServerLink) -> None:
    server = http_server(build_app(site), listener, site.settings.console)

    def follow_server() -> None:
        with suppress(EOFError):
            while True:
                match parent.receive(1.0):
                    case ("settings", settings):
                        site.settings = settings
                    case note:
                        link.hear(note)
        server.should_exit = True

    parent.send("ready")
    os.nice(NICENESS)  # on Linux this holds for the threads that start from now on
    threading.Thread(target=site.review.keep_fresh, daemon=True).start()
    # Off the main thread uvicorn leaves signals alone, so pages are served while the server drains.
    serving = threading.Thread(target=server.run, args=[[listener]])
    serving.start()
    threading.Thread(target=follow_server, daemon=True).start()
    serving.join()


if __name__ == "__main__":
    main()
    logging.shutdown()
    os._exit(0)  # without waiting for an import, which ends with us and changes nothing
