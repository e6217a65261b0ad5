"""Every piece of evidence, as a named term. A tuning has a table of weights for each of the choices.

account   Does the grammar's account of the turn hold, or is it a sentence? Only with a transcript.
mention   Which words of a sentence name the one who is wanted, if any do?
others    Is the grammar's answer a name, silence or other speech?
speech    Which other speech: which command, place or number, or a sentence?
listed    Is a name one of the candidates?
ranking   Which one?
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import Command, Mode
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.names.candidates.mentions import carrier_words, looks_like_a_name, tokens_of
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.tuning import Tuning

ACOUSTIC, OPINION = "acoustic", "opinion"  # terms whose weights a tuning has under names of their own
# Bounds, as one huge term must not outvote all others.
MAX_LEAD = 10.0
SUREST = 5.0  # log odds
MAX_CUE = 40.0
DICTATED = (-24.0, 2.0)
SAME_BOUNDARY = 5  # frames
# A state may last for ever, so held notes of music can fit a name. Nobody speaks more slowly than this.
SLOWEST_WORD, SLOWEST_LETTER = 1.5, 0.25  # seconds for a spoken name, and for each letter in it
LONGEST_NAME = 16  # phones
USUAL_NAME, MAX_SECONDS_BEYOND = 1.3, 2.0  # seconds

Terms = Mapping[str, float]


def total(terms: Terms, weights: Mapping[str, float]) -> float:
    return sum(weights.get(term, 0.0) * value for term, value in terms.items())


def acoustic_scores(names: Sequence[Scored], spelled_weight: float) -> NDArray[np.float64]:
    """λ-NBest. At λ = 0.5 this is the joint model's own score.

    The parts' scores compare only among answers with the same boundary. So λ reorders those that share
    the best one's, and the group as a whole keeps its place among the other answers.
    """
    scores = np.array([name.parse.score for name in names])
    priors = np.array([name.prior for name in names])
    boundaries = np.array([name.parse.boundary for name in names], float)
    if (both := ~np.isnan(boundaries)).any():
        estimate = boundaries[np.where(both, scores + priors, -np.inf).argmax()]
        group = np.abs(boundaries - estimate) <= SAME_BOUNDARY
        tilt = np.array([name.parse.part_score(True) - name.parse.part_score(False) for name in names])
        weighted = (scores + tilt * (2 * spelled_weight - 1))[group]
        scores[group] = weighted - weighted.max() + scores[group].max()
    return scores


def name_terms(evidence: Evidence, spelled_weight: float) -> list[Terms]:
    """What ranks each candidate among the others, beside its prior."""
    scores = acoustic_scores(evidence.names, spelled_weight)
    mode = evidence.names[scores.argmax()].parse.mode
    spoken = mode is Mode.SPOKEN
    return [
        {
            ACOUSTIC: score,
            "spoken_acoustic": score * spoken,
            "both_acoustic": score * (mode is Mode.BOTH),
            "encoder": score * evidence.mixed,
            "room_acoustic": score * evidence.in_a_room,
            "room_full_name": evidence.in_a_room and bool(name.surname and name.given),
            "other_given": name.other_given,
            "other_given_spelled": name.other_given and not spoken,
            "full_name": bool(name.surname and name.given),
            "middle_name": name.parse.has_middle,
            "given_spelled": bool(name.given) and name.parse.mode is not Mode.SPOKEN,
            "given_after_correction": _is_given_after_correction(name.parse),
            # The correction may be a letter that was heard badly, and what it took back the spelling's start.
            "letters_after_correction": name.parse.takes_back
            and any(part.spelled for part in name.parse.parts[:1]),
            "stray_seconds": stray_seconds(name.parse),
            "stray_for_given": name.parse.has_stray_words and not (name.given or name.other_given),
            "said_seconds": sum(_said_seconds(name.parse)),
            "unknown_seconds": name.parse.unknown_frames * FRAME_SECONDS,
            "shortest_part": math.log1p(min((part.frames for part in name.parse.parts), default=0)),
            "lead_seconds": min(name.parse.lead_frames * FRAME_SECONDS, 1.0),
            "hides_given": name.parse.may_hide_a_given_name and not _declines(name.parse, evidence),
            **_written_terms(name, garbling(evidence) if evidence.words else 1.0),
        }
        for name, score in zip(evidence.names, (scores - scores.max()).tolist(), strict=True)
    ]


def garbling(evidence: Evidence) -> float:
    """How unsure the transcriber was of its own words, from 0 to 1."""
    return 1 - evidence.transcript.sureness if evidence.transcript else 0.0


def _written_terms(name: Scored, garbled: float) -> Terms:
    terms = {} if name.opinion is None else {OPINION: -name.opinion}
    if name.sound_edits is not None:
        terms["sound_edits"], terms["garbled_sound_edits"] = -name.sound_edits, -garbled * name.sound_edits
    if name.dictated is not None:
        terms["dictated"], terms["dictated_other_given"] = _dictated(name), name.other_given
        terms["garbled_dictated"] = garbled * _dictated(name)
        terms["dictated_full_name"] = bool(name.surname and name.given)
    elif name.edits is not None:
        terms["edits"] = -name.edits
    return terms


def ranking_weights(tuning: Tuning) -> dict[str, float]:
    return tuning.ranking | {ACOUSTIC: tuning.sharpness, OPINION: tuning.opinion_weight}


def n_best_scores(evidence: Evidence, tuning: Tuning) -> NDArray[np.float64]:
    """The candidates' log odds against each other."""
    weights, terms = ranking_weights(tuning), name_terms(evidence, tuning.spelled_weight)
    return np.array(
        [name.prior + total(own, weights) for name, own in zip(evidence.names, terms, strict=True)]
    )


