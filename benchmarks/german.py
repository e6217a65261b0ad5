"""German names, spliced from the letters of a voice that training never heard.

Usage: python benchmarks/german.py DATA [MODEL]
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from lists import common_names
from threadpoolctl import threadpool_limits

from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Entry
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

NAMES = 200


def splice(letters: dict[str, Samples], spelling: str, chance: np.random.Generator) -> Samples:
    """With gaps of up to a quarter of a second, in a faint hiss."""
    parts = [np.zeros(RATE // 4, np.float32)]
    for letter in spelling:
        parts += [letters[letter], np.zeros(chance.integers(RATE // 4), np.float32)]
    return channel.add_noise(np.concatenate(parts), chance.standard_normal(RATE, np.float32), 35, chance)


def recorded_letters(data: Path) -> dict[str, Samples]:
    return {row.text: row.samples() for row in read_manifest(data / "speech/dev/letters-de.jsonl")}


def spelled_names(data: Path, seed: int) -> Iterator[tuple[str, str, Samples, Samples]]:
    """A name, its letters, and their sound: clean, and in noise at 10 dB."""
    letters, language, chance = recorded_letters(data), load_language("de"), np.random.default_rng(seed)
    noises = [row.samples() for row in read_manifest(data / "speech/dev/noise.jsonl")]
    for name in chance.choice(common_names(data, "de-surnames.tsv"), NAMES, replace=False).tolist():
        ways = [bare_letters(way, language) for way in spellings(name.lower(), language)]
        spelling = next(way for way in ways if set(way) <= set(letters))  # the voice has no Ä, Ö, Ü or ß
        clean = splice(letters, spelling, chance)
        yield (
            name,
            spelling,
            clean,
            channel.add_noise(clean, noises[chance.integers(len(noises))], 10, chance),
        )


def main(data: Path, model: Path | None) -> None:
    letters, names = recorded_letters(data), common_names(data, "de-surnames.tsv")
    recognizer = Recognizer(Vocabulary.build(Contents([Entry(name) for name in names]), "de", model))
    language, chance = recognizer.vocabulary.model.language, np.random.default_rng(0)
    alone = {letter: recognizer.recognize(splice(letters, letter * 3, chance)).letters for letter in letters}
    print(
        "Letters, each three times, with no list:",
        {k: v for k, v in alone.items() if v != k * 3} or "all right",
    )
    counts: Counter[str] = Counter()
    for name, spelling, clean, noisy in spelled_names(data, seed=0):
        for condition, samples in (("clean", clean), ("in noise at 10 dB", noisy)):
            best = next((surname for surname, _ in recognizer.recognize(samples).surnames()), "")
            counts[condition] += best == name
            counts[f"{condition}, or a name of the same letters"] += spelling in spellings(
                best.lower(), language
            )
    for condition, right in counts.items():
        print(f"| {condition} | {right} of {NAMES} | {right / NAMES:.1%} |")


if __name__ == "__main__":
    threadpool_limits(1)
    main(Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None)
