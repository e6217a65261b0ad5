"""The benchmarks' callers: each plays one real recording, and a real "yes" if it is asked anything more."""

import asyncio
import contextlib
import csv
import fcntl
import itertools
import json
import random
import struct
import sys
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from lists import common_names

from namedial.recognizer.audio import read_audio
from namedial.telephony.caller.media import Media
from namedial.telephony.caller.phone import NotAnswered, Phone
from namedial.telephony.caller.script import Item, perform
from namedial.telephony.dtmf import tones
from namedial.telephony.line import FRAME, RATE, Samples
from namedial.telephony.sip.message import user_of

SETS = ("spelled", "both", "people")
FIRST_NUMBER = 1_000_000
KEYED_SECONDS = 20.0
SENTENCE_SECONDS, SENTENCES = 4.0, 12
SIOCGSTAMP = 0x8906  # Linux: when a socket's last datagram arrived
SPEECH_DB = 25  # speech ends with the last frame that is within this of the loudest
# Exact silence would cost no CPU.
LINE_NOISE = np.random.default_rng(1).normal(0, 0.001, RATE).astype(np.float32)
DEPARTMENTS = (
    *("Accounting", "Billing", "Cardiology", "Dermatology", "Engineering", "Facilities", "Genetics"),
    *("Housekeeping", "Immunology", "Laboratory", "Marketing", "Neurology", "Oncology", "Pharmacy"),
    *("Purchasing", "Radiology", "Security", "Surgery", "Training", "Urology"),
)

T = TypeVar("T")


class Recording(NamedTuple):
    kind: str
    surname: str
    given: str  # empty where it was not said
    samples: Samples


class Result(NamedTuple):
    surname: str
    outcome: str  # right, wrong, none or refused
    delay: float = np.inf  # from the end of speech to the reply; negative where the caller was cut off
    gap: float = 0.0  # the longest between two RTP packets
    seconds: float = 0.0


class StampedMedia(Media):
    """It notes when the kernel had each packet, so a stall of the callers is no gap of the server's."""

    def __init__(self) -> None:
        super().__init__(LINE_NOISE)
        self.stamps: list[float] = []

    def datagram_received(self, data: bytes, addr: object) -> None:
        super().datagram_received(data, addr)
        if len(self.packets) > len(self.stamps):
            stamp = fcntl.ioctl(self.transport.get_extra_info("socket"), SIOCGSTAMP, bytes(16))
            seconds, microseconds = struct.unpack("ll", stamp)
            self.stamps.append(seconds + microseconds / 1e6)


def recordings(data: Path, kind: str, most: int = 60, near_seconds: float | None = None) -> list[Recording]:
    """The first of a set, or those whose length is nearest."""
    manifest = data / "speech" / "dev" / f"{kind}.jsonl"
    rows = list(map(json.loads, manifest.read_text().splitlines()))
    if near_seconds:
        rows.sort(key=lambda row: abs(row["duration"] - near_seconds))
    return [
        Recording(kind, row.get("name", row["text"]), row.get("given", ""), read_audio(audio))
        for row in rows[:most]
        for audio in [manifest.parent / row["audio_filepath"]]
    ]


def speech_end(samples: Samples) -> float:
    power = np.mean(samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME) ** 2, axis=1)
    return float(np.flatnonzero(power > power.max() / 10 ** (SPEECH_DB / 10))[-1] + 1) * FRAME / RATE


def write_directory(data: Path, path: Path, wanted: Sequence[Recording], size: int) -> dict[str, str]:
    """The wanted surnames, filled up with the commonest. Each has one listing. Returns their numbers."""
    givens = {recording.surname: recording.given for recording in wanted}
    others = (name for name in common_names(data, "us-surnames.tsv") if name not in givens)
    surnames = sorted([*givens, *itertools.islice(others, size - len(givens))])
    numbers = {name: str(FIRST_NUMBER + index) for index, name in enumerate(surnames)}
    drawn = random.Random(1).choices(common_names(data, "us-given-names.tsv")[:1000], k=len(surnames))
    rows = [
        (name, givens.get(name) or given, numbers[name], department)
        for name, given, department in zip(surnames, drawn, itertools.cycle(DEPARTMENTS), strict=False)
    ]
    if not path.exists():
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([("surname", "given", "number", "department"), *rows])
    return numbers


