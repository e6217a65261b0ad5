"""The bytes of a calendar, from its file or its address."""

import logging
import re
import ssl
import time
from pathlib import Path
from typing import NamedTuple

import httpx

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.rotas.role import RoleSettings

FETCH_SECONDS = 20.0
MOST_REDIRECTS = 5

_TOO_LARGE = f"it is larger than {limits.CALENDAR_BYTES // limits.MIB} MiB. Export fewer years."

logging.getLogger("httpx").setLevel(logging.WARNING)  # it would log each address, with its secret


class Fetched(NamedTuple):
    data: bytes
    current_at: float


def fetch(settings: RoleSettings, now: float) -> Fetched:
    if settings.is_address:
        return Fetched(_download(re.sub(r"(?i)^webcals?:", "https:", settings.calendar)), now)
    path = Path(settings.calendar)
    data = read_file(path)
    return Fetched(data, min(now, path.stat().st_mtime) if settings.renewed else now)


def read_file(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise DirectoryError("it is not a file.")
        with path.open("rb") as file:
            return within_limit(file.read(limits.CALENDAR_BYTES + 1))
    except OSError as error:
        raise DirectoryError(f"{error.strerror}.") from None


def within_limit(data: bytes) -> bytes:
    if len(data) > limits.CALENDAR_BYTES:
        raise DirectoryError(_TOO_LARGE)
    return data


def _download(address: str) -> bytes:
    """It follows no redirect to another host: only this one is in the operator's settings."""
    deadline = time.monotonic() + FETCH_SECONDS
    try:
        with httpx.Client(timeout=FETCH_SECONDS / 2, verify=ssl.create_default_context()) as client:
            request = client.build_request("GET", address)
            for _ in range(MOST_REDIRECTS):
                response = client.send(request, stream=True)
                if not (onward := response.next_request):
                    return _body(response, deadline)
                response.close()
                if onward.url.host != request.url.host or onward.url.scheme not in (
                    "https",
                    request.url.scheme,
                ):
                    place = f"{onward.url.scheme}://{onward.url.host}"
                    raise DirectoryError(
                        f"it redirects to {place}. If the calendar is there, give that address."
                    )
                request = onward
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise DirectoryError(
            f"there is no answer ({str(error).rstrip('.') or type(error).__name__})."
        ) from None
    raise DirectoryError("it redirects again and again.")


def _body(response: httpx.Response, deadline: float) -> bytes:
    if response.status_code != httpx.codes.OK:
        raise DirectoryError(f"its server answers {response.status_code}. Check the address.")
    data = bytearray()
    for chunk in response.iter_bytes():
        data += chunk
        if len(data) > limits.CALENDAR_BYTES:
            raise DirectoryError(_TOO_LARGE)
        if time.monotonic() > deadline:
            raise DirectoryError(f"it did not arrive within {FETCH_SECONDS:.0f} s.")
    return bytes(data)
