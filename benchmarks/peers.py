"""namedial, PocketSphinx and Whisper side by side in one run, each on one thread: names right and CPU.

python benchmarks/peers.py DATA [--whisper MODEL]
"""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from lists import surname_list
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne
from sphinx import Sphinx
from threadpoolctl import threadpool_limits

from namedial.app.evaluation.name_files import recognizer_for
from namedial.db.listing import Listing
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.names.second_opinion import load_whisper, whisper_text

System = Callable[[Samples], str]


def ours(listings: Sequence[Listing]) -> System:
    recognizer = recognizer_for(listings, "en")
    recognizer.warm_up()
    return lambda samples: next(iter(recognizer.recognize(samples).surnames()), ("", 0))[0]


def whisper(model: str, listings: Sequence[Listing]) -> System:
    """Its transcript's letters, else its last word, and then the nearest name."""
    loaded, names = load_whisper(model), [listing.surname.lower() for listing in listings]

    def nearest(samples: Samples) -> str:
        words = words_of(whisper_text(loaded, samples, load_language("en"))) or [""]
        letters = "".join(word for word in words if len(word) == 1)
        return extractOne(letters if len(letters) > 1 else words[-1], names, scorer=Levenshtein.distance)[0]

    return nearest


def run(title: str, system: System, recordings: Sequence[Recording]) -> float:
    """Prints a row, and returns the CPU seconds for a second of audio."""
    audio = [recording.samples() for recording in recordings]
    started = time.process_time()
    right = sum(
        system(samples).lower() == r.name.lower() for r, samples in zip(recordings, audio, strict=True)
    )
    cost = (time.process_time() - started) / (sum(map(len, audio)) / RATE)
    print(f"| {title} | {right} of {len(recordings)} | {cost:.4f} |", flush=True)
    return cost


def peak_megabytes(listings: Sequence[Listing], recordings: Sequence[Recording]) -> float:
    system = ours(listings)
    for recording in recordings:
        system(recording.samples())
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--whisper", metavar="MODEL", help="a faster-whisper model")
    parser.add_argument("--items", type=int, default=60, help="of the large sets, for the peers' sake")
    options = parser.parse_args()
    threadpool_limits(1)
    dev = options.data / "speech" / "dev"
    spelled = read_manifest(dev / "spelled.jsonl")
    lists = {size: surname_list(options.data, spelled, size) for size in (1000, 10_000, 100_000)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(peak_megabytes, lists[100_000], spelled).result()
    print(f"Peak memory at 100,000 names: {peak:.0f} MiB")
    us = {size: run(f"spelled, {size:,}, namedial", ours(lists[size]), spelled) for size in lists}
    sphinx = {
        size: run(f"spelled, {size:,}, PocketSphinx", Sphinx([one.surname for one in lists[size]]), spelled)
        for size in (1000, 10_000)
    }
    print(f"PocketSphinx / namedial at 10,000 names: {sphinx[10_000] / us[10_000]:.0f}")
    print(f"PocketSphinx at 1,000 / namedial at 100,000: {sphinx[1000] / us[100_000]:.1f}")
    print(
        f"Ten times the names: {us[10_000] / us[1000]:.2f} and {us[100_000] / us[10_000]:.2f} times the CPU"
    )
    if options.whisper:
        run("spelled, 10,000, Whisper", whisper(options.whisper, lists[10_000]), spelled)
        for name, size in (("spliced", 100_000), ("spoken", 10_000)):
            recordings = read_manifest(dev / f"{name}.jsonl")
            listings = surname_list(options.data, recordings, size)
            for title, system in (
                ("namedial", ours(listings)),
                ("Whisper", whisper(options.whisper, listings)),
            ):
                run(f"{name}, {size:,}, {title}", system, recordings[: options.items])


if __name__ == "__main__":
    main()