async def crowd(size: int, count: int, call: Callable[[int], Awaitable[T]], ramp: float) -> list[T]:
    """`count` calls, `size` of them at any time. The first of those dial over `ramp` seconds."""
    numbers, results = iter(range(count)), []

    async def caller(place: int) -> None:
        await asyncio.sleep(ramp * place / size)
        for number in numbers:
            results.append(await call(number))

    await asyncio.gather(*map(caller, range(size)))
    return results


async def arrivals(count: int, seconds: float, call: Callable[[int], Awaitable[T]]) -> list[T]:
    """`count` calls that arrive evenly over `seconds`, whatever becomes of the earlier ones."""

    async def caller(number: int) -> T:
        await asyncio.sleep(seconds * number / count)
        return await call(number)

    return await asyncio.gather(*map(caller, range(count)))


class Callers:
    """`asked` has each surname once, from the sets in turn. All of them are listed in `directory`."""

    def __init__(self, data: Path, directory: Path, listings: int) -> None:
        sets = [recordings(data, kind) for kind in SETS]
        mixed = (each for group in itertools.zip_longest(*sets) for each in group if each)
        self.asked = list({recording.surname: recording for recording in mixed}.values())
        self._yes = next(each.samples for each in recordings(data, "yes-no") if each.surname == "yes")
        self.sentences = recordings(data, "sentences", SENTENCES, SENTENCE_SECONDS)
        self._numbers = write_directory(data, directory, self.asked, listings)

    def asking(self, uri: str) -> Callable[[int], Awaitable[Result]]:
        """The call of each number, which go round the recordings."""
        return lambda number: self.ask_for(uri, self.asked[number % len(self.asked)])

    async def stay_silent(self, uri: str, seconds: float) -> Result:
        phone = await _held(uri, LINE_NOISE, seconds)
        return Result("", "none" if phone else "refused")

    async def key(self, uri: str, number: int) -> Result:
        """Someone who knows the number, and keys it as tones during the greeting."""
        wanted = str(FIRST_NUMBER + number)
        if not (phone := await _held(uri, np.pad(tones(f"{wanted}#"), (RATE, 0)), KEYED_SECONDS)):
            return Result("", "refused")
        return Result("", "right" if user_of(phone.referred_to or "") == wanted else "none")

    async def ask_for(self, uri: str, recording: Recording) -> Result:
        """Whoever says a sentence with no name in it hangs up after the reply."""
        phone, surname = Phone(uri, media := StampedMedia()), recording.surname
        then = [Item("yes", self._yes)] if surname in self._numbers else []
        try:
            turns = await perform(phone, [Item("name", recording.samples), *then])
        except NotAnswered:
            await asyncio.sleep(1)
            return Result(surname, "refused")
        reached = phone.referred_to and user_of(phone.referred_to)
        outcome = "none" if not reached else "right" if reached == self._numbers.get(surname) else "wrong"
        started, reply = turns[0] if turns else (0.0, None)
        delay = reply - started - speech_end(recording.samples) if reply else np.inf
        times = media.stamps
        print(f"{surname}, {recording.kind}: {outcome}, {len(turns)} turns, {delay:.2f} s", file=sys.stderr)
        if len(times) < 2:
            return Result(surname, outcome, delay, gap=np.inf)
        return Result(surname, outcome, delay, np.diff(times).max(), times[-1] - times[0])


async def _held(uri: str, samples: Samples, seconds: float) -> Phone | None:
    """A call that plays `samples` at once, and lasts `seconds` at most. None if it is refused."""
    phone = Phone(uri, Media(LINE_NOISE))
    try:
        await phone.dial()
        phone.media.play(samples)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(phone.over.wait(), seconds)
    except NotAnswered:
        return None
    finally:
        await phone.hang_up()
    return phone