def best_name(evidence: Evidence, tuning: Tuning) -> Scored:
    return evidence.names[n_best_scores(evidence, tuning).argmax()]


def listed_terms(evidence: Evidence, scores: NDArray[np.float64]) -> Terms:
    """What tells "one of the candidates" from "a name that is none of them", judged by the best one."""
    best, free = evidence.names[scores.argmax()], evidence.free
    parse, full = best.parse, bool(best.surname and best.given)
    rivals = float(np.logaddexp.reduce(scores - scores.max()))
    seconds = sum(part.frames for part in parse.parts) * FRAME_SECONDS
    measured = {
        "bias": 1.0,
        "margin": parse.score + best.prior + rivals - evidence.any_name,
        "fit": sum(part.score for part in parse.parts) / (seconds + 0.1) / 10,
        "letter_cost": free.letter_cost,
        "phone_cost": free.phone_cost,
    }
    measured = {cue: min(max(value, -MAX_CUE), MAX_CUE) for cue, value in measured.items()}
    terms = {f"{parse.mode}_{cue}": value for cue, value in measured.items()}
    lead = min(float(scores.max() - np.sort(scores)[-2]), MAX_LEAD) if len(scores) > 1 else MAX_LEAD
    for condition, holds in (
        ("encoder", evidence.mixed),
        ("room", evidence.in_a_room),
        ("said_in_full", full and parse.mode is Mode.SPOKEN),
        ("dictated", best.dictated is not None),
        ("mention", evidence.is_mention),
    ):
        terms |= {f"{condition}_{cue}": measured[cue] for cue in ("bias", "margin", "fit") if holds}
    if best.dictated is not None:
        terms |= {
            "dictated": _dictated(best),
            "dictated_in_full": _dictated(best) * full,
            "dictated_lead": lead,
        }
    if best.edits is not None:
        terms["written_alike"] = best.edits == 0
    if best.opinion is not None:
        terms["opinion_differs" if best.opinion else "opinion_agrees"] = 1.0
    return terms | {
        "garbage_seconds": stray_seconds(parse),
        "overlong_seconds": _overlong_seconds(best),
        "full_name": full,
        "middle_name": parse.has_middle,
        "other_given": best.other_given,
        "given_after_correction": _is_given_after_correction(parse),
        "follows_up": evidence.follows_up,
        "lead": lead,
        "letters_agree": letters_agree(best, evidence),
    }


def other_terms(evidence: Evidence, listed: float) -> list[Terms]:
    """What sets each answer that holds no name against all names, listed or not.

    The last is speech that fits nothing but the loops, and is no name either. `listed`: the probability of
    the best candidate, given that it is a name.
    """
    free = evidence.free
    rival = max([evidence.any_name, *(name.parse.score + name.prior for name in evidence.names)])
    length, seconds = _phones_beyond_a_name(evidence), _seconds_beyond_a_name(evidence)
    # A name that is not on the list is no more a sentence for that.
    written, fitting = _written_as_a_name(evidence), max(log_odds(listed), 0.0)
    terms: list[Terms] = [
        {
            **written,
            "margin": parse.score - rival,
            "nothing": parse.kind is Kind.NOTHING,
            "command": parse.kind is Kind.ONLY_COMMAND,
            "sentence": parse.kind is Kind.SENTENCE,
            "sentence_listed": (parse.kind is Kind.SENTENCE) * fitting,
            "sentence_length": (parse.kind is Kind.SENTENCE) * length,
            "sentence_seconds": (parse.kind is Kind.SENTENCE) * seconds,
            "titled_place": _is_titled_place(parse),
        }
        for parse in evidence.others
    ]
    best = max([rival, *(parse.score for parse in evidence.others)])
    unknown = {
        "unknown": 1.0,
        "unknown_length": length,
        "unknown_margin": min(free.score - best, 0.0),
        "unknown_listed": fitting,
        "unknown_short_and_unlisted": (1 - listed) * is_as_short_as_a_name(evidence),
        "unknown_seconds": seconds,
        "unknown_forced": free.is_forced,
        "unknown_around_one_name": _seconds_around_one_name(evidence),
    }
    return [*terms, {**written, **unknown}]


