"""German names, spliced from the letters of a voice that training never heard.

Usage: python benchmarks/german.py ../shared [MODEL]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Entry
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


def main(shared: Path, model: Path | None) -> None:
    letters = {row.text: row.samples() for row in read_manifest(shared / "speech/dev/letters-de.jsonl")}
    noises = [row.samples() for row in read_manifest(shared / "speech/dev/noise.jsonl")]
    names = [line.split("\t")[0] for line in (shared / "names/de-surnames.tsv").read_text().splitlines()[1:]]
    recognizer = Recognizer(Vocabulary.build(Contents([Entry(name) for name in names]), "de", model))
    language, chance = recognizer.vocabulary.model.language, np.random.default_rng(0)
    alone = {letter: recognizer.recognize(splice(letters, letter * 3, chance)).letters for letter in letters}
    print(
        "Letters, each three times, with no list:",
        {k: v for k, v in alone.items() if v != k * 3} or "all right",
    )
    counts: Counter[str] = Counter()
    for name in chance.choice(names, NAMES, replace=False).tolist():
        ways = [bare_letters(way, language) for way in spellings(name.lower(), language)]
        spelling = next(way for way in ways if set(way) <= set(letters))  # the voice has no Ä, Ö, Ü or ß
        clean = splice(letters, spelling, chance)
        noisy = channel.add_noise(clean, noises[chance.integers(len(noises))], 10, chance)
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
