"""From scores to probabilities. Three choices are weighed, each by named terms.

Is the answer a name, or something else? Is that name one of the candidates? Which one?
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import UNLISTED_PRIOR, Guess, Hearing, Mode, Transcript, Untranscribed
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.scoring.readings import Reading, particulars
from namedial.recognizer.names.tuning import Tuning

LISTED_PRIOR_ODDS = math.log((1 - UNLISTED_PRIOR) / UNLISTED_PRIOR)
ACOUSTIC, OPINION = "acoustic", "opinion"  # terms whose weights a tuning has under names of their own
MAX_LEAD = 10.0
SAME_BOUNDARY = 5  # frames
MAX_CUE = 40.0  # nats: one huge margin must not outvote all else
# A state may last for ever, so held notes of music can fit a name. Nobody speaks more slowly than this.
SLOWEST_WORD, SLOWEST_LETTER = 1.5, 0.25  # seconds for a spoken name, and for each letter in it
OVERLONG_COST = 3.0  # log odds, for each second more
LONGEST_NAME = 16  # phones: longer speech that fits no entry is more likely a sentence than a name

Terms = Mapping[str, float]


@dataclass(frozen=True)
class Scored:
    """A candidate with its best path."""

    surname: str
    given: str
    prior: float
    reading: Reading
    terms: Terms = field(default_factory=dict)  # from the rescorers
    discount: float = 0.0  # by which `prior` is below the log share of the listings that it stands for
    other_given: bool = False


@dataclass(frozen=True)
class Evidence:
    """All that the searches found in one turn, before it is weighed."""

    names: list[Scored] = field(default_factory=list)
    others: list[Reading] = field(default_factory=list)  # commands, places, a number, a sentence and silence
    places: dict[int, str] = field(default_factory=dict)
    free: FreeReading = field(default_factory=lambda: FreeReading(0.0, []))
    letters: str = ""
    name_odds: float = 0.0  # log probability that this kind of turn holds a name
    mixed: bool = False  # with the encoder's scores
    follows_up: bool = False  # it is not a call's first question
    asked_second_opinion: bool = False
    transcript: Transcript | None = None
    untranscribed: Untranscribed | None = None
    earlier: "Evidence | None" = None  # before the last rescorer was asked


def acoustic_scores(names: Sequence[Scored], spelled_weight: float) -> NDArray[np.float64]:
    """λ-NBest. At λ = 0.5 this is the joint model's own score.

    The parts' scores compare only among answers with the same boundary. So λ reorders those that share
    the best one's, and the group as a whole keeps its place among the other answers.
    """
    scores = np.array([name.reading.score for name in names])
    priors = np.array([name.prior for name in names])
    boundaries = np.array([name.reading.boundary for name in names], float)
    if (both := ~np.isnan(boundaries)).any():
        estimate = boundaries[np.where(both, scores + priors, -np.inf).argmax()]
        group = np.abs(boundaries - estimate) <= SAME_BOUNDARY
        tilt = np.array([name.reading.part_score(True) - name.reading.part_score(False) for name in names])
        weighted = (scores + tilt * (2 * spelled_weight - 1))[group]
        scores[group] = weighted - weighted.max() + scores[group].max()
    return scores


def name_terms(evidence: Evidence, spelled_weight: float) -> list[Terms]:
    """What ranks each candidate among the others, beside its prior."""
    scores = acoustic_scores(evidence.names, spelled_weight)
    spoken = evidence.names[scores.argmax()].reading.mode is Mode.SPOKEN
    return [
        {
            ACOUSTIC: score,
            "spoken_acoustic": score * spoken,
            "encoder": score * evidence.mixed,
            "other_given": name.other_given,
            "other_given_spelled": name.other_given and not spoken,
            "full_name": bool(name.surname and name.given),
            "given_spelled": bool(name.given) and name.reading.mode is not Mode.SPOKEN,
            "stray_seconds": _stray_seconds(name.reading),
            "said_seconds": sum(_said_seconds(name.reading)),
            "lead_seconds": min(name.reading.lead_frames * FRAME_SECONDS, 1.0),
            "hides_given": name.reading.may_hide_a_given_name,
            **name.terms,
        }
        for name, score in zip(evidence.names, (scores - scores.max()).tolist(), strict=True)
    ]


def ranking_weights(tuning: Tuning) -> dict[str, float]:
    return tuning.ranking | {ACOUSTIC: tuning.sharpness, OPINION: tuning.opinion_weight}


def n_best_scores(evidence: Evidence, tuning: Tuning) -> NDArray[np.float64]:
    """The candidates' log odds against each other."""
    weights, terms = ranking_weights(tuning), name_terms(evidence, tuning.spelled_weight)
    return np.array(
        [name.prior + _total(own, weights) for name, own in zip(evidence.names, terms, strict=True)]
    )


