"""How likely a name, a place, a title or keys are for each listing.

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
from namedial.dialog.state import Step
from namedial.recognizer.hearing import OTHER_GIVEN_ODDS, UNLISTED_PRIOR, Command, Guess, Hearing, Mode

MISHEARD = 0.003  # the chance that even a sure turn says nothing about who is wanted
SPOKEN_MISS = 0.2  # the chance that an unsure spoken name is not among the guesses at all
CHATTER = 0.5  # the share of speech that fits no entry which is no name either
# How well a turn fits someone unlisted of the same surname.
KNOWS_MORE = 0.15  # a caller who gives only a surname seldom knows what tells the two apart
HIDDEN_GIVEN = 3.0  # where words were passed over
GIVEN_DOUBT, MOST_GIVEN_DOUBT = 20.0, 0.1  # times the probability of another given name, and its limit
BADLY_HEARD = 0.4  # for a full name that fits nobody well
WRONG_GIVEN = 0.25  # that a given name which fits no bearer was misheard or misremembered
WRONG_PLACE = 0.08  # callers misplace people, and directories lag behind moves
WRONG_TITLE = 0.1
MOST_TITLE_FIT = 4.0  # callers leave most titles out, so having a rare one says little
# Keys for someone unlisted: the chance of any one length, and how many keys are likely for each letter.
KEYS_LENGTH, KEYS_SPREAD = 0.1, 7.5
NAME_AS_EXTENSION = 0.1  # keys that are a listed extension are seldom meant as letters

_LETTERS = re.compile("[2-9]+(1[2-9]+)*")  # with 1 for an apostrophe or a space


def meant(guess: Guess, directory: Directory, stranger: float = 1.0) -> Matches:
    """The listings that a guess fits, and the strangers beside them, who fit `stranger` times as well."""
    named = directory.named(guess.surname, guess.given)
    if not guess.other_given:
        return Matches.sum_of([named, strangers(named).times(stranger)])
    has_none = directory.traits[Trait.GIVEN][named.rows] < 0
    bearers = np.where(has_none, 1.0, OTHER_GIVEN_ODDS * WRONG_GIVEN / (1 - WRONG_GIVEN))
    return Matches.sum_of([Matches(named.rows, named.fits * bearers), strangers(named)])


def name_clue(hearing: Hearing, services: Mapping[int, float], directory: Directory, asked: Step) -> Clue:
    """The guesses' evidence, scaled so that on a first turn they keep their calibrated probability.

    `services` are probabilities by row. `asked` is the question, and NAME for a request's first name.
    """
    best = max((guess.evidence for guess in hearing.guesses), default=0.0)
    matches = Matches.sum_of(
        meant(guess, directory, _stranger_fit(guess, hearing, asked)).times(math.exp(guess.evidence - best))
        for guess in hearing.guesses
    )
    named = sum(guess.probability for guess in hearing.guesses)
    unsure = 1.0 - max((probability for _, probability in hearing.surnames()), default=1.0)
    missed = SPOKEN_MISS * unsure if hearing.mode is Mode.SPOKEN else 0.0
    rows = np.array(sorted(services), np.int32)
    fits = np.array([services[row] for row in rows.tolist()]) / (1 - UNLISTED_PRIOR) / directory.priors[rows]
    matches = Matches.sum_of([_scaled(matches, named * (1 - missed), directory), Matches(rows, fits)])
    clue = _clue(matches, hearing.unlisted * (1 - CHATTER), directory)
    # Someone unlisted may bear any given name, listed or not.
    any_given = sum(guess.probability for guess in hearing.guesses if not guess.surname)
    return clue._replace(strangers=clue.strangers + any_given, unlisted=clue.unlisted + any_given)


def _stranger_fit(guess: Guess, hearing: Hearing, asked: Step) -> float:
    """How well a guess fits someone unlisted of its surname, against the listed bearer."""
    if not guess.surname:
        return 0.0
    if not guess.given:
        only_surname = asked is Step.NAME and not hearing.titles and not hearing.places
        # If the turn rather had two names, the given one is not the bearer's, or the full name would fit.
        full = hearing.with_given
        had_given = full / (full + guess.probability) if full > guess.probability else 0.0
        return HIDDEN_GIVEN * max(passed_over(hearing), had_given) + (KNOWS_MORE if only_surname else 1.0)
    other = sum(
        each.probability for each in hearing.guesses if each.other_given and each.surname == guess.surname
    )
    # The recognizer is too sure that a given name which it barely doubts is the listing's.
    odds = min(GIVEN_DOUBT * other, MOST_GIVEN_DOUBT) + BADLY_HEARD * hearing.unlisted**2
    return HIDDEN_GIVEN * hearing.missed_given + odds / OTHER_GIVEN_ODDS


def passed_over(hearing: Hearing) -> float:
    """The chance that words which we passed over were part of the request."""
    return max(hearing.stray_words, hearing.missed_given, hearing.commands.get(Command.CORRECTION, 0.0))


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


def key_clue(keys: str, directory: Directory, asked: Step) -> Clue | None:
    """None if the keys are no listing's letters or extension. `asked` is as for `name_clue`."""
    extension = _extension(keys, directory)
    given_first = asked in (Step.GIVEN, Step.GIVEN_SPELLING)
    letters = directory.keyed(keys, given_first) if may_be_letters(keys) else NO_MATCHES
    if len(extension.rows):
        letters = letters.times(NAME_AS_EXTENSION)
    namesakes = strangers(letters).times(KNOWS_MORE if asked is Step.NAME else 1.0)
    matches = Matches.best_of([letters, namesakes, extension])
    if not len(matches.rows):
        return None
    listed = _mass(matches, directory)
    unlisted = UNLISTED_PRIOR * KEYS_LENGTH * KEYS_SPREAD ** -len(keys)
    share = listed / (listed + unlisted)
    return _clue(_scaled(matches, share, directory), 1 - share, directory)


