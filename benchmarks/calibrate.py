"""Fit the shipped English tuning: `namedial tune`'s method, over many conditions at once.

python benchmarks/calibrate.py DATA FOLDER [--second-opinion MODEL]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from random import Random

import numpy as np
from names import Bench

from namedial.app.evaluation.trials import Trial
from namedial.app.evaluation.tuning import fit_tuning, paired_trials
from namedial.db.listing import Listing
from namedial.recognizer.audio import Samples
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.tuning import Tuning

Rows = list[tuple[Recording, Samples]]


def conditions(bench: Bench) -> Iterator[tuple[Rows, list[Listing]]]:
    rows, listings = bench.rows, bench.listings
    chatter = rows("sentences") + rows("noise")
    yield (
        rows("both") + rows("noisy")[::2] + rows("spliced")[::2] + rows("spoken")[::2] + chatter[::2],
        listings("both", 10_000),
    )
    yield (
        rows("both")[::4] + rows("spliced")[1::4] + rows("spoken")[1::2] + chatter[1::2],
        listings("both", 1000),
    )
    yield rows("words")[::2], listings("words", 300)
    for size in (300, 10_000):
        yield rows("spelled"), listings("spelled", size)
        yield rows("accented"), listings("accented", size)
    yield full_names(bench)


def full_names(bench: Bench) -> tuple[Rows, list[Listing]]:
    """Spoken given names and surnames are scarce, so two names of `spoken` are joined into one."""
    chance, spoken = Random(0), bench.rows("spoken")
    givens = {row.name: chance.choice(spoken) for row, _ in spoken}
    rows = [(row, np.concatenate([givens[row.name][1], samples])) for row, samples in spoken[::3]]
    listings = bench.listings("both", 1000)
    return rows, [
        one._replace(given=givens.get(one.surname, chance.choice(spoken))[0].name) for one in listings
    ]


def gather(bench: Bench, adviser: str | None) -> tuple[list[Trial], list[Trial]]:
    pairs = [paired_trials(*condition, bench.recognizer) for condition in conditions(bench)]
    if adviser:
        advised = partial(bench.recognizer, adviser=adviser)
        for name, step in (("spoken", 3), ("spliced", 6), ("accented", 1)):
            pairs.append(paired_trials(bench.rows(name)[::step], bench.listings(name, 10_000), advised))
    return [trial for pair in pairs for trial in pair[0]], [trial for pair in pairs for trial in pair[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path, help="the model folder, which gets a tuning.json")
    parser.add_argument("--second-opinion", metavar="MODEL")
    options = parser.parse_args()
    trials = gather(Bench(options.data, options.folder, 1), options.second_opinion)
    fit_tuning(*trials, Tuning()).save(options.folder)


if __name__ == "__main__":
    main()
