"""Segmentation against a phonetician and against PocketSphinx, and how well a wrong text is noticed.

Usage: python benchmarks/alignment.py DATA
"""

import sys
import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr
from praatio import textgrid
from threadpoolctl import threadpool_limits

from namedial.recognizer.alignment.forced import transcript
from namedial.recognizer.alignment.scores import PhoneScorer, Scores
from namedial.recognizer.alignment.segmentation import segment
from namedial.recognizer.alignment.variant_graph import VariantGraph
from namedial.recognizer.audio import Samples, read_audio
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.variants import ALL, load_rules
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.language_pack import load_model

Aligner = Callable[[Path, str], Sequence[float]]  # to the boundaries, in seconds

MODEL = load_model("en")
SCORER = PhoneScorer(MODEL.acoustic, MODEL.folder)


def on_the_grid(choose: Callable[[Scores], np.ndarray], tables: tuple[str, ...]) -> Aligner:
    def align(path: Path, text: str) -> list[float]:
        graph = VariantGraph(
            transcript(text, MODEL.language), load_rules(MODEL.language, tables), MODEL.language
        )
        return [part.end / 100 for part in graph.align(choose(SCORER(read_audio(path)))) or []][:-1]

    return align


def refined(path: Path, text: str) -> list[float]:
    return [phone.end for phone in segment(read_audio(path), text, SCORER).phones[:-1]]


def sphinx() -> Aligner:
    from pocketsphinx import Decoder

    decoder = Decoder(lm=None, bestpath=False, loglevel="FATAL")

    def align(path: Path, text: str) -> list[float]:
        audio = (soxr.resample(*soundfile.read(path), 16_000) * 32767).astype("<i2").tobytes()
        for prepare in (lambda: decoder.set_align_text(text.lower()), decoder.set_alignment):
            prepare()
            decoder.start_utt()
            decoder.process_raw(audio, full_utt=True)
            decoder.end_utt()
        phones = [(phone.name, phone.start / 100) for word in decoder.get_alignment() for phone in word]
        return [start for (left, _), (right, start) in pairwise(phones) if {left, right} != {"SIL"}]

    return align


def compare(folder: Path) -> None:
    paths = sorted(folder.glob("*.wav"))
    texts = [path.with_suffix(".txt").read_text().strip() for path in paths]
    tiers = [textgrid.openTextgrid(str(p.with_suffix(".TextGrid")), True).getTier("Phonetic") for p in paths]
    truths = [np.array([entry.end for entry in tier.entries[:-1]]) for tier in tiers]
    seconds = sum(soundfile.info(path).duration for path in paths)
    aligners = {
        "Gaussian HMM, no rules": on_the_grid(lambda scores: 0.3 * scores.gaussian, ()),
        "TDNN, no rules": on_the_grid(lambda scores: scores.network / 2, ()),
        "Both, no rules": on_the_grid(Scores.combined, ()),
        "Both, with rules": on_the_grid(Scores.combined, ALL),
        "Both, with rules, refined": refined,
        "PocketSphinx": sphinx(),
    }
    print("| Aligner | Boundaries | Within 10 ms | Within 20 ms | Median lag | CPU a second |")
    for name, align in aligners.items():
        align(paths[0], texts[0])
        started = time.process_time()
        found = [np.array(align(path, text))[:, None] for path, text in zip(paths, texts, strict=True)]
        cpu = (time.process_time() - started) / seconds
        pairs = zip(found, truths, strict=True)
        lags = np.concatenate(
            [ours[:, 0] - truth[np.abs(ours - truth).argmin(axis=1)] for ours, truth in pairs]
        )
        within = " | ".join(f"{np.mean(np.abs(lags) <= limit):.1%}" for limit in (0.01, 0.02))
        print(f"| {name} | {len(lags)} | {within} | {1000 * np.median(lags):+.0f} ms | {1000 * cpu:.1f} ms |")


def misfit(samples: Samples, text: str) -> tuple[bool, bool]:
    """Whether the text is refused, and whether it is at least warned of."""
    try:
        found = segment(samples, text, SCORER)
    except RecognizerError:
        return True, True
    return not found.matches, not found.matches or bool(found.doubts)


def mismatches(manifest: Path) -> None:
    rows = sorted(
        ((row.samples(), row.text) for row in read_manifest(manifest)[::4]), key=lambda r: len(r[0])
    )
    cases = {
        "right": rows,
        "another's, as long": [(a, text) for (a, own), (_, text) in pairwise(rows) if text != own],
        "one word wrong": [(a, text.replace(max(text.split(), key=len), "telephone", 1)) for a, text in rows],
    }
    for name, pairs in cases.items():
        refused, warned = np.sum([misfit(*pair) for pair in pairs], axis=0)
        print(f"| {manifest.stem} | {name} | {len(pairs)} | {refused} | {warned} |")


if __name__ == "__main__":
    threadpool_limits(1)
    dev = Path(sys.argv[1]) / "speech/dev"
    compare(dev / "phonetics")
    print("| Set | Text | Recordings | Refused | Refused or warned of |")
    for stem in ("sentences", "an4"):
        mismatches(dev / f"{stem}.jsonl")