def may_be_letters(keys: str) -> bool:
    return bool(_LETTERS.fullmatch(keys))


def extension_clue(digits: str, probability: float, directory: Directory) -> Clue | None:
    """For a number that was said. None if it is no listing's extension."""
    extension = _scaled(_extension(digits, directory), probability, directory)
    return _clue(extension, 0.0, directory) if len(extension.rows) else None


def odds_clue(odds: Mapping[int, float]) -> Clue:
    """By row."""
    rows = sorted(odds)
    return Clue(Matches(np.array(rows, np.int32), np.array([odds[row] for row in rows])), 1.0, 1.0, 1.0)


def _extension(digits: str, directory: Directory) -> Matches:
    """People who share an extension share a telephone, so any one of them will do."""
    rows, fits = directory.extensions.exactly(digits)
    return Matches(rows[:1], fits[:1])


def _mass(matches: Matches, directory: Directory) -> float:
    return (1 - UNLISTED_PRIOR) * float(priors(matches.rows, directory) @ matches.fits)


def _scaled(matches: Matches, probability: float, directory: Directory) -> Matches:
    """So that together they have this probability after a first turn."""
    mass = _mass(matches, directory)
    return matches.times(probability / mass if mass > 1e-200 else 0.0)


def _clue(matches: Matches, unlisted: float, directory: Directory) -> Clue:
    """`matches` are scaled. What they and `unlisted` lack of 1 favours no one."""
    floor = max(1.0 - _mass(matches, directory) - unlisted, 0.0) + MISHEARD
    anyone = unlisted / (UNLISTED_PRIOR + (1 - UNLISTED_PRIOR) * OTHER_GIVEN_ODDS)
    fits = matches.fits + floor + anyone * (matches.rows < 0)
    return Clue(Matches(matches.rows, fits), floor, floor + anyone, floor + anyone)
