"""Callers among other voices: single names, whole calls, and calls in which only the room is heard.

    python benchmarks/rooms.py DATA [names] [calls] [room-only] [--items 56] [--model MODEL]

The callers and the other talkers are real speakers whom training never heard. The rooms are computed by
image sources, which training does not use. Calls go through the engine on its own clock; `sip_rooms.py`
makes them over SIP.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyroomacoustics
from lists import people_list

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.settings.site import Settings
from namedial.app.simulation.offline import TICK, OfflineLine
from namedial.db.listings.listing import Listing
from namedial.dialog.events import Action, Listen, Say
from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Expect
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.telephony.line import Audio, Caller

LISTINGS = 10_000
OPERATOR, EMERGENCY = "100", "5555"
USUAL_DB, NOISE_DB = -26.0, -72.0  # of full scale: a caller's speech, and the line's noise
THINKING = 0.6  # seconds between a question and its answer
OVER_GREETING = 1.2  # seconds into the call
AFTER_THE_NAME = 9.5  # likewise
PATIENCE = 5  # answers, after which a caller gives up
LONGEST_CALL = 70  # seconds


class Scene(NamedTuple):
    title: str
    below: float | None = None  # dB by which other voices are fainter than a usual caller
    talkers: int = 1
    level: float = USUAL_DB
    waits: bool = True  # for the end of the greeting
    silent_for: float = 0.0  # seconds, before the other voices begin


NAME_SCENES = (
    Scene("In silence"),
    Scene("One talker 20 dB down", 20),
    Scene("One talker 15 dB down", 15),
    Scene("Three talkers 15 dB down", 15, talkers=3),
    Scene("At -54 dBFS", level=-54),
)
CALL_SCENES = (
    Scene("In silence"),
    *(Scene(f"Voices {below} dB down", below) for below in (25, 20, 15)),
    Scene("A voice 10 dB down begins after the name", 10, silent_for=AFTER_THE_NAME),
    Scene("At -54 dBFS", level=-54),
    Scene("Over the greeting", waits=False),
    Scene("Over the greeting, voices 20 dB down", 20, waits=False),
    Scene("Over the greeting, at -54 dBFS", level=-54, waits=False),
)


def rooms_alone(count: int) -> list[Scene]:
    """At any level from 12 to 28 dB below a usual caller's."""
    levels = np.linspace(12, 28, count)
    return [Scene("", below, talkers=1 + 2 * (number % 5 == 0)) for number, below in enumerate(levels)]


def at_level(samples: Samples, decibels: float) -> Samples:
    return samples * np.float32(10 ** (decibels / 20) / channel.level(samples))


@cache
def across_a_room(number: int) -> Samples:
    """The way from a talker to a phone that is some metres off."""
    chance = np.random.default_rng(number)
    size = chance.uniform((3.5, 3, 2.4), (8, 6, 3.2))
    absorption, _ = pyroomacoustics.inverse_sabine(chance.uniform(0.25, 0.55), size)
    room = pyroomacoustics.ShoeBox(size, RATE, materials=pyroomacoustics.Material(absorption), max_order=12)
    room.add_source(size * chance.uniform((0.1, 0.1, 0.4), (0.35, 0.9, 0.6)))
    room.add_microphone(size * chance.uniform((0.6, 0.1, 0.4), (0.9, 0.9, 0.6)))
    room.compute_rir()
    return room.rir[0][0].astype(np.float32)


