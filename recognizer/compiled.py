"""numba's `njit`, with the compiled code in the checksummed cache. Every kernel imports it from here.

numba's own files have no checksum: a damaged one raises an error or crashes the process, at every start.
"""

import pickle
from typing import Any

import numba
from numba import njit
from numba.core import caching, serialize

from namedial.recognizer.cache import Cache, key_of

__all__ = ["njit"]

KEPT = 200  # for each folder of source files


class _CheckedCode:
    """Stands in for numba's index and data files of one function."""

    def __init__(self, cache_path: str, filename_base: str, source_stamp: object) -> None:
        self._cache = Cache(cache_path, KEPT)
        self._function = (numba.__version__, filename_base, source_stamp)

    def load(self, signature: object) -> Any:
        data = self._cache.open_bytes(key_of(self._function, signature))
        return None if data is None else pickle.loads(data)

    def save(self, signature: object, code: object) -> None:
        self._cache.store_bytes(key_of(self._function, signature), serialize.dumps(code))

    def flush(self) -> None:
        """An entry's key holds all that its code depends on, so none goes out of date."""


caching.IndexDataCacheFile = _CheckedCode
