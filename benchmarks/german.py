"""German names, spliced from the letters of one voice at a time.

    python benchmarks/german.py DATA [LETTERS.jsonl ...] [--model MODEL]

By default it is the development voice, which training never heard.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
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
DEVELOPMENT = "speech/dev/letters-de.jsonl"


def splice(letters: dict[str, Samples], spelling: str, chance: np.random.Generator) -> Samples:
    """With gaps of up to a quarter of a second, in a faint hiss."""
    parts = [np.zeros(RATE // 4, np.float32)]
    for letter in spelling:
        parts += [letters[letter], np.zeros(chance.integers(RATE // 4), np.float32)]
    return channel.add_noise(np.concatenate(parts), chance.standard_normal(RATE, np.float32), 35, chance)


def voices(manifests: Sequence[Path]) -> dict[str, dict[str, Samples]]:
    """Each speaker's letters."""
    letters: dict[str, dict[str, Samples]] = defaultdict(dict)
    for manifest in manifests:
        for row in read_manifest(manifest):
            letters[row.speaker][row.text] = row.samples()
    return letters


def spelled_names(
    data: Path, seed: int, letters: dict[str, Samples] | None = None, count: int = NAMES
) -> Iterator[tuple[str, str, Samples, Samples]]:
    """A name, its letters, and their sound: clean, and in noise at 10 dB."""
    letters = letters or next(iter(voices([data / DEVELOPMENT]).values()))
    language, chance = load_language("de"), np.random.default_rng(seed)
    noises = [row.samples() for row in read_manifest(data / "speech/dev/noise.jsonl")]
    for name in chance.choice(common_names(data, "de-surnames.tsv"), count, replace=False).tolist():
        ways = [bare_letters(way, language) for way in spellings(name.lower(), language)]
        spelling = next(way for way in ways if set(way) <= set(letters))  # most voices have no Ä, Ö, Ü or ß
        clean = splice(letters, spelling, chance)
        noise = noises[chance.integers(len(noises))]
        yield name, spelling, clean, channel.add_noise(clean, noise, 10, chance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("letters", type=Path, nargs="*", help="manifests of the alphabet")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--names", type=int, default=NAMES)
    options = parser.parse_args()
    entries = [Entry(name) for name in common_names(options.data, "de-surnames.tsv")]
    recognizer = Recognizer(Vocabulary.build(Contents(entries), "de", options.model))
    print("| Voice | Clean | In noise at 10 dB | Letters that are misheard with no list |")
    for voice, letters in voices(options.letters or [options.data / DEVELOPMENT]).items():
        chance, right = np.random.default_rng(0), np.zeros(2, int)
        heard = {each: recognizer.recognize(splice(letters, each * 3, chance)).letters for each in letters}
        for name, _, *conditions in spelled_names(options.data, 0, letters, options.names):
            bests = [next(iter(recognizer.recognize(samples).surnames()), ("",))[0] for samples in conditions]
            right += [best == name for best in bests]
        wrong = ", ".join(f"{each} as {text or '-'}" for each, text in heard.items() if text != each * 3)
        print(f"| {voice} | {right[0]} of {options.names} | {right[1]} | {wrong} |", flush=True)


if __name__ == "__main__":
    threadpool_limits(1)
    main()