class Sounds:
    def __init__(self, data: Path) -> None:
        rows = {name: read_manifest(data / f"speech/dev/{name}.jsonl") for name in ("people", "yes-no")}
        self.people = rows["people"]
        self._answers = {word: [row for row in rows["yes-no"] if row.text == word] for word in ("yes", "no")}
        self._sentences = [row.samples() for row in read_manifest(data / "speech/dev/sentences.jsonl")]

    def callers(self, count: int) -> list[Recording]:
        return self.people[:: max(len(self.people) // count, 1)][:count]

    def answer(self, word: str, number: int) -> Samples:
        return self._answers[word][number % len(self._answers[word])].samples()

    def room(self, scene: Scene, seconds: float, number: int) -> Samples:
        """Half of the talkers are dry, as a television nearby is."""
        chance, length = np.random.default_rng([number, scene.talkers]), round(seconds * RATE)
        noise = chance.normal(0, 10 ** (NOISE_DB / 20), length).astype(np.float32)
        if scene.below is None:
            return noise
        voices = np.zeros(length, np.float32)
        for talker in range(scene.talkers):
            sentences = []
            while sum(map(len, sentences)) < length + RATE:
                sentence = at_level(self._sentences[chance.integers(len(self._sentences))], USUAL_DB)
                sentences.append(np.pad(sentence, (0, chance.integers(RATE * 4 // 5))))
            talk = np.concatenate(sentences)[chance.integers(RATE) :][:length]
            voices += channel.convolve(talk, across_a_room((number + talker) % 16)) if number % 2 else talk
        begun = np.arange(length) >= scene.silent_for * RATE
        return noise + at_level(voices, USUAL_DB - scene.below) * begun


class RoomLine(OfflineLine):
    """`answer` is given what was asked for, and our words. It returns speech, or None for silence."""

    def __init__(self, room: Samples, answer: Callable[[Expect, str], Samples | None], waits: bool) -> None:
        super().__init__(Caller("room"))
        self._room, self._answer, self._waits = room, answer, waits
        self._question: tuple[Expect, str] | None = None
        self._speech = np.zeros(0, np.float32)
        self.answers = self.stops = 0
        self.delays: list[float] = []
        self._spoke_until: int | None = None
        self._replied = -1

    def watch(self, _: object, actions: list[Action]) -> None:
        then, words = actions[-1], " ".join(str(each) for each in actions if isinstance(each, Say))
        self._question = (then.expect, words) if isinstance(then, Listen) and then.asks else None
        if self._spoke_until is not None:
            self.delays.append((self.clock - self._spoke_until) / RATE)
            self._spoke_until, self._replied = None, self.clock

    def stop(self) -> None:
        by_caller = len(self._speech) or self._spoke_until is not None or self._replied == self.clock
        self.stops += self.playing and not by_caller
        super().stop()

    def next_audio(self, played: Samples) -> Audio | None:
        if self.clock + TICK > len(self._room):
            return None
        due = self.prompt_end + THINKING * RATE if self._waits or self.answers else OVER_GREETING * RATE
        if self._question and self.clock >= due and not len(self._speech) and self.answers < PATIENCE:
            speech, self._question = self._answer(*self._question), None
            if speech is not None:
                self._speech, self.answers = speech, self.answers + 1
                self._spoke_until = self.clock + int(np.flatnonzero(abs(speech) > abs(speech).max() / 10)[-1])
        said, self._speech = self._speech[:TICK], self._speech[TICK:]
        heard = self._room[self.clock : self.clock + TICK] + np.pad(said, (0, TICK - len(said)))
        return Audio(channel.mu_law(heard), played)


class Staff:
    """A directory in which all `people` are listed."""

    def __init__(self, data: Path, people: Sequence[Recording]) -> None:
        self.listings = [
            Listing(each.surname, each.given, str(100_000 + number), id=number + 1)
            for number, each in enumerate(people_list(data, people, LISTINGS))
        ]
        self._numbers = {(each.surname, each.given): each.number for each in self.listings}

    def ending(self, row: Recording | None, dialled: str | None) -> str:
        """Of a call for `row`, or with no caller."""
        wanted = self._numbers[row.name.title(), row.given.title()] if row else ""
        endings = {wanted: "right", OPERATOR: "operator", EMERGENCY: "emergency"}
        return endings.get(dialled, "wrong") if dialled else "none"


class Bench:
    def __init__(self, data: Path, model: Path | None, items: int, transcriber: bool) -> None:
        self.sounds, self.items = Sounds(data), items
        self.people, self._staff = self.sounds.callers(items), Staff(data, self.sounds.people)
        self.rough = read_manifest(data / "speech/dev/rough.jsonl")
        given = {"routes": {"operator": OPERATOR, "emergency": EMERGENCY}, "model": model}
        settings = Settings.model_validate(given | ({} if transcriber else {"transcriber": "off"}))
        self.engine = Engine.for_listings(self._staff.listings, settings, MuteAnnouncer())
        self.recognizer = self.engine.attendants[""].inside.recognizer

    def is_right(self, row: Recording, samples: Samples) -> bool:
        return next(iter(self.recognizer.recognize(samples).surnames()), ("", 0))[0] == row.name.title()

    def call(self, scene: Scene, number: int, row: Recording | None) -> tuple[str, RoomLine]:
        """How it ended. The caller declines anyone else, and never uses the keypad."""

        def answer(expect: Expect, words: str) -> Samples | None:
            if row is None:
                return None
            word = "yes" if row.name.title() in words else "no"
            speech = self.sounds.answer(word, number) if expect is Expect.YES_NO else row.samples()
            return at_level(speech, scene.level)

        line = RoomLine(self.sounds.room(scene, LONGEST_CALL, number), answer, scene.waits)
        self.engine.converse(line, line.watch)
        return self._staff.ending(row, next(iter(line.dialled), None)), line


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def names(bench: Bench, scenes: Sequence[Scene] = NAME_SCENES) -> None:
    """The others are also heard for a second before and after."""
    for scene in scenes:
        right = 0
        for number, row in enumerate(bench.people):
            said = np.pad(at_level(row.samples(), scene.level), RATE)
            heard = said + bench.sounds.room(scene, len(said) / RATE, number)
            right += bench.is_right(row, channel.mu_law(heard))
        print_row(scene.title, f"{right} of {len(bench.people)}")
    print_row(
        "rough", f"{sum(bench.is_right(row, row.samples()) for row in bench.rough)} of {len(bench.rough)}"
    )


def calls(bench: Bench, scenes: Sequence[Scene] = CALL_SCENES) -> None:
    print_row(
        "Calls", "Put through", "Wrong", "Emergency", "Prompts stopped by others", "Answers", "Reply, s"
    )
    for scene in scenes:
        endings, lines = zip(*(bench.call(scene, *item) for item in enumerate(bench.people)), strict=True)
        counts, stops = Counter(endings), sum(line.stops for line in lines)
        answers = np.mean([line.answers for line in lines])
        reply = np.median([line.delays[0] for line in lines if line.delays])
        right = f"{counts['right']} of {len(lines)}"
        print_row(
            scene.title, right, counts["wrong"], counts["emergency"], stops, f"{answers:.2f}", f"{reply:.2f}"
        )


def room_only(bench: Bench) -> None:
    began, scenes = time.process_time(), rooms_alone(bench.items)
    endings, lines = zip(*(bench.call(scene, 100 + n, None) for n, scene in enumerate(scenes)), strict=True)
    cpu = (time.process_time() - began) / sum(line.clock / RATE for line in lines)
    stops = sum(line.stops > 0 for line in lines)
    print_row("Only the room", dict(Counter(endings)), f"{stops} with a prompt stopped", f"CPU {cpu:.4f}")


TABLES = {"names": names, "calls": calls, "room-only": room_only}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("tables", nargs="*", metavar="|".join(TABLES))
    parser.add_argument("--items", type=int, default=56, help="callers in each row")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--no-transcriber", action="store_true")
    options = parser.parse_args()
    bench = Bench(options.data, options.model, options.items, not options.no_transcriber)
    for table in options.tables or TABLES:
        TABLES[table](bench)


if __name__ == "__main__":
    main()
