"""Callers who need a person: urgent words, sentences that name no one, and speech that never stops."""

from dataclasses import replace

from namedial.dialog import moves
from namedial.dialog.events import Heard
from namedial.dialog.evidence import CLEAR, LIKELY, is_spelling, lettered, named, placed, said
from namedial.dialog.state import DETAILS, MAX_VAIN_SECONDS, Cause, State, Step, Transition
from namedial.recognizer.hearing import Command, Hearing

WORTH_ASKING = 0.2  # whether it is an emergency
CUT_OFF = 0.5  # seconds within which a turn counts as having reached its limit


def is_urgent(state: State, hearing: Hearing) -> bool:
    numbers = state.wording.language.emergency_numbers
    dialled = sum(hearing.numbers.get(digits, 0.0) for digits in numbers if not _is_listed(state, digits))
    return hearing.commands.get(Command.EMERGENCY, 0.0) + dialled >= CLEAR


def may_be_urgent(state: State, hearing: Hearing) -> bool:
    """A caller who has said that it is none is asked again only if it sounds much like one."""
    chance = sum(hearing.commands.get(command, 0.0) for command in (Command.EMERGENCY, Command.DISTRESS))
    least = LIKELY if state.not_urgent or named(hearing) >= LIKELY else WORTH_ASKING
    return chance >= least and not said(hearing, Command.NOT_URGENT)


def ask_if_urgent(state: State, otherwise: Transition) -> Transition:
    state = replace(state, keys="", deferred=otherwise, reason="words that may be urgent")
    return moves.ask(state, Step.URGENT)


def ask_if_operator(state: State, otherwise: Transition) -> Transition:
    """For a wish that was not clearly heard. Heard so again, it is granted."""
    state = replace(state, keys="", cause=Cause.ASKED, reason="words that may ask for the operator")
    if state.step is Step.OFFER_OPERATOR or not state.has_operator:
        return moves.to_operator(state)
    return moves.ask(replace(state, deferred=otherwise), Step.OFFER_OPERATOR)


def unanswered_urgency(state: State) -> Transition:
    """A caller who cannot say yes or no may be the one who most needs a person."""
    state = replace(state, cause=Cause.URGENT, reason="no answer to whether it is an emergency")
    return moves.to_operator(state) if state.has_operator else moves.to_emergency(state)


def with_time_spent(state: State, heard: Heard) -> State:
    in_vain = named(heard.hearing) < CLEAR or heard.hearing.stray_words >= LIKELY
    return replace(state, vain_seconds=state.vain_seconds + heard.seconds * in_vain)


def never_stops(state: State, heard: Heard) -> bool:
    """`state` is from before the turn. A long spelling that fits a name is no such speech."""
    if lettered(heard.hearing) >= CLEAR and heard.hearing.stray_words < LIKELY:
        return False
    spent = with_time_spent(state, heard).vain_seconds
    return heard.seconds >= state.longest_turn - CUT_OFF or spent >= MAX_VAIN_SECONDS


def is_sentence(hearing: Hearing) -> bool:
    return hearing.sentence >= LIKELY or hearing.sentence > max(
        named(hearing), placed(hearing), hearing.no_name, hearing.unlisted - hearing.sentence
    )


def was_no_name(before: State, hearing: Hearing, after: State) -> bool:
    """Whether we were about to ask on about a name that we only guessed at.

    Its words were among others that we do not know, or the caller was asked for letters and gave none.
    """
    if after.request.has_letters or after.step not in (Step.SPELLING, Step.KEYS, *DETAILS):
        return False
    if is_spelling(hearing) or max((p for _, p in hearing.surnames()), default=0) >= CLEAR:
        return False
    if before.step in (Step.SPELLING, Step.KEYS):
        return before.has_operator and len(hearing.letters) < 2
    return before.step is Step.NAME and hearing.stray_words >= LIKELY


def after_sentence(state: State) -> Transition:
    """Offer the operator at the first, and hand over at the second."""
    reason = "a sentence with no name in it"
    state = replace(state, sentences=state.sentences + 1, cause=Cause.NO_NAME, reason=reason)
    if state.has_operator and state.sentences > 1:
        return moves.to_operator(state)
    state = replace(state, failures=state.failures + 1)
    if state.failures >= state.policy.max_failures:
        return moves.give_up(state)
    preface = () if state.has_operator else ("no_name",)
    if state.step is Step.CONFIRM or (state.step in DETAILS and state.step is not Step.GIVEN_SPELLING):
        otherwise = moves.repeat(state, *preface)
    else:
        otherwise = moves.start_over(state, *preface, question="ask_name_briefly")
    if not state.has_operator:
        return otherwise
    return moves.ask(replace(state, deferred=otherwise), Step.OFFER_OPERATOR, "no_name", "offer_operator")


def _is_listed(state: State, digits: str) -> bool:
    return len(state.directory.extensions.exactly(digits).rows) > 0
