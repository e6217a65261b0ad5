"""The models that could be the transcriber, side by side: requests right, word errors, CPU, memory and size.

python benchmarks/transcribers.py DATA [WHISPER_FOLDER ...] [--step N]
"""

import argparse
import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from names import Bench, row
from rapidfuzz.distance import Levenshtein
from threadpoolctl import threadpool_limits

from namedial.app.evaluation.trials import run_trial
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.transcript import DEFAULT
from namedial.recognizer.transcript.transcriber import Transcriber, open_second_opinion, open_transcriber

SENTENCES = 24  # of each language
SECONDS = (3.0, 5.0)


def sentences(path: Path, step: int) -> list[Recording]:
    """One of each speaker first."""
    fitting = [one for one in read_manifest(path) if SECONDS[0] <= (one.duration or 0) <= SECONDS[1]]
    firsts = list({one.speaker: one for one in fitting}.values())
    return [*firsts, *(one for one in fitting if one not in firsts)][: SENTENCES // step]


def word_errors(transcriber: Transcriber, recordings: Sequence[Recording], code: str) -> str:
    errors = total = 0
    for recording in recordings:
        said = words_of(recording.text)
        errors += Levenshtein.distance(
            said, words_of(transcriber.transcribe(recording.samples(), load_language(code)).text)
        )
        total += len(said)
    return f"{errors} of {total}"


def memory() -> list[float]:
    """MiB that are mapped from files, which all workers share, and the process's own. Needs Linux."""
    status = Path("/proc/self/status").read_text()
    return [int(status.partition(f"{kind}:")[2].split()[0]) / 1024 for kind in ("RssFile", "RssAnon")]


def measured(data: Path, model: str, step: int) -> list[str]:
    threadpool_limits(1)
    english = sentences(data / "speech/dev/sentences.jsonl", step)
    german = sentences(data / "speech/train/sentences-de.jsonl", step)
    before = memory()
    transcriber = open_transcriber() if model == DEFAULT else open_second_opinion(model)
    word_errors(transcriber, english[:1], "en")
    started = time.process_time()
    errors = [word_errors(transcriber, english, "en"), word_errors(transcriber, german, "de")]
    cpu = (time.process_time() - started) / sum(one.duration for one in english + german)
    shared, own = (now - then for now, then in zip(memory(), before, strict=True))
    bench = Bench(data, None, step)
    bench.transcriber = transcriber
    recognizer, rows = bench.recognizer(bench.listings("in-sentences", 10_000)), bench.rows("in-sentences")
    right = sum(run_trial(recognizer, *one).rank == 1 for one in rows)
    return [f"{right} of {len(rows)}", *errors, f"{cpu:.2f}", f"{shared:.0f}", f"{own:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("whispers", nargs="*", metavar="WHISPER_FOLDER", help="faster-whisper models")
    parser.add_argument("--step", type=int, default=1, help="use only every Nth recording")
    options = parser.parse_args()
    row(
        "Model",
        "Requests right",
        "English errors",
        "German errors",
        "CPU s a second",
        "Shared MiB",
        "Own MiB",
    )
    for model in (DEFAULT, *options.whispers):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            row(model, *fresh.submit(measured, options.data, model, options.step).result())


if __name__ == "__main__":
    main()
