"""Turns heard behind the energy gate, and with the network running on every block.

    python benchmarks/gate.py DATA [--items 40]

Each real recording follows 5 s of the line's noise. Its level and the noise are simulated.
"""

import argparse
import itertools
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from callers import Recording, recordings
from lists import common_names

from namedial.app.engine.call import BLOCK, IDLE_BLOCK
from namedial.app.engine.gate import Gate
from namedial.app.engine.listening import Listening
from namedial.dialog.events import Listen
from namedial.recognizer.hearing import Entry, Expect
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.prosody import endpointer
from namedial.telephony.line import RATE, Samples

SETS = ("both", "spoken", "people")
NAMES = 10_000
# The speech's level and the noise's, in dB of full scale.
LINES = {"usual": (-26, -60), "faint caller": (-48, -66), "noisy": (-32, -44)}


class OpenGate(Gate):
    def feed(self, samples: Samples) -> None:
        self.silence = 0.0


class Turn(NamedTuple):
    surname: str
    ended: float
    cpu: float


def hear(recognizer: Recognizer, audio: Samples, gate: Gate) -> Turn:
    began, position = time.process_time(), 0
    listening = Listening(recognizer, endpointer.Endpointer(), Listen(Expect.NAME, 5), 0.0, lambda: True)
    while position + IDLE_BLOCK * RATE < len(audio):
        block = audio[position:][: round((BLOCK if listening.speech_seconds else IDLE_BLOCK) * RATE)]
        position += len(block)
        gate.feed(block)
        if listening.feed(block, gate, urgent=False):
            surnames = listening.finish().hearing.surnames()
            return Turn(surnames[0][0] if surnames else "", position / RATE, time.process_time() - began)
    return Turn("", position / RATE, time.process_time() - began)


def on_line(recording: Recording, speech_db: float, noise_db: float) -> Samples:
    speech = np.pad(recording.samples / recording.samples.std(), (5 * RATE, 5 * RATE))
    noise = np.random.default_rng(len(speech)).normal(size=len(speech))
    return (speech * 10 ** (speech_db / 20) + noise * 10 ** (noise_db / 20)).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--items", type=int, default=40, help="of each set")
    options = parser.parse_args()
    asked = [each for kind in SETS for each in recordings(options.data, kind)[: options.items]]
    others = itertools.islice(common_names(options.data, "us-surnames.tsv"), NAMES - len(asked))
    entries = [*(Entry(each.surname, each.given) for each in asked), *map(Entry, others)]
    recognizer = Recognizer(Vocabulary.build(Contents(entries)))
    recognizer.warm_up()
    endpointer.warm_up()
    for line, levels in LINES.items():
        for name, gate in (("ungated", OpenGate), ("gated", Gate)):
            turns = [hear(recognizer, on_line(each, *levels), gate()) for each in asked]
            right = sum(turn.surname == each.surname for turn, each in zip(turns, asked, strict=True))
            ended, cpu = np.mean([turn[1:] for turn in turns], axis=0)
            print(
                f"{line}, {name}: {right} of {len(asked)} right, ended at {ended:.2f} s, CPU {cpu:.3f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
