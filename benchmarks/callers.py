"""The benchmarks' callers: each plays one real recording, and a real "yes" if it is asked anything more."""

import asyncio
import csv
import itertools
import json
import random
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
from namedial.telephony.line import FRAME, RATE, Samples
from namedial.telephony.sip.message import user_of

SETS = ("spelled", "both", "people")
FIRST_NUMBER = 1_000_000
SPEECH_DB = 25  # speech ends with the last frame that is within this of the loudest
# Exact silence would cost no CPU.
LINE_NOISE = np.random.default_rng(1).normal(0, 0.001, RATE).astype(np.float32)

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


def recordings(data: Path, kind: str) -> list[Recording]:
    manifest = data / "speech" / "dev" / f"{kind}.jsonl"
    rows = map(json.loads, manifest.read_text().splitlines())
    return [
        Recording(kind, row.get("name", row["text"]), row.get("given", ""), read_audio(audio))
        for row in itertools.islice(rows, 60)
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
        (name, givens.get(name) or given, numbers[name]) for name, given in zip(surnames, drawn, strict=True)
    ]
    if not path.exists():
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([("surname", "given", "number"), *rows])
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


class Callers:
    """`asked` has each surname once, from the sets in turn. All of them are listed in `directory`."""

    def __init__(self, data: Path, directory: Path, listings: int) -> None:
        sets = [recordings(data, kind) for kind in SETS]
        mixed = (each for group in itertools.zip_longest(*sets) for each in group if each)
        self.asked = list({recording.surname: recording for recording in mixed}.values())
        self._yes = next(each.samples for each in recordings(data, "yes-no") if each.surname == "yes")
        self._numbers = write_directory(data, directory, self.asked, listings)

    async def ask_for(self, uri: str, recording: Recording) -> Result:
        phone, surname = Phone(uri, Media(LINE_NOISE)), recording.surname
        try:
            turns = await perform(phone, [Item("name", recording.samples), Item("yes", self._yes)])
        except NotAnswered:
            await asyncio.sleep(1)
            return Result(surname, "refused")
        reached = phone.referred_to and user_of(phone.referred_to)
        outcome = "none" if not reached else "right" if reached == self._numbers[surname] else "wrong"
        started, reply = turns[0] if turns else (0.0, None)
        delay = reply - started - speech_end(recording.samples) if reply else np.inf
        arrivals = [packet.arrival for packet in phone.media.packets]
        print(f"{surname}, {recording.kind}: {outcome}, {len(turns)} turns, {delay:.2f} s", file=sys.stderr)
        if len(arrivals) < 2:
            return Result(surname, outcome, delay, gap=np.inf)
        return Result(surname, outcome, delay, np.diff(arrivals).max(), arrivals[-1] - arrivals[0])
