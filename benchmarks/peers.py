"""namedial, PocketSphinx and Whisper side by side in one run, each on one thread: names right and CPU.

python benchmarks/peers.py DATA [--whisper MODEL] [--release NAMEDIAL] [--no-sphinx]
"""

import argparse
import json
import multiprocessing
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from lists import people_list, surname_list
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extractOne
from threadpoolctl import threadpool_limits

from namedial.app.evaluation.name_files import recognizer_for
from namedial.db.listings.listing import Listing
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.transcript.whisper import Whisper

System = Callable[[Samples], str]


def ours(listings: Sequence[Listing]) -> System:
    recognizer = recognizer_for(listings, "en")
    recognizer.warm_up()
    return lambda samples: next(iter(recognizer.recognize(samples).surnames()), ("", 0))[0]


def whisper(model: str, listings: Sequence[Listing]) -> System:
    """Its transcript's letters, else its last word or two, and then the nearest name."""
    loaded, names = Whisper(model), [listing.name.lower() for listing in listings]
    count = 2 if listings[0].given else 1

    def nearest(samples: Samples) -> str:
        words = words_of(loaded.dictate(samples, load_language("en")).transcript.text)
        letters = "".join(word for word in words if len(word) == 1)
        text = letters if len(letters) > 1 else " ".join(words[-count:])
        return listings[extractOne(text, names, scorer=Levenshtein.distance)[2]].surname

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


def beside_sphinx(data: Path) -> None:
    from sphinx import Sphinx

    spelled = read_manifest(data / "speech/dev/spelled.jsonl")
    lists = {size: surname_list(data, spelled, size) for size in (1000, 10_000, 100_000)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(peak_megabytes, lists[100_000], spelled).result()
    print(f"Peak memory at 100,000 names: {peak:.0f} MiB")
    us = {size: run(f"spelled, {size:,}, namedial", ours(lists[size]), spelled) for size in lists}
    for size in (1000, 10_000):
        theirs = run(
            f"spelled, {size:,}, PocketSphinx", Sphinx([one.surname for one in lists[size]]), spelled
        )
        print(f"PocketSphinx / namedial at {size:,} names: {theirs / us[size]:.1f}")


def beside_whisper(data: Path, model: str) -> None:
    people = read_manifest(data / "speech/dev/people.jsonl")
    listings = people_list(data, people, 100_000)
    us = run("people, 100,000, namedial", ours(listings), people)
    print(f"Whisper / namedial: {run('people, 100,000, Whisper', whisper(model, listings), people) / us:.1f}")


def beside_release(data: Path, release: str) -> None:
    manifest = data / "speech/dev/spelled.jsonl"
    with tempfile.TemporaryDirectory() as folder:
        names = Path(folder, "names.txt")
        names.write_text(
            "\n".join(one.surname for one in surname_list(data, read_manifest(manifest), 100_000))
        )
        arguments = ["evaluate", str(manifest), "--names", str(names), "--json"]
        commands = ([str(Path(sys.executable).with_name("namedial"))], shlex.split(release))
        now, then = (json.loads(subprocess.check_output([*command, *arguments])) for command in commands)
    print(f"spelled, 100,000: {now['right']['count']} right, and {then['right']['count']} in the release")
    print(f"namedial / the release: {now['cpu_per_second'] / then['cpu_per_second']:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--whisper", metavar="MODEL", help="a faster-whisper model")
    parser.add_argument("--release", metavar="NAMEDIAL", help="the command of an earlier release")
    parser.add_argument("--no-sphinx", action="store_true")
    options = parser.parse_args()
    threadpool_limits(1)
    if not options.no_sphinx:
        beside_sphinx(options.data)
    if options.whisper:
        beside_whisper(options.data, options.whisper)
    if options.release:
        beside_release(options.data, options.release)


if __name__ == "__main__":
    main()