def is_as_short_as_a_name(evidence: Evidence) -> bool:
    return max(_phones_beyond_a_name(evidence), _seconds_beyond_a_name(evidence)) <= 0


def _best_by_sound(evidence: Evidence) -> Scored | None:
    """By its joint model and its prior, before any term is weighed."""
    return max(evidence.names, key=lambda name: name.parse.score + name.prior, default=None)


def _seconds_beyond_a_name(evidence: Evidence) -> float:
    """Of speech other than letters, as the best candidate has it. The loops may skip a sentence."""
    if (best := _best_by_sound(evidence)) is None:
        return 0.0
    return min(sum(_said_seconds(best.parse)) + stray_seconds(best.parse) - USUAL_NAME, MAX_SECONDS_BEYOND)


def _seconds_around_one_name(evidence: Evidence) -> float:
    """Of words that the best candidate passes over or takes back. Any sentence holds some surname."""
    best = _best_by_sound(evidence)
    if best is None or (best.surname and best.given):
        return 0.0
    taken_back = best.parse.span[0] * FRAME_SECONDS * (Command.CORRECTION in best.parse.commands)
    return min(stray_seconds(best.parse) + taken_back, MAX_SECONDS_BEYOND)


def _phones_beyond_a_name(evidence: Evidence) -> float:
    return min(len(evidence.free.phones) - 3 * len(evidence.free.letters), MAX_CUE) - LONGEST_NAME


def _written_as_a_name(evidence: Evidence) -> Terms:
    """The grammar may take a rare name for some words, where the transcript shows that it was one."""
    if not evidence.transcript:
        return {}
    language = load_language(evidence.language)
    tokens = tokens_of(evidence.transcript, language)
    telling = [at for at, token in enumerate(tokens) if token.word not in carrier_words(language)]
    if not telling or not all(looks_like_a_name(tokens, at, language) for at in telling):
        return {}
    return {"written_name": 1.0, "written_names": len(telling) > 1}


def speech_terms(parse: Parse) -> Terms:
    """Length is left out, or a long cry for help would lose to "any sentence"."""
    return {
        "score": parse.score,
        "titled_place": _is_titled_place(parse),
        "words_around": min(parse.word_frames * FRAME_SECONDS, 1.0) * (parse.kind is not Kind.SENTENCE),
    }


def log_odds(chance: float) -> float:
    return max(min(math.log(max(chance, 1e-9) / max(1 - chance, 1e-9)), SUREST), -SUREST)


def stray_seconds(parse: Parse) -> float:
    return (parse.garbage_frames + parse.word_frames) * FRAME_SECONDS


def letters_agree(best: Scored, evidence: Evidence) -> bool:
    """Whether the letter loop, with no list to guide it, read just this name in the spelled part."""
    start = next((part.start for part in best.parse.parts if part.spelled), None)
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


def _dictated(name: Scored) -> float:
    return min(max(name.dictated or 0.0, DICTATED[0]), DICTATED[1])


def _said_seconds(parse: Parse) -> list[float]:
    return [part.frames * FRAME_SECONDS for part in parse.parts if not part.spelled]


def _overlong_seconds(name: Scored) -> float:
    longest = SLOWEST_WORD + SLOWEST_LETTER * max(len(name.surname), len(name.given))
    return sum(max(seconds - longest, 0.0) for seconds in _said_seconds(name.parse))


def _declines(parse: Parse, evidence: Evidence) -> bool:
    """After a question, the "no" of "no, Garden" is no given name."""
    return evidence.follows_up and Command.NO in parse.commands


def _is_titled_place(parse: Parse) -> bool:
    """ "Doctor Burn" is no burn unit."""
    return parse.kind is Kind.ONLY_PLACE and bool(parse.titles)


def _is_given_after_correction(parse: Parse) -> bool:
    """Alone. More likely the "no" was a noise between two names."""
    return (
        Command.CORRECTION in parse.commands and parse.has_given and not (parse.has_surname or parse.places)
    )
