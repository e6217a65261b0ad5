"""Give the caller a listing: its message, and a transfer to the right one of its numbers, or that number."""

from dataclasses import replace

from namedial.db.listings.listing import MOBILE
from namedial.dialog import moves
from namedial.dialog.events import Dial, Listen
from namedial.dialog.moves import Words
from namedial.dialog.state import Cause, Outcome, Result, State, Step, Transition
from namedial.dialog.wording import Name, Phrase
from namedial.recognizer.hearing import Expect


def number(state: State) -> str | None:
    """Of the listing under discussion: by the label that was asked for, else the main one at this hour."""
    if state.row < 0:
        return None
    if not state.label:
        return state.listing.number if _is_open(state) else state.listing.closed_number
    labelled = (number for label, number in state.listing.numbers if label.split(" ")[0] == state.label)
    return next(labelled, None) if state.label in state.policy.connect_labels else None


def deliver(state: State) -> Transition:
    """In the way that the caller asked for."""
    if state.label and number(state) is None:
        # The same words for a number that is closed to the caller, so that they tell nothing.
        why, state = _about(state, "no_other_number"), replace(state, label="")
        if number(state) is None:
            return moves.offer_operator(state, Cause.NO_NUMBER, why)
        return moves.ask(state, Step.OFFER_OTHER_NUMBER, why, "offer_main_number")
    text = state.listing.message if _is_open(state) else state.listing.closed_message
    message = [state.wording.phrase("message", message=text)] if text and not state.label else []
    if number(state) is not None:
        return announce(state, *message) if state.wants_number else connect(state, *message)
    if message:
        return moves.offer_operator(
            replace(state, result=Result(listing=state.listing)), Cause.ASKED, *message
        )
    why = _about(state, "no_number" if _is_open(state) else "listing_closed")
    return moves.offer_operator(state, Cause.NO_NUMBER, why)


def connect(state: State, *preface: Words) -> Transition:
    say = moves.say(state, *preface, _about(state, "connecting"), *_by_label(state))
    state = replace(state, step=Step.CONNECTING, question=say.phrases)
    return state, [say, Listen(Expect.YES_NO, patience=0.0, asks=False, phrases=state.policy.phrases)]


def dial(state: State) -> Transition:
    dialled = number(state)
    assert dialled is not None, "only a listing with a number is connected"
    result = Result(Outcome.TRANSFER, dialled, state.listing)
    return replace(state, step=Step.DIAL_LISTING, result=result), [Dial(dialled)]


def announce(state: State, *preface: Words) -> Transition:
    if (read := number(state)) is None or not _may_be_read(state):
        why = _about(state, "private_number")
        return moves.ask(state, Step.OFFER_CONNECTION, why, "offer_connection", preface=preface)
    words = _about(state, "number", number=state.wording.number(read))
    state = replace(state, result=Result(Outcome.NUMBER, read, state.listing))
    return moves.ask(state, Step.OFFER_CONNECTION, words, "offer_connection", "offer_repeat", preface=preface)


def not_connected(state: State, busy: bool) -> Transition:
    """Offer the mobile, else the number, else the operator."""
    why = "busy" if busy else "unreachable"
    mobile = replace(state, label=MOBILE)
    if not state.label and number(mobile) not in (None, number(state)):
        return moves.ask(mobile, Step.OFFER_OTHER_NUMBER, why, "offer_mobile")
    if not _may_be_read(state):
        return moves.offer_operator(state, Cause.TRANSFER_FAILED, why)
    hints = ("or_operator",) if state.has_operator else ()
    return moves.ask(state, Step.OFFER_NUMBER, why, "offer_number", *hints)


def _is_open(state: State) -> bool:
    return state.policy.moment is None or state.listing.is_open(state.policy.moment)


def _may_be_read(state: State) -> bool:
    return state.listing.announce and (not state.label or state.label in state.policy.read_labels)


def _by_label(state: State) -> list[str]:
    return [f"by_{state.label}"] if state.label else []


def _about(state: State, prompt: str, **values: str) -> Phrase:
    return state.wording.phrase(prompt, name=Name(state.listing), **values)
