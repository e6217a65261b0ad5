"""Count each press of a key once, in however many ways it is reported."""

from dataclasses import dataclass, field

OTHER_WAY_SECONDS = 1.0  # INFO is sent when the key is released, the others when it is pressed


@dataclass
class _Press:
    key: str
    time: float
    ways: set[str] = field(default_factory=set)


class Presses:
    """Pairs up the reports of gateways that send a key in two or three ways at once."""

    def __init__(self) -> None:
        self._recent: list[_Press] = []

    def is_new(self, key: str, way: str, now: float) -> bool:
        self._recent = [press for press in self._recent if now - press.time < OTHER_WAY_SECONDS]
        for press in self._recent:
            if press.key == key and way not in press.ways:
                press.ways.add(way)
                return False
        self._recent.append(_Press(key, now, {way}))
        return True
