"""Does what a form asks once, however often it is sent."""

import threading
from collections.abc import Callable, Hashable

REMEMBERED = 1000


class Once:
    def __init__(self) -> None:
        self._made: dict[Hashable, int] = {}
        self._lock = threading.Lock()

    def make(self, form: Hashable, action: Callable[[], int]) -> int:
        """The id that `action` gave when this form was first accepted."""
        with self._lock:
            if form not in self._made:
                self._made[form] = action()
                if len(self._made) > REMEMBERED:
                    del self._made[next(iter(self._made))]
            return self._made[form]
