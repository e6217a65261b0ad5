"""From scores to probabilities: λ-NBest among the candidates, then the odds that any of them is right."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import Command, Guess, Hearing, Mode
from namedial.recognizer.names.labels import Kind
from namedial.recognizer.names.loops import FreeReading
from namedial.recognizer.names.readings import Reading
from namedial.recognizer.names.tuning import Tuning

LISTED_PRIOR_ODDS = 1.4  # log; the share of listed names that the calibration assumes
SILENCE_ODDS = 3.0  # log, for "nothing was said" over a name with the same score
COMMAND_SHARPNESS = 0.7
MAX_CUE = 40.0  # nats: one huge margin must not outvote all else


@dataclass(frozen=True)
class Scored:
    """A candidate with its best path."""

    surname: str
    given: str
    prior: float
    reading: Reading
    opinion: float = 0.0  # edits between it and the second opinion


@dataclass(frozen=True)
class Evidence:
    """All that the searches found in one turn, before it is weighed."""

    names: list[Scored] = field(default_factory=list)
    others: list[Reading] = field(default_factory=list)  # commands, places and silence
    places: dict[int, str] = field(default_factory=dict)
    free: FreeReading = field(default_factory=lambda: FreeReading(0.0, []))
    letters: str = ""
    name_odds: float = 0.0  # log probability that this kind of turn holds a name
    asked_second_opinion: bool = False


def n_best_scores(names: Sequence[Scored], tuning: Tuning) -> NDArray[np.float64]:
    """λ-NBest, with the priors. At λ = 0.5 this is the joint model's own score.

    Only an answer with both parts is weighted anew, and relative to the best one's parts: otherwise λ
    would favour whichever mode it makes cheaper.
    """
    scores = np.array([name.reading.score for name in names])
    priors = np.array([name.prior for name in names])
    both = np.array([name.reading.mode is Mode.BOTH for name in names])
    tilt = np.array([name.reading.part_score(True) - name.reading.part_score(False) for name in names])
    tilt -= tilt[np.where(both, scores + priors, -np.inf).argmax()]
    scores += both * tilt * (2 * tuning.spelled_weight - 1)
    opinions = np.array([name.opinion for name in names])
    return tuning.sharpness * scores + priors - tuning.opinion_weight * opinions


def cues(evidence: Evidence, scores: NDArray[np.float64]) -> dict[str, float]:
    """What tells a listed name from an unlisted one, for the best candidate."""
    best, free = evidence.names[scores.argmax()], evidence.free
    reading, mode = best.reading, best.reading.mode.value
    rivals = float(np.logaddexp.reduce(scores - scores.max()))
    margin = reading.score + best.prior + rivals - free.score - evidence.name_odds
    spelled = [part for part in reading.parts if part.spelled]
    free_spelling = sum(free.score_until(part.end + 2) - free.score_until(part.start + 2) for part in spelled)
    found = {
        mode: 1.0,
        f"margin_{mode}": float(np.clip(margin, -MAX_CUE, MAX_CUE)),
        f"misfit_{mode}": float(np.log1p(max(-reading.score, 0))),
        "garbage_seconds": reading.garbage_frames * FRAME_SECONDS,
    }
    if spelled:
        found["letters"] = len(free.letters)
        found[f"spelled_margin_{mode}"] = float(
            np.clip(reading.part_score(True) - free_spelling, -MAX_CUE, MAX_CUE)
        )
    if evidence.asked_second_opinion:
        found["opinion_agrees" if best.opinion == 0 else "opinion_differs"] = 1.0
    return found


def weigh(evidence: Evidence, tuning: Tuning) -> Hearing:
    """Every answer competes with "a name that is not in the list", whose log odds are 0."""
    names, others = evidence.names, evidence.others
    scores = np.zeros(0)
    if names:
        scores = n_best_scores(names, tuning)
        listed = sum(tuning.listed.get(cue, 0.0) * value for cue, value in cues(evidence, scores).items())
        scores += listed - np.logaddexp.reduce(scores)
    # The calibration knows only names, so the other answers are set against the best name's own score.
    rival = max(
        [evidence.free.score + evidence.name_odds, *(name.reading.score + name.prior for name in names)]
    )
    level = np.logaddexp.reduce([0.0, *scores])
    margins = [
        COMMAND_SHARPNESS * (r.score - rival) + SILENCE_ODDS * (r.kind is Kind.NOTHING) for r in others
    ]
    odds = np.array([*scores, *(level + margin for margin in margins), 0.0])
    chances = (np.exp(odds - np.logaddexp.reduce(odds)) * (1 - 1e-9)).tolist()
    readings = [*(name.reading for name in names), *others]
    no_speech = sum(p for reading, p in zip(readings, chances, strict=False) if reading.kind is Kind.NOTHING)
    if no_speech > 0.5:
        return Hearing(no_speech=no_speech, unlisted=1 - no_speech)
    commands: dict[Command, float] = {}
    places: dict[str, float] = {}
    for reading, chance in zip(readings, chances, strict=False):
        for command in reading.commands:
            commands[command] = commands.get(command, 0.0) + chance
        if reading.place is not None:
            place = evidence.places[reading.place]
            places[place] = places.get(place, 0.0) + chance
    order = np.argsort(-scores, kind="stable").tolist()
    best = names[order[0]].reading if names else None
    return Hearing(
        guesses=tuple(_guess(names[index], scores.item(index), chances[index]) for index in order),
        unlisted=chances[-1],
        no_speech=no_speech,
        no_name=max(sum(chances[len(names) : -1]) - no_speech, 0.0),
        commands={command: chance for command, chance in commands.items() if chance > 1e-4},
        places={place: chance for place, chance in places.items() if chance > 1e-4},
        mode=best.mode if best else None,
        boundary=round(best.boundary * FRAME_SECONDS, 3) if best and best.boundary is not None else None,
        letters=evidence.letters,
        asked_second_opinion=evidence.asked_second_opinion,
    )


def _guess(name: Scored, odds: float, probability: float) -> Guess:
    return Guess(
        name.surname, name.given, odds - name.prior - LISTED_PRIOR_ODDS, probability, name.reading.mode
    )
