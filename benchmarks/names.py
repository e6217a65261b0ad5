"""Accuracy on the development sets: the headline figures, and each method of the thesis switched off.

python benchmarks/names.py DATA [figures] [methods] [thesis] [--second-opinion MODEL] [--work FOLDER]
"""

import argparse
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from lists import people_list, surname_list
from methods import Methods

from namedial.app.evaluation.measures import ACCEPT_AT, Measures, Share, letter_accuracy, measure
from namedial.app.evaluation.name_files import recognizer_for
from namedial.app.evaluation.trials import Trial, run_trial
from namedial.app.simulation.two_turns import TwoTurns
from namedial.db.listings.listing import Listing
from namedial.recognizer import channel
from namedial.recognizer.audio import Samples
from namedial.recognizer.hearing import Mode
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.transcript import DEFAULT
from namedial.recognizer.transcript.conformer import Vectors
from namedial.recognizer.transcript.features import normalized_mels
from namedial.recognizer.transcript.parakeet import Parakeet
from namedial.recognizer.transcript.preparing import prepare
from namedial.recognizer.transcript.store import TRANSCRIBERS, prepared_key
from namedial.recognizer.transcript.transcriber import Transcriber, open_transcriber

SIZES = (1000, 10_000, 100_000)
OWN_LISTS = ("spelled", "words", "accented", "people", "last-names", "in-sentences", "rough")
FULL_NAMES = ("people", "accented", "in-sentences", "rough")
NOISE_DB, PACKET_LOSS = 10.0, 0.03


class KeptParakeet(Parakeet):
    """Encodes each recording once, and keeps its vectors in a folder."""

    def __init__(self, folder: Path) -> None:
        prepare(DEFAULT)
        super().__init__(TRANSCRIBERS.open_arrays(prepared_key(DEFAULT)))
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def encode(self, samples: Samples, deadline: float) -> Vectors:
        path = self._folder / f"{hashlib.sha1(normalized_mels(samples).tobytes()).hexdigest()}.npy"
        if not path.exists():
            np.save(path, super().encode(samples, deadline))
        return np.load(path)


class Bench:
    """With a `work` folder a second run is quicker, and its CPU says nothing."""

    def __init__(self, data: Path, model: Path | None, step: int, work: Path | None = None) -> None:
        self.transcriber = Transcriber(lambda: KeptParakeet(work / "vectors")) if work else open_transcriber()
        self._data, self._model, self._step = data, model, step
        self.rows = cache(self._rows)
        self.trials = cache(self._trials)

    def _rows(self, name: str) -> list[tuple[Recording, Samples]]:
        if name == "noisy":
            chance, noises = np.random.default_rng(0), [samples for _, samples in self.rows("noise")]
            noisy = (
                (row, channel.add_noise(samples, noises[chance.integers(len(noises))], NOISE_DB, chance))
                for row, samples in self.rows("both")
            )
            return [(row, channel.lose_packets(samples, PACKET_LOSS, chance)) for row, samples in noisy]
        return [(row, row.samples()) for row in self._manifest(name)[:: self._step]]

    def _manifest(self, name: str) -> list[Recording]:
        return read_manifest(self._data / "speech" / "dev" / f"{name}.jsonl")

    def listings(self, name: str, size: int) -> list[Listing]:
        own = self._manifest(name if name in OWN_LISTS else "both")
        return (people_list if name in FULL_NAMES else surname_list)(self._data, own, size)

    def recognizer(
        self,
        listings: Sequence[Listing],
        adviser: str | None = None,
        encoder: bool = True,
        transcribed: bool = True,
        methods: Methods | None = None,
        language: str = "en",
        **tuning: object,
    ) -> Recognizer:
        usual = recognizer_for(listings, language, self._model)
        recognizer = Recognizer(
            usual.vocabulary,
            adviser,
            usual.tuning.model_copy(update=tuning),
            encoder=encoder,
            transcriber=self.transcriber if transcribed else None,
            interpret=usual.interpret,
        )
        recognizer.warm_up()
        return methods.applied_to(recognizer) if methods else recognizer

    def _trials(self, name: str, size: int, **options: Any) -> list[Trial]:
        recognizer = self.recognizer(self.listings(name, size), **options)
        return [run_trial(recognizer, *row) for row in self.rows(name)]

    def measures(self, name: str, size: int, **options: object) -> Measures:
        return measure(self.trials(name, size, **options), self.listings(name, size), load_language("en"))


