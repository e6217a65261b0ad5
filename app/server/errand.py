"""Run heavy work in a process of its own, so that it cannot hold the interpreter while calls need it.

The process has a low priority, and ends when the server does, however the server ends.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from namedial.app.errors import InputError
from namedial.app.logs import start_logging

NICENESS = 5
STOP_POLL_SECONDS = 0.2


class Abandoned(InputError):
    """The process ended without an answer."""


def run_apart(function: Callable[..., Any], *arguments: Any, stop: threading.Event | None = None) -> Any:
    """What `function` returns, or the ValueError that it raises, as all our errors are."""
    command = [sys.executable, "-P", "-m", __name__]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdin and process.stdout
        try:
            # The arguments may hold passwords, so they do not go on the command line.
            pickle.dump((function, arguments), process.stdin)
            process.stdin.flush()
            while stop and process.poll() is None:
                if stop.wait(STOP_POLL_SECONDS):
                    process.kill()
            answer = process.stdout.read()
        finally:
            process.kill()
    if not answer:
        raise Abandoned(f"The process for {function.__name__} ended early. It may have run out of memory.")
    result = pickle.loads(answer)
    if isinstance(result, ValueError):
        raise result
    return result


def _main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    start_logging()
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_server, daemon=True).start()
    try:
        result = function(*arguments)
    except ValueError as error:
        result = error
    pickle.dump(result, answers)
    answers.flush()
    logging.shutdown()
    os._exit(0)


def _end_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the server's end of the pipe closes
    os._exit(1)


if __name__ == "__main__":
    _main()
