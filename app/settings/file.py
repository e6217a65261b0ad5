"""Read a settings file into plain tables, and lay other values over them."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from namedial.app.errors import InputError

MAX_FILE_BYTES = 1 << 20


def read_settings_file(config: Path) -> dict[str, Any]:
    try:
        with config.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{config}: larger than 1 MiB, so it is no settings file.")
        return _anchored(tomllib.loads(data.decode("utf-8-sig")), config.absolute().parent)
    except OSError as error:
        raise InputError(f"{config}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{config}: not TOML in UTF-8: {error}.") from None


def _anchored(table: dict[str, Any], folder: Path, all_paths: bool = False) -> dict[str, Any]:
    """Paths in a settings file start from that file's folder."""
    anchored = dict(table)
    for key, value in table.items():
        if isinstance(value, dict):
            anchored[key] = _anchored(value, folder, all_paths=key == "recordings")
        elif isinstance(value, str) and (
            all_paths or key in ("directory", "model", "recording") or key.endswith("_file")
        ):
            anchored[key] = folder / os.path.expanduser(value)  # noqa: PTH111 (Path's raises)
        elif isinstance(value, str) and key == "transcriber" and (folder / value).is_dir():
            anchored[key] = str(folder / value)
    return anchored


def merged(base: dict[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_tables else value
    return result
