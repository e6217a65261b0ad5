"""The process that runs one function for `Supervisor.apart`."""

import logging
import os
import threading
from contextlib import suppress

from namedial.app.runtime.child import Parent

NICENESS = 10


def main() -> None:
    parent = Parent.attach(NICENESS)
    try:
        _, function, arguments = parent.receive() or ()
    except EOFError:
        return
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    try:
        answer: tuple[object, object] = (function(*arguments), None)
    except ValueError as error:
        answer = (None, (type(error), error.args, vars(error)))
    logging.shutdown()
    parent.send("ready", *answer)
    os._exit(0)  # freeing a million objects one by one would take seconds


def _end_with(parent: Parent) -> None:
    with suppress(EOFError):
        while True:
            parent.receive()
    os._exit(1)


if __name__ == "__main__":
    main()
