"""What the media process reports of each call once a second, for the limits of time."""

from typing import NamedTuple


class Activity(NamedTuple):
    """When each last happened, by `time.monotonic()`, which all processes share."""

    sound: float = 0.0  # or a key, from either side of a bridge
    audio: float = 0.0  # a packet of it from the caller, however silent
    key: float = 0.0
    undecrypted: int = 0  # packets in a row, on either leg
