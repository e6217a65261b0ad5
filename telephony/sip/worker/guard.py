"""Keep an exception in a callback from killing the process and its other calls."""

import functools
import traceback
from collections.abc import Callable
from typing import ParamSpec

P = ParamSpec("P")


def guarded(callback: Callable[P, None]) -> Callable[P, None]:
    @functools.wraps(callback)
    def call(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            callback(*args, **kwargs)
        except Exception:
            traceback.print_exc()

    return call
