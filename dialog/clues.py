"""What speech, keys and a doubtful answer say about who is wanted.

Every clue allows that its turn was misheard or meant nothing, so that no one turn rules a listing out.
"""

import math
import re
from collections.abc import Mapping

import numpy as np

from namedial.dialog.belief import UNLISTED_PRIOR, Clue
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import NO_MATCHES, Matches, Rows
from namedial.recognizer.hearing import Hearing, Mode

MISHEARD = 0.003  # the chance that even a sure turn says nothing about who is wanted
SPOKEN_MISS = 0.2  # the chance that an unsure spoken name is not among the guesses at all
CHATTER = 0.5  # the share of speech that fits no entry which is no name either
WRONG_PLACE = 0.1  # callers misplace people, and directories lag behind moves
# Keys for someone unlisted: the chance of any one length, and how many keys are likely for each letter.
KEYS_LENGTH, KEYS_SPREAD = 0.1, 7.5
NAME_AS_EXTENSION = 0.1  # keys that are a listed extension are seldom meant as letters

_LETTERS = re.compile("[2-9]+(1[2-9]+)*")  # with 1 for an apostrophe or a space


def name_clue(hearing: Hearing, directory: Directory) -> Clue:
    """The guesses' evidence, scaled so that on a first turn they keep their calibrated probability."""
    best = max((guess.evidence for guess in hearing.guesses), default=0.0)
    matches = Matches.sum_of(
        directory.named(guess.surname, guess.given).times(math.exp(guess.evidence - best))
        for guess in hearing.guesses
    )
    unsure = 1.0 - max((probability for _, probability in hearing.surnames()), default=1.0)
    missed = SPOKEN_MISS * unsure if hearing.mode is Mode.SPOKEN else 0.0
    listed = sum(guess.probability for guess in hearing.guesses) * (1 - missed)
    return _clue(matches, listed, hearing.unlisted * (1 - CHATTER), directory)


def place_clue(places: Mapping[str, float], directory: Directory, candidates: Rows | None = None) -> Clue:
    """A city may hold half the listings. Given `candidates`, everyone else gets the average, which is 1."""
    floor = 1 - min(sum(places.values()), 1.0) * (1 - WRONG_PLACE)
    fitting = []
    for place, probability in places.items():
        if len((members := directory.places.exactly(place)).rows):
            fit = probability * (1 - WRONG_PLACE) / directory.priors[members.rows].sum()
            chosen = members if candidates is None else members.among(Matches.evenly(candidates, 1.0))
            fitting.append(chosen.times(fit))
    if candidates is not None:
        return Clue(Matches.sum_of([*fitting, Matches.evenly(candidates, floor)]), 1.0, 1.0)
    matches = Matches.sum_of(fitting)
    return Clue(Matches(matches.rows, matches.fits + floor), floor, 1.0)


def key_clue(keys: str, directory: Directory, given_first: bool = False) -> Clue | None:
    """None if the keys are no listing's letters or extension."""
    # People who share an extension share a telephone, so any one of them will do.
    extension = directory.extensions.exactly(keys)
    letters = directory.keyed(keys, given_first) if _LETTERS.fullmatch(keys) else NO_MATCHES
    if len(extension.rows):
        letters = letters.times(NAME_AS_EXTENSION)
    matches = Matches.best_of([letters, Matches(extension.rows[:1], extension.fits[:1])])
    if not len(matches.rows):
        return None
    listed = (1 - UNLISTED_PRIOR) * float(directory.priors[matches.rows] @ matches.fits)
    unlisted = UNLISTED_PRIOR * KEYS_LENGTH * KEYS_SPREAD ** -len(keys)
    return _clue(matches, listed / (listed + unlisted), unlisted / (listed + unlisted), directory)


def odds_clue(row: int, odds: float) -> Clue:
    return Clue(Matches.evenly(np.array([row], np.int32), odds), 1.0, 1.0)


def _clue(matches: Matches, listed: float, unlisted: float, directory: Directory) -> Clue:
    """`listed` and `unlisted` are the turn's own posteriors. What they lack of 1 favours no one."""
    floor = max(1.0 - listed - unlisted, 0.0) + MISHEARD
    mass = (1 - UNLISTED_PRIOR) * float(directory.priors[matches.rows] @ matches.fits)
    fits = matches.fits * (listed / mass if mass else 0.0) + floor
    return Clue(Matches(matches.rows, fits), floor, unlisted / UNLISTED_PRIOR + floor)
