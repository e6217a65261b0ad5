"""The rules for what the caller says: commands, answers, names and places."""

import math
from dataclasses import replace

from namedial.dialog import answers, decision, moves
from namedial.dialog.belief import Clue
from namedial.dialog.clues import name_clue, odds_clue, place_clue
from namedial.dialog.events import Heard
from namedial.dialog.state import DETAILS, OFFERS, YES_OR_NO, Request, State, Step, Transition
from namedial.recognizer.hearing import Command, Guess, Hearing, Mode

LIKELY = 0.5
CLEAR = 0.8  # for what cannot be taken back: a transfer with no confirmation, declining, hanging up
FAINT = 0.1
ECHO = 0.25  # the offered name shares its probability with its homophones
REPEAT_WEIGHT = 0.5  # a name given again in the same way is misheard in the same way
# How far a yes that is faint, or said as a question, raises the odds; and another name lowers them.
FAINT_YES_ODDS = 8.0
QUESTIONING_YES_ODDS = 3.0
OTHER_NAME_ODDS = 0.1
CONFIRMED = 0.9


def hear(state: State, heard: Heard) -> Transition:
    hearing = _with_services(heard.hearing, state)
    if said(hearing, Command.NUMBER) or said(hearing, Command.CONNECT):
        state = replace(state, wants_number=said(hearing, Command.NUMBER))
    if transition := _command(state, hearing):
        return transition
    if state.keys:  # speech between keys adds to them
        state = _absorb(state, hearing) if _named(hearing) >= LIKELY else state
        return state, [moves.listen(state, state.policy.key_seconds)]
    question = heard.question >= LIKELY
    if state.step is Step.CONNECTING:
        return _while_connecting(state, hearing)
    if state.step is Step.CONFIRM:
        return _confirmation(state, hearing, question)
    if state.step in OFFERS:
        return _offer(state, hearing, question)
    return _answer(state, hearing)


def said(hearing: Hearing, command: Command, least: float = LIKELY) -> bool:
    return hearing.commands.get(command, 0.0) >= least


def _command(state: State, hearing: Hearing) -> Transition | None:
    """The commands that mean the same at every step."""

    def because(command: Command) -> State:
        return replace(state, keys="", reason=f"the caller said {command.replace('_', ' ')}")

    # "Emergency room" may be a listing, which is better than no route at all.
    if said(hearing, Command.EMERGENCY) and (state.policy.emergency or _named(hearing) < LIKELY):
        return moves.to_emergency(because(Command.EMERGENCY))
    if said(hearing, Command.OPERATOR):
        return moves.to_operator(because(Command.OPERATOR))
    if _named(hearing) >= LIKELY:
        return None
    if said(hearing, Command.START_OVER):
        return moves.start_over(because(Command.START_OVER), "starting_over")
    if state.step is Step.CONNECTING:  # "thank you, goodbye" must not end the call
        return None
    if said(hearing, Command.GOODBYE, CLEAR) and not said(hearing, Command.YES):
        return moves.hang_up(because(Command.GOODBYE))
    if said(hearing, Command.REPEAT):
        return moves.repeat(because(Command.REPEAT))
    if said(hearing, Command.HELP):
        hints = ("or_operator",) if state.has_operator else ()
        return moves.repeat(because(Command.HELP), "help", *hints)
    return None


def _answer(state: State, hearing: Hearing) -> Transition:
    """To a question for a name, a spelling or a detail."""
    placed = sum(hearing.places.values())
    if state.step in (Step.DEPARTMENT, Step.CITY) and hearing.unlisted >= LIKELY:
        return decision.skip_question(state, "not_understood")  # an unknown place says nothing of the name
    if _named(hearing) + hearing.unlisted >= LIKELY or placed >= LIKELY:
        state = _absorb(state, hearing)
        if state.step is Step.NAME and hearing.no_name >= LIKELY and not state.request.has_surname:
            return moves.ask(replace(state, reason="a place, but no name"), Step.NAME, "ask_name_again")
        return decision.decide(state, trusted=max(_named(hearing), placed) >= CLEAR)
    if state.step is not Step.NAME and (said(hearing, Command.DONT_KNOW) or said(hearing, Command.NO)):
        return decision.skip_question(state)
    if said(hearing, Command.NUMBER) or said(hearing, Command.CONNECT):
        return moves.repeat(replace(state, reason="a wish, but no name"))
    return decision.try_again(state, "not_understood")


