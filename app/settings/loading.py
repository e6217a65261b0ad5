"""Reads the settings. A command's option comes before the environment, and that before the file."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from namedial.app.errors import InputError
from namedial.app.settings.keys import dotted_keys, suggestion
from namedial.app.settings.site import AttendantSettings, Settings

CONFIG_VARIABLE = "NAMEDIAL_CONFIG"
SIP_PASSWORD_VARIABLE = "NAMEDIAL_SIP_PASSWORD"
MAX_FILE_BYTES = 1 << 20


class _Environment(Settings, BaseSettings):
    """NAMEDIAL_VOICE sets `voice`, and NAMEDIAL_ROUTES__OPERATOR sets `operator` under [routes]."""

    model_config = SettingsConfigDict(
        env_prefix="NAMEDIAL_", env_nested_delimiter="__", env_ignore_empty=True
    )


def load_settings(
    config: Path | None = None,
    options: Mapping[str, Any] | None = None,
    defaults: dict[str, Any] | None = None,
) -> Settings:
    """`options` come from the command line, by dotted keys such as "sip.port". None means not given.

    `defaults` are tables as in a file, and count where nothing else is given.
    """
    if config is None and os.environ.get(CONFIG_VARIABLE):
        config = Path(os.environ[CONFIG_VARIABLE])
    try:
        values = _merged(defaults or {}, _read_file(config) if config else {})
        values = _merged(values, EnvSettingsSource(_Environment)())
    except SettingsError as error:
        raise InputError(f"A NAMEDIAL_ variable in the environment is wrong: {error}.") from None
    given = {key: value for key, value in (options or {}).items() if value is not None}
    if (password := os.environ.get(SIP_PASSWORD_VARIABLE)) and _has_account(values):
        given["sip.account.password"] = password
    for key, value in given.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        values = _merged(values, value)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        # A mistyped key also makes the right one go missing, so it is named first.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        in_file = config and ".".join(map(str, first["loc"])) not in given
        raise InputError(f"{config if in_file else 'Settings'}: {_explained(first)}") from None


def _has_account(values: dict[str, Any]) -> bool:
    return isinstance(values.get("sip"), dict) and "account" in values["sip"]


def _explained(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str) and part != "[key]")
    if problem["type"] == "extra_forbidden":
        in_attendant = re.match(r"attendants\.[^.]+\.", key)
        known = dotted_keys(AttendantSettings, in_attendant[0]) if in_attendant else dotted_keys(Settings)
        return f"unknown key {key}. {suggestion(key, dict(known))}"
    message = problem["msg"].removeprefix("Value error, ")
    return (f"{key}: {message}" if key else message) + ("" if message.endswith((".", "?")) else ".")


def _read_file(config: Path) -> dict[str, Any]:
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


def _merged(base: dict[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = _merged(result[key], value) if both_tables else value
    return result
