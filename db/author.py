"""Who changes the directory, and by which way."""

import getpass
import os
from typing import Literal, NamedTuple

Channel = Literal["console", "api", "command", "sync", "file"]


class Author(NamedTuple):
    name: str  # an account, a user of this machine, an LDAP server or a served file
    channel: Channel


def local_user() -> Author:
    try:
        return Author(os.environ.get("SUDO_USER") or getpass.getuser(), "command")
    except (KeyError, OSError):  # a container's user may have no name
        return Author(f"user {os.getuid()}", "command")