def cues(evidence: Evidence, scores: NDArray[np.float64]) -> Terms:
    """What tells "one of the candidates" from "a name that is none of them", judged by the best one."""
    best, free = evidence.names[scores.argmax()], evidence.free
    reading = best.reading
    rivals = float(np.logaddexp.reduce(scores - scores.max()))
    seconds = sum(part.end - part.start for part in reading.parts) * FRAME_SECONDS
    by_mode = {
        "bias": 1.0,
        "margin": reading.score + best.prior + rivals - free.score - evidence.name_odds,
        "fit": sum(part.score for part in reading.parts) / (seconds + 0.1) / 10,
        "letter_cost": free.letter_cost,
        "phone_cost": free.phone_cost,
    }
    found = {f"{reading.mode}_{cue}": min(max(value, -MAX_CUE), MAX_CUE) for cue, value in by_mode.items()}
    if evidence.mixed:
        found |= {f"encoder_{cue}": found[f"{reading.mode}_{cue}"] for cue in ("bias", "margin", "fit")}
    found["garbage_seconds"] = _stray_seconds(reading)
    found["full_name"] = float(bool(best.surname and best.given))
    found["other_given"] = float(best.other_given)
    found["follows_up"] = float(evidence.follows_up)
    found["lead"] = min(float(scores.max() - np.sort(scores)[-2]), MAX_LEAD) if len(scores) > 1 else MAX_LEAD
    found["letters_agree"] = float(_letters_agree(best, evidence))
    if OPINION in best.terms:
        found["opinion_agrees" if best.terms[OPINION] == 0 else "opinion_differs"] = 1.0
    return found


def other_terms(evidence: Evidence) -> list[Terms]:
    """What sets each answer that holds no name against all names, listed or not."""
    names = (name.reading.score + name.prior for name in evidence.names)
    rival = max([evidence.free.score + evidence.name_odds, *names])
    length = min(len(evidence.free.phones) - 3 * len(evidence.free.letters), MAX_CUE) - LONGEST_NAME
    return [
        {
            "margin": reading.score - rival,
            "nothing": reading.kind is Kind.NOTHING,
            "sentence": reading.kind is Kind.SENTENCE,
            "sentence_length": (reading.kind is Kind.SENTENCE) * length,
        }
        for reading in evidence.others
    ]


def _total(terms: Terms, weights: Mapping[str, float]) -> float:
    return sum(weights.get(term, 0.0) * value for term, value in terms.items())


def _stray_seconds(reading: Reading) -> float:
    return (reading.garbage_frames + reading.word_frames) * FRAME_SECONDS


def _said_seconds(reading: Reading) -> list[float]:
    return [(part.end - part.start) * FRAME_SECONDS for part in reading.parts if not part.spelled]