def _confirmation(state: State, hearing: Hearing, question: bool) -> Transition:
    named, echoed = _named(hearing) >= LIKELY, _echoes(state, hearing)
    if said(hearing, Command.NO, LIKELY if named else CLEAR):
        return _correction(state, hearing) if named or hearing.places else answers.no(state)
    if said(hearing, Command.YES) and (echoed or not named):
        return _yes(state, hearing, doubtful=question and state.policy.doubt_questioning_yes)
    if echoed and question and state.policy.repeat_on_question:
        return decision.confirm(
            replace(state, reason="the caller echoed the name as a question"), spelled=True
        )
    if named:
        if not echoed:
            state = _with_clue(state, odds_clue(state.row, OTHER_NAME_ODDS))
        return decision.decide(_absorb(state, hearing), trusted=_lettered(hearing) >= CLEAR)
    if said(hearing, Command.NUMBER, CLEAR) or said(hearing, Command.CONNECT, CLEAR):
        return answers.yes(state)
    if said(hearing, Command.DONT_KNOW):
        return decision.confirm(replace(state, reason="the caller is not sure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _yes(state: State, hearing: Hearing, doubtful: bool) -> Transition:
    if said(hearing, Command.YES, CLEAR) and not doubtful:
        return answers.yes(state)
    state = _with_clue(state, odds_clue(state.row, QUESTIONING_YES_ODDS if doubtful else FAINT_YES_ODDS))
    if state.ranking.probabilities[state.ranking.rows == state.row].sum() >= CONFIRMED:
        return answers.yes(state)
    if doubtful:
        return decision.confirm(replace(state, reason="a yes that sounded unsure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _correction(state: State, hearing: Hearing) -> Transition:
    """ "No, Maier", or "no, in radiology"."""
    state = _absorb(decision.decline(state), hearing)
    if _named(hearing) >= CLEAR:  # the caller has mended it, so it is no failure
        return decision.decide(
            replace(state, failures=state.failures - 1), trusted=_lettered(hearing) >= CLEAR
        )
    return decision.exhausted(state) or decision.decide(state, "declined")


def _while_connecting(state: State, hearing: Hearing) -> Transition:
    """Only a clear objection stops the transfer."""
    if said(hearing, Command.NO, CLEAR):
        return _correction(state, hearing) if _named(hearing) >= LIKELY else answers.no(state)
    if said(hearing, Command.NUMBER, CLEAR):
        return moves.announce(replace(state, reason="the caller asked for the number"))
    return moves.dial_listing(state)


def _offer(state: State, hearing: Hearing, question: bool) -> Transition:
    """After a number was read out, or the listing could not be reached."""
    if _named(hearing) >= CLEAR and not _echoes(state, hearing):
        state = replace(state, request=Request(state.request.belief.afresh()), step=Step.NAME)
        return decision.decide(_absorb(state, hearing))
    if state.listing.number is not None:
        if said(hearing, Command.NUMBER):
            return moves.announce(replace(state, reason="the caller asked for the number"))
        if said(hearing, Command.CONNECT) and not said(hearing, Command.NO):
            return moves.connect(replace(state, reason="the caller asked to be connected"))
    if said(hearing, Command.YES):
        return answers.yes(state)
    if said(hearing, Command.NO):
        return answers.no(state)
    if question and state.policy.repeat_on_question:
        return moves.repeat(replace(state, reason="the caller echoed it as a question"))
    return decision.try_again(state, "not_understood")


def _absorb(state: State, hearing: Hearing) -> State:
    """Add the turn's names and places to the belief."""
    if sum(hearing.places.values()) >= FAINT:
        state = _with_clue(state, place_clue(hearing.places, state.directory))
    if hearing.no_name >= CLEAR:
        return state
    request, clue = state.request, name_clue(hearing, state.directory)
    about_surname = state.step not in DETAILS
    source = f"{hearing.mode} {'surname' if about_surname else 'detail'}"
    has_surname = sum(guess.probability for guess in hearing.guesses if guess.surname) >= LIKELY
    spelled = about_surname and _lettered(hearing) >= LIKELY
    spelled_in_vain = (
        about_surname and hearing.unlisted >= LIKELY and hearing.mode in (Mode.SPELLED, Mode.BOTH)
    )
    request = Request(
        request.belief.given(clue.weakened(REPEAT_WEIGHT) if source in request.sources else clue),
        asked=request.asked | {Step.SPELLING} if spelled or spelled_in_vain else request.asked,
        sources=request.sources | {source} if _named(hearing) >= LIKELY else request.sources,
        has_surname=request.has_surname or has_surname,
        has_letters=request.has_letters or spelled,
    )
    return replace(state, request=request)


def _with_services(hearing: Hearing, state: State) -> Hearing:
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


def _with_clue(state: State, clue: Clue) -> State:
    return replace(state, request=replace(state.request, belief=state.request.belief.given(clue)))


def _named(hearing: Hearing) -> float:
    return sum(guess.probability for guess in hearing.guesses)


def _lettered(hearing: Hearing) -> float:
    """The probability that a listed surname was spelled. A misheard yes or no seldom sounds like that."""
    return sum(
        guess.probability for guess in hearing.guesses if guess.surname and guess.mode is not Mode.SPOKEN
    )


def _echoes(state: State, hearing: Hearing) -> bool:
    """Whether the caller said the name that we had just said."""
    named = state.directory.named
    fitting = (guess for guess in hearing.guesses if state.row in named(guess.surname, guess.given).rows)
    return _named(hearing) >= LIKELY and sum(guess.probability for guess in fitting) >= ECHO
