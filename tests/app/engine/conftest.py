"""An engine whose recognizer knows a few words, each of them a whistle, so that tests are about timing."""

import time

import numpy as np
import pytest

from namedial.app.engine.attendant import Attendant
from namedial.app.engine.engine import Engine
from namedial.app.engine.snapshot import Snapshot, pack_listings
from namedial.app.settings.site import Settings
from namedial.app.simulation.offline import RecordedLine
from namedial.db.listings.listing import Listing
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.language import load_language
from namedial.recognizer.hearing import Command, Guess, Hearing, Mode, Progress, Stage
from namedial.telephony.line import FRAME, RATE, Audio

WORDS = ("Meyer", "Schmidt?", "Lee", "ds", "yes", "cough", "operator", "Miller", "Richa", "rd", "sentence")
SPACING = 350  # Hz between words
LISTINGS = [
    Listing("Meyer", "Anna", "2001", id=1),
    Listing("Schmidt", "Eva", "2002", id=2),
    Listing("Lee", "Kim", "2003", id=3),
    Listing("Leeds", "Sam", "2004", id=4, public=False),
]


def spelled(surname, probability=0.999):
    guess = Guess(surname, "", 20.0, probability, Mode.SPELLED)
    return Hearing((guess,), unlisted=1 - probability, mode=Mode.SPELLED)


HEARINGS = {
    ("Meyer",): spelled("Meyer"),
    ("Schmidt?",): spelled("Schmidt", 0.6),
    ("Lee",): spelled("Lee"),
    ("Lee", "ds"): spelled("Leeds"),
    ("Miller",): Hearing((Guess("Meyer", probability=0.4),), unlisted=0.6, mode=Mode.SPOKEN),
    ("Miller", "Meyer"): spelled("Meyer"),
    ("Richa", "yes"): spelled("Leeds", 0.6),
    ("Richa",): spelled("Lee", 0.85),
    ("rd",): spelled("Schmidt", 0.1),
    ("Richa", "rd"): spelled("Leeds", 0.6),
    ("sentence",): Hearing(unlisted=1.0, sentence=1.0),
    ("Meyer", "sentence"): Hearing(unlisted=1.0, sentence=1.0),
    ("yes",): Hearing(no_name=1.0, commands={Command.YES: 0.99}),
    ("operator",): Hearing(no_name=1.0, commands={Command.OPERATOR: 0.99}),
    ("cough",): Hearing(no_speech=1.0),
    (): Hearing(no_speech=1.0),
}


class WhistleTurn:
    def __init__(self):
        self.samples = np.zeros(0)
        self.heard = []  # the time and the word of each loud frame

    def feed(self, samples):
        first = len(self.samples) // FRAME
        self.samples = np.concatenate([self.samples, samples])
        for index in range(first, len(self.samples) // FRAME):
            frame = self.samples[index * FRAME :][:FRAME]
            if frame.std() > 0.05:
                word = round(np.abs(np.fft.rfft(frame)).argmax() * RATE / FRAME / SPACING) - 1
                self.heard.append((index * FRAME / RATE, WORDS[word % len(WORDS)]))
        now = len(self.samples) / RATE
        if not self.heard:
            return Progress(Stage.NOTHING, now)
        stage = Stage.SPOKEN if self.heard[-1][1] == "Miller" else Stage.COMPLETE
        return Progress(stage, now, self.heard[0][0], self.heard[-1][0] + FRAME / RATE)

    def finish(self, rescore, aside=None):
        self.rescored = rescore
        return HEARINGS.get(tuple(dict.fromkeys(word for _, word in self.heard)), Hearing(unlisted=1.0))


class WhistleRecognizer:
    def __init__(self):
        self.turns = []

    def listen(self, **_):
        self.turns.append(WhistleTurn())
        return self.turns[-1]


class HissAnnouncer:
    def __init__(self):
        self.said = []

    def sounds(self, phrase, snapshot):
        self.said.append(str(phrase))
        chance = np.random.default_rng(len(str(phrase)))
        yield chance.normal(0, 0.1, len(str(phrase)) * RATE // 20).astype(np.float32)


class WatchedLine(RecordedLine):
    """Notes when prompts were cut short. `events` are delivered at their times, in seconds."""

    def __init__(self, samples, events=(), echo=0.0, lag=None):
        super().__init__(samples)
        self.lag = lag
        self.stops = []
        self.timed = list(events)
        self.echo = echo
        self.sent = np.zeros(RATE // 5, np.float32)

    def stop(self):
        if self.playing:
            self.stops.append(self.clock / RATE)
        super().stop()

    def receive(self):
        if self.timed and self.clock >= self.timed[0][0] * RATE:
            return self.timed.pop(0)[1]
        return super().receive()

    def next_audio(self, played):
        audio = super().next_audio(played)
        delayed, self.sent = np.split(np.concatenate([self.sent, played]), [len(played)])
        arrived = self.lag and time.monotonic() - self.lag
        return audio and Audio(audio.samples + self.echo * delayed, played if self.echo else None, arrived)


def sound(item):
    if isinstance(item, str):
        return 0.3 * np.sin(2 * np.pi * SPACING * (WORDS.index(item) + 1) * np.arange(RATE * 2 // 5) / RATE)
    return item if isinstance(item, np.ndarray) else np.zeros(round(item * RATE))


@pytest.fixture
def said():
    return lambda *items: np.concatenate([sound(item) for item in items]).astype(np.float32)


@pytest.fixture
def line(said):
    """A caller made of words (0.4 s each), seconds of silence and samples."""
    return lambda *items, **options: WatchedLine(said(*items), **options)


@pytest.fixture
def recognized(monkeypatch):
    """The seconds of each stretch that the recognizer is given."""
    seconds, feed = [], WhistleTurn.feed
    monkeypatch.setattr(
        WhistleTurn, "feed", lambda turn, audio: seconds.append(len(audio) / RATE) or feed(turn, audio)
    )
    return seconds


@pytest.fixture
def engine():
    def snapshot(listings):
        arrays = pack_listings(listings, load_language("en"))
        return Snapshot(Directory(arrays, load_language("en")), WhistleRecognizer(), arrays)

    def attendant(settings):
        second = attendant(settings.in_second_language()) if settings.second_language else None
        public = [listing for listing in LISTINGS if listing.public]
        return Attendant(settings, HissAnnouncer(), snapshot(LISTINGS), snapshot(public), second)

    return lambda **settings: Engine({"": attendant(Settings(routes={"operator": "100"}, **settings))})
