"""Adapt a model to a site's confirmed calls, and keep it only if it is better on calls set aside."""

import logging
import math
import random
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from namedial.app.errors import InputError
from namedial.app.evaluation.examples import LabelledTurn, Truth
from namedial.app.evaluation.name_files import recognizer_for
from namedial.app.evaluation.trials import Trial, run_trials
from namedial.app.evaluation.tuning import fit_tuning
from namedial.db.listings.listing import Listing
from namedial.recognizer.alignment.scores import PhoneScorer
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.training.adaptation import adapt_network
from namedial.recognizer.training.site_calls import named_stretches

log = logging.getLogger(__name__)

MIN_CALLERS = 9
ASIDE_SHARE = 1 / 3
STEPS_A_STRETCH = 2
MAX_STEPS = 1000
LEAST_SHARE = 1e-3  # so that one hopeless call does not decide


class ModelScore(NamedTuple):
    """More names right is better; with as many, the right one's larger share of the names' probability."""

    right: int
    mean_share: float  # geometric

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "ModelScore":
        logs = []
        for trial in trials:
            chances = [chance for _, chance in trial.hearing.surnames()]
            share = chances[trial.rank - 1] / (sum(chances) or 1) if trial.rank else 0.0
            logs.append(math.log(max(share, LEAST_SHARE)))
        return cls(sum(trial.rank == 1 for trial in trials), round(math.exp(sum(logs) / len(logs)), 3))


class Verdict(NamedTuple):
    aside: int
    before: ModelScore
    after: ModelScore

    @property
    def kept(self) -> bool:
        return self.after > self.before


def adapt(
    recordings: Sequence[Recording],
    listings: Sequence[Listing],
    language: str,
    model: Path | None,
    output: Path,
    steps: int | None = None,
) -> Verdict:
    """Writes `output` only if the verdict is to keep it."""
    learning, aside = split_by_caller(_listed(recordings, listings))
    recognizer = recognizer_for(listings, language, model)
    base = recognizer.vocabulary.model
    scorer = PhoneScorer(base.acoustic, base.folder)
    speech = [stretch for recording in learning for stretch in named_stretches(recording, recognizer, scorer)]
    if not speech:
        raise InputError("No recording says or spells its `name`. Check the manifests and --language.")
    log.info(
        "Learning from %d names in %d recordings; %d are set aside", len(speech), len(learning), len(aside)
    )
    network = adapt_network(base.acoustic, speech, steps or min(STEPS_A_STRETCH * len(speech), MAX_STEPS))
    # Fitted with the old network, as the new one is too sure of the calls that it has learned from.
    tunings = _tunings(run_trials(recognizer, learning), base.tuning)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        base.copy_weights(folder)
        network.save(folder)
        base.tuning.save(folder)
        old = run_trials(recognizer, aside)
        new = run_trials(recognizer_for(listings, language, folder), aside)
        marks = [
            (ModelScore.of([t.weighed(tuning) for t in trials]), trials, tuning)
            for trials in (old, new)
            for tuning in tunings
        ]
        best, trials, tuning = max(marks, key=lambda mark: mark[0])
        verdict = Verdict(len(aside), ModelScore.of(old), best)
        if verdict.kept:
            if trials is old:
                base.acoustic.save(folder)
            tuning.save(folder)
            output.mkdir(parents=True, exist_ok=True)
            for path in folder.iterdir():
                Path(shutil.copyfile(path, output / f"partial-{path.name}")).replace(output / path.name)
    return verdict


def split_by_caller(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Those to learn from, and those set aside. No caller is in both."""
    callers = [recording.speaker or str(recording.audio_filepath) for recording in recordings]
    distinct = list(dict.fromkeys(callers))
    if len(distinct) < MIN_CALLERS:
        raise InputError(
            f"Adapting needs at least {MIN_CALLERS} calls with a listed `name`; there are {len(distinct)}."
        )
    chosen = set(random.Random(0).sample(distinct, round(len(distinct) * ASIDE_SHARE)))
    pairs = list(zip(recordings, callers, strict=True))
    return [r for r, caller in pairs if caller not in chosen], [r for r, caller in pairs if caller in chosen]


def _listed(recordings: Sequence[Recording], listings: Sequence[Listing]) -> list[Recording]:
    """Those whose name is listed, with the name as the list writes it."""
    written = {
        name.casefold(): name for listing in listings for pair in listing.names() for name in pair if name
    }
    surnames = {surname.casefold() for listing in listings for surname, _ in listing.names()}
    return [
        recording.model_copy(
            update={"name": written[name], "given": written.get(recording.given.strip().casefold(), "")}
        )
        for recording in recordings
        if (name := recording.name.strip().casefold()) in surnames
    ]


def _tunings(trials: Sequence[Trial], start: Tuning) -> list[Tuning]:
    try:
        return [start, fit_tuning([LabelledTurn(trial, Truth.LISTED) for trial in trials], start)]
    except InputError as error:
        log.info("λ stays as it is. %s", error)
        return [start]
