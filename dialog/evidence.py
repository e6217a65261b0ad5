"""What a spoken turn holds, and how it enters the belief."""

import math
from dataclasses import replace

from namedial.dialog.belief import Clue
from namedial.dialog.clues import name_clue, place_clue
from namedial.dialog.state import DETAILS, YES_OR_NO, Request, State, Step
from namedial.recognizer.hearing import Guess, Hearing, Mode

LIKELY = 0.5
CLEAR = 0.8  # for what cannot be taken back: a transfer with no confirmation, declining, hanging up
FAINT = 0.1
ECHO = 0.25  # the offered name shares its probability with its homophones
REPEAT_WEIGHT = 0.5  # a name given again in the same way is misheard in the same way


def absorb(state: State, hearing: Hearing) -> State:
    """Add the turn's names and places to the belief."""
    if hearing.no_name < CLEAR:
        state = _with_names(state, hearing)
    if placed(hearing) < FAINT:
        return state
    candidates = state.request.belief.evidence.matches.rows if state.request.has_surname else None
    return with_clue(state, place_clue(hearing.places, state.directory, candidates))


def _with_names(state: State, hearing: Hearing) -> State:
    request, clue = state.request, name_clue(hearing, state.directory)
    about_surname = state.step not in DETAILS
    source = f"{hearing.mode} {'surname' if about_surname else 'detail'}"
    has_surname = sum(guess.probability for guess in hearing.guesses if guess.surname) >= LIKELY
    spelled = about_surname and lettered(hearing) >= LIKELY
    spelled_in_vain = (
        about_surname and hearing.unlisted >= LIKELY and hearing.mode in (Mode.SPELLED, Mode.BOTH)
    )
    request = Request(
        request.belief.given(clue.weakened(REPEAT_WEIGHT) if source in request.sources else clue),
        asked=request.asked | {Step.SPELLING} if spelled or spelled_in_vain else request.asked,
        sources=request.sources | {source} if named(hearing) >= LIKELY else request.sources,
        has_surname=request.has_surname or has_surname,
        has_letters=request.has_letters or spelled,
    )
    return replace(state, request=request)


def with_services(hearing: Hearing, state: State) -> Hearing:
    """A place on its own, where we asked for a name, means the service of that name."""
    if state.step in DETAILS or state.step in YES_OR_NO or hearing.no_name < FAINT or not hearing.places:
        return hearing
    place = max(hearing.places, key=lambda place: hearing.places[place])
    rows = state.directory.named(place).rows
    if not len(rows) or state.directory.listing(rows[0]).given:
        return hearing
    moved = min(hearing.places[place], hearing.no_name)
    probability = moved + sum(guess.probability for guess in hearing.guesses if guess.surname == place)
    service = Guess(place, probability=probability)
    guesses = (service, *(guess for guess in hearing.guesses if guess.surname != place))
    # All evidence is restated from the probabilities, as the place came with none.
    restated = tuple(replace(guess, evidence=_evidence(guess, state)) for guess in guesses)
    return replace(hearing, guesses=restated, no_name=hearing.no_name - moved, places={})


def _evidence(guess: Guess, state: State) -> float:
    prior = state.directory.priors[state.directory.named(guess.surname, guess.given).rows].sum()
    return math.log(max(guess.probability, 1e-12) / max(prior, 1e-12))


def with_clue(state: State, clue: Clue) -> State:
    return replace(state, request=replace(state.request, belief=state.request.belief.given(clue)))


def named(hearing: Hearing) -> float:
    """The probability that the turn holds a listed name."""
    return sum(guess.probability for guess in hearing.guesses)


def placed(hearing: Hearing) -> float:
    return sum(hearing.places.values())


def lettered(hearing: Hearing) -> float:
    """The probability that a listed surname was spelled. A misheard yes or no seldom sounds like that."""
    return sum(
        guess.probability for guess in hearing.guesses if guess.surname and guess.mode is not Mode.SPOKEN
    )


def echoes(state: State, hearing: Hearing) -> bool:
    """Whether the caller said the name that we had just said."""
    lookup = state.directory.named
    fitting = (guess for guess in hearing.guesses if state.row in lookup(guess.surname, guess.given).rows)
    return named(hearing) >= LIKELY and sum(guess.probability for guess in fitting) >= ECHO


def backs_leader(state: State, hearing: Hearing) -> bool:
    """Whether this turn points to the best listing. Where turns disagree, one of them was misheard."""
    return any(echoes(replace(state, row=row), hearing) for row, _ in state.ranking.top(1))
