"""What a spoken turn holds, and how it enters the belief."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from namedial.dialog.belief import Clue, priors
from namedial.dialog.clues import meant, name_clue, place_clue, title_clue
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.state import DETAILS, Request, State, Step
from namedial.recognizer.hearing import Command, Guess, Hearing, Mode

LIKELY = 0.5
CLEAR = 0.8  # for what cannot be taken back: a transfer with no confirmation, declining, hanging up
POSSIBLE = 0.3
FAINT = 0.1
ECHO = 0.25  # the offered name shares its probability with its homophones
REPEAT_WEIGHT = 0.5  # the same answer, given again in the same way, is misheard in the same way
# The chance that a surname starts a new request, where we had asked for something else.
NEW_AFTER_OFFER = 0.5
NEW_AFTER_QUESTION = 0.1
NEAR_NAME = 0.03  # that other letters than a listing's were an unlisted name's: Douglas for Douglass
SPELLING = 4  # letters
CANDIDATE = 0.01  # the probability from which a listing is still in question


def said(hearing: Hearing, command: Command, least: float = LIKELY) -> bool:
    return hearing.commands.get(command, 0.0) >= least


def absorb(state: State, hearing: Hearing) -> State:
    """Add the turn's names, title and places to the belief."""
    if hearing.no_name < CLEAR:
        state = _with_names(_allowing_a_change(state, hearing), hearing)
    hearing, request = _if_listed(hearing), state.request
    candidates = request.belief.candidates
    if hearing.titles and (title := max(hearing.titles.items(), key=lambda item: item[1]))[1] >= FAINT:
        state = with_clue(state, title_clue(*title, state.directory, candidates))
    for trait in (Trait.DEPARTMENT, Trait.LOCATION) if placed(hearing) >= FAINT else ():
        among = candidates if request.names else None
        if clue := place_clue(hearing.places, trait, state.directory, among):
            state = with_clue(state, clue)
            if placed(hearing) >= LIKELY:
                state = _with_request(state, places=state.request.places | {trait})
    shaky = max(hearing.slip, hearing.commands.get(Command.CORRECTION, 0.0)) >= POSSIBLE
    shaky = shaky or (hearing.letters_differ and hearing.unlisted >= NEAR_NAME)
    wordy = max(hearing.stray_words, hearing.missed_given) >= POSSIBLE
    return _with_request(state, doubtful=request.doubtful or shaky, wordy=request.wordy or wordy)


def _if_listed(hearing: Hearing) -> Hearing:
    """The title and the places were heard with the guesses, so they are as sure as they are among those."""
    if named(hearing) <= hearing.no_name:
        return hearing
    share = named(hearing) + hearing.no_name
    titles, places = (
        {text: min(chance / max(share, FAINT), 1.0) for text, chance in table.items()}
        for table in (hearing.titles, hearing.places)
    )
    return replace(hearing, titles=titles, places=places)


def _allowing_a_change(state: State, hearing: Hearing) -> State:
    """A surname where we asked for something else may be another person's."""
    request = state.request
    if not request.names or surnamed(hearing) < LIKELY or backs_leader(state, hearing):
        return state
    if state.step is Step.CHOICE and any(echoes(replace(state, row=row), hearing) for row in state.choices):
        return state
    if state.step in (Step.CONFIRM, Step.CONNECTING) or said(hearing, Command.CORRECTION):
        share = NEW_AFTER_OFFER
    elif state.step in DETAILS or state.step is Step.CHOICE:
        share = NEW_AFTER_QUESTION
    else:
        return state
    belief = request.belief.loosened(share, state.directory)
    # A question about the former person's details has told us nothing of the new one's.
    asked = request.asked - DETAILS - {Step.CHOICE} if share == NEW_AFTER_OFFER else request.asked
    return replace(state, request=Request(belief, asked, request.answers, doubtful=True))


def _with_names(state: State, hearing: Hearing) -> State:
    request, about_surname = state.request, state.step not in DETAILS
    clue = name_clue(hearing, state.directory, asked_given=state.step in (Step.GIVEN, Step.GIVEN_SPELLING))
    best = max(hearing.guesses, key=lambda guess: guess.probability, default=Guess(""))
    answer = f"{hearing.mode}: {best.given} {best.surname}"
    spelled = about_surname and lettered(hearing) >= LIKELY
    spelled_in_vain = about_surname and hearing.unlisted >= LIKELY and is_spelling(hearing)
    other_given = sum(guess.probability for guess in hearing.guesses if guess.other_given or guess.given)
    return _with_request(
        state,
        belief=request.belief.given(clue.weakened(REPEAT_WEIGHT) if answer in request.answers else clue),
        asked=request.asked | {Step.SPELLING} if spelled or spelled_in_vain else request.asked,
        answers=request.answers | {answer} if hearing.guesses else request.answers,
        names=(*request.names, tuple(guess for guess in hearing.guesses if guess.probability >= FAINT)),
        has_surname=request.has_surname or surnamed(hearing) >= LIKELY,
        has_given=request.has_given or other_given >= LIKELY or state.step is Step.GIVEN,
        has_letters=request.has_letters or spelled,
    )


