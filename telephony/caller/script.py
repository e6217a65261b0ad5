"""Take turns on a call as a person does: wait until the other side has finished, then speak."""

import asyncio
import bisect
import contextlib
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from namedial.telephony.caller.phone import Phone
from namedial.telephony.line import RATE, Samples

PROMPT_OVER_SECONDS = 1.2  # longer than a pause between sentences
LAST_PROMPT_OVER_SECONDS = 3.0  # a transfer may still follow
PATIENCE_SECONDS = 12.0  # for the other side to say anything
LONGEST_PROMPT_SECONDS = 60.0
POLL_SECONDS = 0.1


class Item(NamedTuple):
    description: str
    samples: Samples


class TimedTurn(NamedTuple):
    started: float  # time.monotonic()
    reply: float | None  # when the first sound after that came


async def perform(
    phone: Phone, items: Sequence[Item], report: Callable[[float, str], None] = lambda *_: None
) -> list[TimedTurn]:
    """Make the whole call. `report` is told what happens, with the seconds since the answer."""
    starts: list[float] = []

    def tell(text: str, at: float | None = None) -> None:
        report(max(0.0, (at or time.monotonic()) - phone.media.began), text)

    async def listen(since: float, quiet: float) -> None:
        if heard := await _prompt(phone, since, quiet):
            tell(f"heard {heard[1] - heard[0]:.1f} s of speech", heard[0])

    try:
        await phone.dial()
        report(0.0, "answered")
        since = 0.0
        for item in items:
            await listen(since, PROMPT_OVER_SECONDS)
            if phone.over.is_set() or phone.referred_to:
                break
            starts.append(since := phone.media.play(item.samples))
            tell(item.description, since)
            await _wait(phone, len(item.samples) / RATE)
        else:
            await listen(since, LAST_PROMPT_OVER_SECONDS)
        if phone.referred_to:
            tell(f"transferred to {phone.referred_to}")
            await _wait(phone, LAST_PROMPT_OVER_SECONDS)
        else:
            tell("the other side hung up" if phone.over.is_set() else "hung up, not transferred")
    finally:
        await phone.hang_up()
    return [TimedTurn(start, _first_sound(phone, start)) for start in starts]


async def _prompt(phone: Phone, since: float, quiet: float) -> tuple[float, float] | None:
    """Wait out what is said after `since`, and return when it began and ended."""
    began = time.monotonic()
    while not (phone.over.is_set() or phone.referred_to):
        now = time.monotonic()
        if _first_sound(phone, since) is None:
            if now - began > PATIENCE_SECONDS:
                break
        elif now - phone.media.sounds[-1] > quiet or now - began > LONGEST_PROMPT_SECONDS:
            break
        await _wait(phone, POLL_SECONDS)
    first = _first_sound(phone, since)
    return None if first is None else (first, phone.media.sounds[-1])


def _first_sound(phone: Phone, since: float) -> float | None:
    sounds = phone.media.sounds
    index = bisect.bisect(sounds, since)
    return sounds[index] if index < len(sounds) else None


async def _wait(phone: Phone, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(phone.over.wait(), seconds)
