"""The folder for all that can be made again."""

import os
import sys
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("NAMEDIAL_CACHE") or platformdirs.user_cache_path("namedial"))


def keep_compiled_code_there() -> None:
    """numba would write beside the source. pip leaves such files behind, where they hide a later install."""
    if not os.environ.get("NUMBA_CACHE_DIR"):
        os.environ["NUMBA_CACHE_DIR"] = str(cache_folder().absolute() / "numba")
    if config := sys.modules.get("numba.core.config"):  # it has read the environment already
        config.reload_config()