def _with_request(state: State, **changes: object) -> State:
    return replace(state, request=replace(state.request, **changes))  # type: ignore[arg-type]


def with_services(hearing: Hearing, state: State) -> Hearing:
    """A department on its own means the service of that name, unless it tells us more of a person."""
    if hearing.no_name < FAINT or not hearing.places or _is_a_detail(hearing, state):
        return hearing
    directory, chances = state.directory, defaultdict[str, float](float)
    services = {place: found for place in hearing.places if len((found := directory.services(place)).rows)}
    if not (heard := sum(hearing.places[place] for place in services)):
        return hearing
    moved = min(heard, hearing.no_name)
    for place, (rows, how_well) in services.items():
        shares = how_well * directory.priors[rows]
        for row, share in zip(rows.tolist(), (shares / shares.sum()).tolist(), strict=True):
            chances[directory.listing(row).surname] += share * hearing.places[place] * moved / heard
    guesses = [
        replace(guess, probability=guess.probability + chances.pop(guess.surname, 0.0))
        if not (guess.given or guess.other_given)
        else guess
        for guess in hearing.guesses
    ]
    guesses += [Guess(name, probability=probability) for name, probability in chances.items()]
    # All evidence is restated from the probabilities, as the places came with none.
    restated = tuple(replace(guess, evidence=_evidence(guess, state)) for guess in guesses)
    places = {place: chance for place, chance in hearing.places.items() if place not in services}
    mode = Mode.SPOKEN if moved >= LIKELY else hearing.mode
    return replace(hearing, guesses=restated, no_name=hearing.no_name - moved, places=places, mode=mode)


def _is_a_detail(hearing: Hearing, state: State) -> bool:
    """Whether a place says where the wanted person is: we asked for that, or a candidate is there."""
    if state.step not in (*DETAILS, Step.CONFIRM, Step.CONNECTING):
        return False
    changed = any(said(hearing, command) for command in (Command.CORRECTION, Command.CONNECT, Command.NO))
    if state.step in (Step.DEPARTMENT, Step.LOCATION) and not changed:
        return True
    place = max(hearing.places, key=lambda place: hearing.places[place])
    rows, probabilities, _ = state.ranking
    surnames, givens = (state.directory.traits[trait][rows] for trait in (Trait.SURNAME, Trait.GIVEN))
    namesakes = (surnames == surnames[:1]) & (givens == givens[:1])
    people = rows[((probabilities >= CANDIDATE) | namesakes) & (givens >= 0)]
    traits = (Trait.DEPARTMENT, Trait.LOCATION)
    return any(np.isin(people, state.directory.within(place, trait).rows).any() for trait in traits)


def _evidence(guess: Guess, state: State) -> float:
    rows, how_well = meant(guess, state.directory)
    prior = float(priors(rows, state.directory) @ how_well)
    return math.log(max(guess.probability, 1e-12) / max(prior, 1e-12))


def with_clue(state: State, clue: Clue) -> State:
    return _with_request(state, belief=state.request.belief.given(clue))


def named(hearing: Hearing) -> float:
    """The probability that the turn holds a listed name."""
    return sum(guess.probability for guess in hearing.guesses)


def surnamed(hearing: Hearing) -> float:
    return sum(guess.probability for guess in hearing.guesses if guess.surname)


def placed(hearing: Hearing) -> float:
    return sum(hearing.places.values())


def lettered(hearing: Hearing) -> float:
    """The probability that a listed surname was spelled. A misheard yes or no seldom sounds like that."""
    return sum(
        guess.probability for guess in hearing.guesses if guess.surname and guess.mode is not Mode.SPOKEN
    )


def is_spelling(hearing: Hearing) -> bool:
    """Whether letters were given, be they a listed name's or not. A few are heard in any speech."""
    return hearing.mode is not Mode.SPOKEN and (
        len(hearing.letters) >= SPELLING or lettered(hearing) >= LIKELY
    )


def fits(state: State, guess: Guess) -> bool:
    """Whether a guess names the listing under discussion."""
    rows, how_well = meant(guess, state.directory)
    return bool(how_well[rows == state.row].any())


def echoes(state: State, hearing: Hearing) -> bool:
    """Whether the caller said the name that we had just said."""
    if state.row < 0 or named(hearing) < LIKELY:
        return False
    return sum(guess.probability for guess in hearing.guesses if fits(state, guess)) >= ECHO


def backs_leader(state: State, hearing: Hearing) -> bool:
    """Whether this turn points to the best listing. Where turns disagree, one of them was misheard."""
    return any(echoes(replace(state, row=row), hearing) for row, _ in state.ranking.top(1))