def right(trials: Sequence[Trial]) -> str:
    return f"{sum(trial.rank == 1 for trial in trials) / len(trials):.1%}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figures(bench: Bench) -> None:
    row("Set", "Names", "Right", "By sound", "A candidate", "Right at 0.9", "Transcribed", "CPU s a second")
    for name, sizes in (
        *((name, SIZES[1:]) for name in ("people", "spoken", "spelled", "spliced", "both")),
        *((name, SIZES[1:2]) for name in ("in-sentences", "last-names", "words", "accented", "noisy")),
    ):
        for size in sizes:
            m = bench.measures(name, size)
            shares = (m.right, m.right_by_sound, m.candidate, m.sure_and_right, m.transcribed)
            cells = (f"{share.count} of {share.total}" if share else "" for share in shares)
            row(name, f"{size:,}", *cells, f"{m.cpu_per_second:.4f}")
    moded = [trial for name in ("spoken", "spliced", "both") for trial in bench.trials(name, 100_000)]
    row("Mode right", Share.of(trial.hearing.mode is trial.recording.mode for trial in moded))
    row("Boundary in the gap", bench.measures("both", 100_000).boundary_in_gap)
    row("Letter accuracy on spelled", f"{letter_accuracy(bench.trials('spelled', 10_000)):.1%}")
    row("Listed, accepted and right", bench.measures("both", 10_000).accepted_and_right)
    wanted = {recording.name for recording, _ in bench.rows("both")}
    others = bench.recognizer([one for one in bench.listings("both", 10_000) if one.surname not in wanted])
    row(
        "Off the list, accepted",
        Share.of(run_trial(others, *r).best[1] >= ACCEPT_AT for r in bench.rows("both")),
    )
    for name in ("noise", "sentences"):
        row(f"{name} accepted", bench.measures(name, 10_000).unlisted_accepted)
    for name in ("both", "spliced", "spoken"):
        row(f"Calibration error on {name}", f"{bench.measures(name, 10_000).calibration_error:.1%}")


def methods(bench: Bench) -> None:
    """For names that are only said."""
    sets = (("people", 10_000), ("people", 100_000), ("last-names", 10_000), ("spoken", 10_000))
    row("Method", *(f"{name}, {size:,}" for name, size in sets))
    for title, switches in (
        ("Frame by frame", {"methods": Methods(spotting=False), "encoder": False, "transcribed": False}),
        ("And spotting", {"encoder": False, "transcribed": False}),
        ("And the encoder", {"transcribed": False}),
        ("And the transcriber", {}),
    ):
        row(title, *(right(bench.trials(name, size, **switches)) for name, size in sets))


def second_opinion(bench: Bench, adviser: str) -> None:
    row("Set, 10,000 names", "Alone", "With the second opinion", "Asked")
    for name in ("last-names", "spoken", "accented"):
        advised = bench.measures(name, 10_000, adviser=adviser)
        row(name, right(bench.trials(name, 10_000)), advised.right, advised.second_opinion_asked)


def thesis(bench: Bench) -> None:
    """Its table 16, then one method at a time at 100,000 names."""
    row("Names", "Spelled", "Two turns", "One utterance", "One utterance, no pronunciations")
    for size in SIZES:
        recognizer = bench.recognizer(bench.listings("both", size))
        halves = zip(bench.rows("spoken"), bench.rows("spliced"), strict=True)
        call = TwoTurns(bench.listings("both", size), recognizer)
        turns = [call.surname(said, spelled) == r.name for (r, said), (_, spelled) in halves]
        mute = bench.trials("both", size, methods=Methods(pronunciations=False))
        row(
            size,
            right(bench.trials("spliced", size)),
            f"{np.mean(turns):.1%}",
            right(bench.trials("both", size)),
            right(mute),
        )
    both, tuning = bench.trials("both", 100_000), recognizer.tuning
    for weight in (0.0, 0.25, 0.5, 0.75, 1.0):
        reweighted = tuning.model_copy(update={"spelled_weight": weight})
        row(f"λ = {weight}", right([trial.weighed(reweighted) for trial in both]))
    row("Mode given", right([run_trial(recognizer, *r, Mode.BOTH) for r in bench.rows("both")]))
    row("Candidates from", "both, 100,000", "spoken, 10,000", "accented, 10,000")
    for title, switches in (
        ("trees, loops and spotting", Methods()),
        ("trees alone", Methods(spotting=False, letter_loop=False, phone_loop=False)),
        ("loops alone", Methods(spotting=False, trees=False)),
        ("loops alone, plain edit distance", Methods(spotting=False, trees=False, confusions=False)),
    ):
        sets = (("both", 100_000), ("spoken", 10_000), ("accented", 10_000))
        row(
            title,
            *(right(bench.trials(name, size, methods=switches, transcribed=False)) for name, size in sets),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("tables", nargs="*", metavar="figures|methods|thesis")
    parser.add_argument("--second-opinion", metavar="MODEL")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--step", type=int, default=1, help="use only every Nth recording")
    parser.add_argument("--work", type=Path, help="keeps the transcriber's vectors for the next run")
    options = parser.parse_args()
    bench = Bench(options.data, options.model, options.step, options.work)
    for table in options.tables or ([] if options.second_opinion else ["figures", "methods", "thesis"]):
        {"figures": figures, "methods": methods, "thesis": thesis}[table](bench)
    if options.second_opinion:
        second_opinion(bench, options.second_opinion)


if __name__ == "__main__":
    main()
