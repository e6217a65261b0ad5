"""The rules for what the caller says: commands, answers, names and places."""

from dataclasses import replace

from namedial.dialog import answers, decision, moves
from namedial.dialog.clues import odds_clue
from namedial.dialog.events import Heard
from namedial.dialog.evidence import (
    CLEAR,
    LIKELY,
    absorb,
    backs_leader,
    echoes,
    lettered,
    named,
    placed,
    with_clue,
    with_services,
)
from namedial.dialog.state import OFFERS, Request, State, Step, Transition
from namedial.recognizer.hearing import Command, Hearing

# How far a yes that is faint, or said as a question, raises the odds; and another name lowers them.
FAINT_YES_ODDS = 8.0
QUESTIONING_YES_ODDS = 3.0
OTHER_NAME_ODDS = 0.1
CONFIRMED = 0.9


def hear(state: State, heard: Heard) -> Transition:
    hearing = with_services(heard.hearing, state)
    if said(hearing, Command.NUMBER) or said(hearing, Command.CONNECT):
        state = replace(state, wants_number=said(hearing, Command.NUMBER))
    if transition := _command(state, hearing):
        return transition
    if state.keys:  # speech between keys adds to them
        state = absorb(state, hearing) if named(hearing) >= LIKELY else state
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
    if said(hearing, Command.EMERGENCY) and (state.policy.emergency or named(hearing) < LIKELY):
        return moves.to_emergency(because(Command.EMERGENCY))
    if said(hearing, Command.OPERATOR):
        return moves.to_operator(because(Command.OPERATOR))
    if named(hearing) >= LIKELY:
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
    if state.step in (Step.DEPARTMENT, Step.CITY) and hearing.unlisted >= LIKELY:
        return decision.skip_question(state, "not_understood")  # an unknown place says nothing of the name
    if named(hearing) + hearing.unlisted >= LIKELY or placed(hearing) >= LIKELY:
        state = absorb(state, hearing)
        if state.step is Step.NAME and hearing.no_name >= LIKELY and not state.request.has_surname:
            return moves.ask(replace(state, reason="a place, but no name"), Step.NAME, "ask_name_again")
        clear = placed(hearing) >= CLEAR or (named(hearing) >= CLEAR and backs_leader(state, hearing))
        return decision.decide(state, trusted=clear)
    if state.step is not Step.NAME and (said(hearing, Command.DONT_KNOW) or said(hearing, Command.NO)):
        return decision.skip_question(state)
    if said(hearing, Command.NUMBER) or said(hearing, Command.CONNECT):
        return moves.repeat(replace(state, reason="a wish, but no name"))
    return decision.try_again(state, "not_understood")


def _confirmation(state: State, hearing: Hearing, question: bool) -> Transition:
    has_name, echoed = named(hearing) >= LIKELY, echoes(state, hearing)
    if said(hearing, Command.NO, LIKELY if has_name else CLEAR):
        return _correction(state, hearing) if has_name or placed(hearing) >= LIKELY else answers.no(state)
    if said(hearing, Command.YES) and (echoed or not has_name):
        return _yes(state, hearing, doubtful=question and state.policy.doubt_questioning_yes)
    if echoed and question and state.policy.repeat_on_question:
        return decision.confirm(
            replace(state, reason="the caller echoed the name as a question"), spelled=True
        )
    if has_name:
        if not echoed:
            state = with_clue(state, odds_clue(state.row, OTHER_NAME_ODDS))
        return decision.decide(absorb(state, hearing), trusted=lettered(hearing) >= CLEAR)
    if said(hearing, Command.NUMBER, CLEAR) or said(hearing, Command.CONNECT, CLEAR):
        return answers.yes(state)
    if said(hearing, Command.DONT_KNOW):
        return decision.confirm(replace(state, reason="the caller is not sure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _yes(state: State, hearing: Hearing, doubtful: bool) -> Transition:
    if said(hearing, Command.YES, CLEAR) and not doubtful:
        return answers.yes(state)
    state = with_clue(state, odds_clue(state.row, QUESTIONING_YES_ODDS if doubtful else FAINT_YES_ODDS))
    if state.ranking.probabilities[state.ranking.rows == state.row].sum() >= CONFIRMED:
        return answers.yes(state)
    if doubtful:
        return decision.confirm(replace(state, reason="a yes that sounded unsure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _correction(state: State, hearing: Hearing) -> Transition:
    """ "No, Maier", or "no, in radiology"."""
    state = absorb(decision.decline(state), hearing)
    if named(hearing) >= CLEAR:  # the caller has mended it, so it is no failure
        return decision.decide(
            replace(state, failures=state.failures - 1), trusted=lettered(hearing) >= CLEAR
        )
    return decision.exhausted(state) or decision.decide(state, "declined")


def _while_connecting(state: State, hearing: Hearing) -> Transition:
    """Only a clear objection stops the transfer."""
    if said(hearing, Command.NO, CLEAR):
        return _correction(state, hearing) if named(hearing) >= LIKELY else answers.no(state)
    if said(hearing, Command.NUMBER, CLEAR):
        return moves.announce(replace(state, reason="the caller asked for the number"))
    return moves.dial_listing(state)


def _offer(state: State, hearing: Hearing, question: bool) -> Transition:
    """After a number was read out, or the listing could not be reached."""
    if named(hearing) >= CLEAR and not echoes(state, hearing):
        state = replace(state, request=Request(state.request.belief.afresh()), step=Step.NAME)
        return decision.decide(absorb(state, hearing))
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