def _letters_agree(best: Scored, evidence: Evidence) -> bool:
    """Whether the letter loop, with no list to guide it, read just this name in the spelled part."""
    start = next((part.start for part in best.reading.parts if part.spelled), None)
    if start is None:
        return False
    ends = [sound.frame for sound in evidence.free.sounds if sound.is_letter]
    heard = anyascii(
        "".join(letter for letter, end in zip(evidence.letters, ends, strict=True) if end > start + 2)
    )
    surname, given = (
        "".join(filter(str.isalpha, anyascii(name).lower())) for name in (best.surname, best.given)
    )
    return heard in (surname or given, given + surname, surname + given)


def _overlong_seconds(name: Scored) -> float:
    longest = SLOWEST_WORD + SLOWEST_LETTER * max(len(name.surname), len(name.given))
    return sum(max(seconds - longest, 0.0) for seconds in _said_seconds(name.reading))


def _too_long_for_a_name(free: FreeReading) -> float:
    """The probability that speech which fits no entry is a sentence, by its length alone."""
    excess = len(free.phones) - 3 * len(free.letters) - LONGEST_NAME
    return (1 + math.tanh(excess / 4)) / 2


def _other_odds(evidence: Evidence, tuning: Tuning) -> NDArray[np.float64]:
    """The terms tell names from other speech. Its kinds share that by their scores alone.

    Otherwise a long cry for help would lose to "any sentence" by its length.
    """
    odds = np.array([_total(terms, tuning.others) for terms in other_terms(evidence)])
    if speech := [index for index, reading in enumerate(evidence.others) if reading.kind is not Kind.NOTHING]:
        own = tuning.others["margin"] * np.array([evidence.others[index].score for index in speech])
        odds[speech] = own - np.logaddexp.reduce(own) + np.logaddexp.reduce(odds[speech])
    return odds


def weigh(evidence: Evidence, tuning: Tuning) -> Hearing:
    """Every answer competes with "a name that is not in the list", whose log odds are 0."""
    names, others = evidence.names, evidence.others
    scores = np.zeros(0)
    if names:
        scores = n_best_scores(evidence, tuning)
        listed = _total(cues(evidence, scores), tuning.listed)
        listed -= OVERLONG_COST * _overlong_seconds(names[scores.argmax()])
        scores += listed - np.logaddexp.reduce(scores)
    level = np.logaddexp.reduce([0.0, *scores])
    odds = np.array([*scores, *(level + _other_odds(evidence, tuning)), 0.0])
    chances = (np.exp(odds - np.logaddexp.reduce(odds)) * (1 - 1e-9)).tolist()
    readings = [*(name.reading for name in names), *others]
    no_speech = sum(p for reading, p in zip(readings, chances, strict=False) if reading.kind is Kind.NOTHING)
    if no_speech > 0.5:
        return Hearing(no_speech=no_speech, unlisted=1 - no_speech)
    sentence = sum(p for reading, p in zip(readings, chances, strict=False) if reading.kind is Kind.SENTENCE)
    order = np.argsort(-scores, kind="stable").tolist()
    best = names[order[0]].reading if names else None
    spelled = best is not None and best.mode is not Mode.SPOKEN
    return Hearing(
        guesses=tuple(_guess(names[index], scores.item(index), chances[index]) for index in order),
        unlisted=chances[-1] + sentence,
        sentence=sentence + chances[-1] * _too_long_for_a_name(evidence.free),
        no_speech=no_speech,
        no_name=max(sum(chances[len(names) : -1]) - no_speech - sentence, 0.0),
        mode=best.mode if best else None,
        boundary=round(best.boundary * FRAME_SECONDS, 3) if best and best.boundary is not None else None,
        letters=evidence.letters,
        letters_differ=spelled and not _letters_agree(names[order[0]], evidence),
        asked_second_opinion=evidence.asked_second_opinion,
        transcript=evidence.transcript,
        untranscribed=evidence.untranscribed,
        **particulars(readings, chances, evidence.places),
    )


def _guess(name: Scored, odds: float, probability: float) -> Guess:
    evidence = odds - name.prior - name.discount - LISTED_PRIOR_ODDS
    return Guess(name.surname, name.given, evidence, probability, name.reading.mode, name.other_given)
