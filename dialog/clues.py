"""What speech, keys and a doubtful answer say about who is wanted.

Every clue allows that its turn was misheard or meant nothing, so that no one turn rules a listing out.
"""

import math
import re
from collections.abc import Mapping

import numpy as np

from namedial.dialog.belief import Clue, priors, strangers
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import NO_MATCHES, Matches, Rows
from namedial.recognizer.hearing import UNLISTED_PRIOR, Guess, Hearing, Mode

MISHEARD = 0.003  # the chance that even a sure turn says nothing about who is wanted
SPOKEN_MISS = 0.2  # the chance that an unsure spoken name is not among the guesses at all
CHATTER = 0.5  # the share of speech that fits no entry which is no name either
WRONG_PLACE = 0.05  # callers misplace people, and directories lag behind moves
WRONG_TITLE = 0.1
MOST_TITLE_FIT = 4.0  # callers leave most titles out, so having a rare one says little
# Keys for someone unlisted: the chance of any one length, and how many keys are likely for each letter.
KEYS_LENGTH, KEYS_SPREAD = 0.1, 7.5
NAME_AS_EXTENSION = 0.1  # keys that are a listed extension are seldom meant as letters

_LETTERS = re.compile("[2-9]+(1[2-9]+)*")  # with 1 for an apostrophe or a space


def meant(guess: Guess, directory: Directory) -> Matches:
    """The listings and the strangers that a guess fits."""
    named = directory.named(guess.surname, guess.given)
    if guess.given:
        return named
    if not guess.other_given:
        return Matches.sum_of([named, strangers(named)])
    # The bearers stay candidates, as they may yet be offered.
    has_none = directory.traits[Trait.GIVEN][named.rows] < 0
    return Matches.sum_of([Matches(named.rows, named.fits * has_none), strangers(named)])


def name_clue(hearing: Hearing, directory: Directory, asked_given: bool = False) -> Clue:
    """The guesses' evidence, scaled so that on a first turn they keep their calibrated probability."""
    best = max((guess.evidence for guess in hearing.guesses), default=0.0)
    matches = Matches.sum_of(
        meant(guess, directory).times(math.exp(guess.evidence - best)) for guess in hearing.guesses
    )
    unsure = 1.0 - max((probability for _, probability in hearing.surnames()), default=1.0)
    missed = SPOKEN_MISS * unsure if hearing.mode is Mode.SPOKEN else 0.0
    listed = sum(guess.probability for guess in hearing.guesses) * (1 - missed)
    clue = _clue(matches, listed, (hearing.unlisted - hearing.sentence) * (1 - CHATTER), directory)
    # Someone unlisted may bear any given name, listed or not.
    any_given = sum(guess.probability for guess in hearing.guesses if not guess.surname)
    unmatched = clue.unlisted if asked_given else clue.strangers
    return clue._replace(strangers=unmatched + any_given, unlisted=clue.unlisted + any_given)


def place_clue(
    places: Mapping[str, float], trait: Trait, directory: Directory, candidates: Rows | None = None
) -> Clue | None:
    """None if no place is of this trait, a department or a location.

    A city may hold half the listings. Given `candidates`, everyone else gets the average, which is 1.
    """
    fitting, heard = [], 0.0
    for place, probability in places.items():
        if len((members := directory.within(place, trait)).rows):
            fit = probability * (1 - WRONG_PLACE) / float(directory.priors[members.rows] @ members.fits)
            chosen = members if candidates is None else members.among(Matches.evenly(candidates, 1.0))
            fitting.append(chosen.times(fit))
            heard += probability
        elif trait is Trait.DEPARTMENT and directory.is_only_a_service(place):
            heard += probability
    if not heard:
        return None
    floor = 1 - min(heard, 1.0) * (1 - WRONG_PLACE)
    if candidates is None:
        matches = Matches.sum_of(fitting)
        return Clue(Matches(matches.rows, matches.fits + floor), floor, 1.0, 1.0)
    # A listing that names no such place may be anywhere.
    floors = np.where(directory.traits[trait][candidates] < 0, 1.0, floor)
    return Clue(Matches.sum_of([*fitting, Matches(candidates, floors)]), 1.0, 1.0, 1.0)


def title_clue(title: str, probability: float, directory: Directory, candidates: Rows) -> Clue:
    """A title says nothing in a directory in which no one has it."""
    fits = np.ones(len(candidates))
    holders, others = directory.titled(title)
    if len(holders):
        most = min(1 / directory.priors[holders].sum(), MOST_TITLE_FIT)
        fits = np.where(np.isin(candidates, holders), most, WRONG_TITLE)
    fits[np.isin(candidates, others)] = WRONG_TITLE
    return Clue(Matches(candidates, probability * fits + max(1 - probability, 0.0)), 1.0, 1.0, 1.0)


def key_clue(keys: str, directory: Directory, given_first: bool = False) -> Clue | None:
    """None if the keys are no listing's letters or extension."""
    extension = _extension(keys, directory)
    letters = directory.keyed(keys, given_first) if _LETTERS.fullmatch(keys) else NO_MATCHES
    if len(extension.rows):
        letters = letters.times(NAME_AS_EXTENSION)
    matches = Matches.best_of([letters, strangers(letters), extension])
    if not len(matches.rows):
        return None
    listed = (1 - UNLISTED_PRIOR) * float(priors(matches.rows, directory) @ matches.fits)
    unlisted = UNLISTED_PRIOR * KEYS_LENGTH * KEYS_SPREAD ** -len(keys)
    return _clue(matches, listed / (listed + unlisted), unlisted / (listed + unlisted), directory)


def extension_clue(digits: str, probability: float, directory: Directory) -> Clue | None:
    """For a number that was said. None if it is no listing's extension."""
    extension = _extension(digits, directory)
    return _clue(extension, probability, 0.0, directory) if len(extension.rows) else None


def odds_clue(row: int, odds: float) -> Clue:
    return Clue(Matches.evenly(np.array([row], np.int32), odds), 1.0, 1.0, 1.0)


def _extension(digits: str, directory: Directory) -> Matches:
    """People who share an extension share a telephone, so any one of them will do."""
    rows, fits = directory.extensions.exactly(digits)
    return Matches(rows[:1], fits[:1])


def _clue(matches: Matches, listed: float, unlisted: float, directory: Directory) -> Clue:
    """`listed` and `unlisted` are the turn's own posteriors. What they lack of 1 favours no one."""
    floor = max(1.0 - listed - unlisted, 0.0) + MISHEARD
    mass = (1 - UNLISTED_PRIOR) * float(priors(matches.rows, directory) @ matches.fits)
    fits = matches.fits * (listed / mass if mass > 1e-200 else 0.0) + floor
    return Clue(Matches(matches.rows, fits), floor, floor, unlisted / UNLISTED_PRIOR + floor)
