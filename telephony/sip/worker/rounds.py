"""Wait for the media thread to let go of a stream that was taken off pjsua2's conference bridge."""

import time

POLL_SECONDS = 0.002


class Rounds:
    """The media thread counts each of its rounds here, somewhere within it."""

    def __init__(self) -> None:
        self._count = 0

    def count(self) -> None:
        self._count += 1

    def wait_for_new(self, patience: float = 1.0) -> None:
        """Until a round has begun since the call. The next one to be counted may have begun before."""
        goal, deadline = self._count + 2, time.monotonic() + patience
        while self._count < goal and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
