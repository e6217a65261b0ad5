"""Give the caller a listing: its message, and a transfer to the right one of its numbers, or that number."""

import re
from dataclasses import replace

from namedial.db.listings.listing import HOME, MOBILE, PAGER, UNKNOWN, Listing
from namedial.db.rotas.duty import DutyNumber
from namedial.dialog import steps
from namedial.dialog.events import Dial, Listen, Obstacle
from namedial.dialog.state import Cause, Outcome, Result, State, Step, Transition
from namedial.dialog.steps import Words
from namedial.dialog.wording import Name, Phrase
from namedial.recognizer.hearing import Expect

VOICEMAIL = "voicemail"  # is asked for as a labelled number is

_EXTENSION = re.compile("[0-9]{1,10}")


def number(state: State) -> str | None:
    """Of the listing under discussion: by the label that was asked for, else the main one at this hour."""
    if state.row < 0:
        return None
    listing = state.listing
    if (on_duty := _on_duty(state)) is not None:
        return on_duty[0].number if on_duty else None
    if not state.label:
        return listing.number if _is_open(state) else listing.closed_number
    if state.label == VOICEMAIL:
        pattern = state.settings.voicemail
        return pattern.replace("{number}", listing.number or "") if pattern and has_mailbox(listing) else None
    labelled = (number for label, number in listing.numbers if label.split(" ")[0] == state.label)
    found = next(labelled, None) or listing.labelled(state.label)
    return found if state.label in state.settings.connect_labels else None


def has_mailbox(listing: Listing) -> bool:
    """Where the PBX has voicemail."""
    return bool(_EXTENSION.fullmatch(listing.number or "")) and listing.number_label in ("", UNKNOWN)


def deliver(state: State, *preface: Words) -> Transition:
    """In the way that the caller asked for."""
    state = replace(state, belief=state.belief.requested(1.0))
    if (on_duty := _on_duty(state)) is not None:
        state = replace(state, label="")
        if not on_duty:
            return steps.to_operator(replace(state, cause=Cause.NOBODY_ON_DUTY), _about(state, "no_duty"))
    if state.label and number(state) is None:
        # The same words for a number that is closed to the caller, so that they tell nothing.
        why, state = _about(state, "no_other_number"), replace(state, label="")
        if number(state) is None:
            return steps.offer_operator(state, Cause.NO_NUMBER, why)
        state = replace(state, cause=Cause.NO_NUMBER)
        return steps.ask(state, Step.OFFER_OTHER_NUMBER, why, "offer_main_number")
    text = state.listing.message if _is_open(state) else state.listing.closed_message
    message = [state.wording.phrase("message", message=text)] if text and not state.label else []
    if number(state) is not None:
        wants_number = state.wants_number and state.label != VOICEMAIL
        return (announce if wants_number else connect)(state, *preface, *message)
    if message:
        state = replace(state, result=Result(listing=state.listing), cause=Cause.ASKED)
    else:
        state = replace(state, cause=Cause.NO_NUMBER)
    why = message[0] if message else _about(state, "no_number" if _is_open(state) else "listing_closed")
    return _offer_what_is_left(state, (VOICEMAIL,), why)


def connect(state: State, *preface: Words) -> Transition:
    if state.label == VOICEMAIL:
        say = steps.say(state, *preface, _about(state, "connecting_voicemail"))
    else:
        say = steps.say(
            state, *preface, _about(state, "connecting"), *[f"by_{state.label}"] * bool(state.label)
        )
    state = replace(state, step=Step.CONNECTING, question=say.phrases)
    return state, [say, Listen(Expect.YES_NO, patience=0.0, asks=False, phrases=state.settings.phrases)]


def dial(state: State) -> Transition:
    dialled, listing = number(state), state.listing
    assert dialled is not None, "only a listing with a number is connected"
    label, on_duty = _label(state), _on_duty(state)
    asks = on_duty[0].accept_by_key if on_duty else listing.accept_by_key
    # A mailbox and a pager cannot press a key.
    accepts = label not in (VOICEMAIL, PAGER) and (asks or label in state.settings.announced_labels)
    state = replace(state, step=Step.DIAL_LISTING, result=Result(Outcome.TRANSFER, dialled, listing))
    announced = listing if accepts else None
    return state, [Dial(dialled, announced=announced, meanwhile=steps.listen_while_ringing(state))]


def announce(state: State, *preface: Words) -> Transition:
    if (read := number(state)) is None or not _may_be_read(state):
        why = _about(state, "private_number")
        return steps.ask(state, Step.OFFER_CONNECTION, why, "offer_connection", preface=preface)
    words = _about(state, "number", number=state.wording.number(read))
    state = replace(state, result=Result(Outcome.NUMBER, read, state.listing))
    return steps.ask(state, Step.OFFER_CONNECTION, words, "offer_connection", "offer_repeat", preface=preface)


def not_connected(state: State, obstacle: Obstacle) -> Transition:
    """Tell the caller, and offer the mobile, else the voicemail, else the operator."""
    state = replace(_having_tried(state), cause=Cause.TRANSFER_FAILED)
    if (on_duty := _on_duty(state)) is not None:
        if not on_duty:
            return steps.to_operator(state, obstacle.value)
        after, actions = dial(state)
        return after, [steps.say(state, obstacle.value, "second_in_line"), *actions]
    # An extension that does not exist has no mailbox.
    if obstacle is Obstacle.NO_SUCH_NUMBER and not state.label:
        state = _having_tried(state, VOICEMAIL)
    offer = _offer_what_is_left(state, (MOBILE, VOICEMAIL), obstacle.value)
    if offer[0].step is Step.NAME and obstacle is not Obstacle.NO_SUCH_NUMBER and _may_be_read(state):
        return steps.ask(state, Step.OFFER_NUMBER, obstacle.value, "offer_number")
    return offer


def other_number_declined(state: State) -> Transition:
    labels = (VOICEMAIL,) if state.label == MOBILE else ()
    if state.is_served:
        return steps.hang_up(state)
    return _offer_what_is_left(replace(_having_tried(state), label=""), labels)


def _offer_what_is_left(state: State, labels: tuple[str, ...], *why: Words) -> Transition:
    for label in labels:
        other = replace(state, label=label)
        if number(other) not in (None, *state.request.tried):
            return steps.ask(other, Step.OFFER_OTHER_NUMBER, *why, f"offer_{label}")
    return steps.offer_operator(state, state.cause, *why)


def _having_tried(state: State, label: str | None = None) -> State:
    tried = number(state if label is None else replace(state, label=label))
    return replace(state, request=replace(state.request, tried=state.request.tried | {tried or ""}))


def _is_open(state: State) -> bool:
    return state.settings.moment is None or state.listing.is_open(state.settings.moment)


def _on_duty(state: State) -> list[DutyNumber] | None:
    """Those who have not been tried yet. None if the listing is no role, or is closed."""
    holders = state.settings.duties.get(state.listing.identity)
    if holders is None or not _is_open(state):
        return None
    return [each for each in holders if each.number not in state.request.tried]


def _label(state: State) -> str:
    """Of the number that would be dialled. The main number may stand in for a desk number."""
    if on_duty := _on_duty(state):
        return on_duty[0].label
    return state.label or state.listing.label_of(number(state))


def _may_be_read(state: State) -> bool:
    label = MOBILE if _label(state) == UNKNOWN else _label(state)
    is_private = not state.listing.announce or label == HOME or _on_duty(state) is not None
    return not is_private and (not label or label in state.settings.read_labels)


def _about(state: State, prompt: str, **values: str) -> Phrase:
    return state.wording.phrase(prompt, name=Name(state.listing), **values)
