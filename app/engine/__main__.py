"""Run an engine process on the socket that the server hands down."""

import gc
import logging
import os
from contextlib import suppress

NICENESS = 2  # the SIP processes go first, or our work would make gaps in their audio


def main() -> None:
    gc.disable()  # until the worker has loaded its first plan, as collecting would slow the start by a tenth
    from namedial.app.engine.worker import Worker
    from namedial.app.runtime.child import Parent

    parent = Parent.attach(NICENESS)
    with suppress(EOFError):
        parent.receive()
        worker = Worker(parent)
        gc.freeze()  # a collection that walks all the libraries' objects would hold up every call
        parent.send("ready")
        worker.run()
    logging.shutdown()
    os._exit(0)  # without waiting for a plan that is still being loaded


if __name__ == "__main__":
    main()
