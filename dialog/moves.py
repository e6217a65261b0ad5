"""The things that the line can do next: ask, offer, read a number, put through, hand over, hang up."""

from dataclasses import replace

from namedial.dialog.events import Dial, HangUp, Listen, Say
from namedial.dialog.state import YES_OR_NO, Outcome, Request, Result, State, Step, Transition
from namedial.dialog.wording import Name, Phrase
from namedial.recognizer.hearing import Entry, Expect

FOCUS = 50  # the most candidates that the recognizer takes

_EXPECT = {
    Step.NAME: Expect.NAME,
    Step.SPELLING: Expect.SPELLING,
    Step.KEYS: Expect.SPELLING,
    Step.GIVEN: Expect.GIVEN,
    Step.GIVEN_SPELLING: Expect.GIVEN,
    Step.DEPARTMENT: Expect.PLACE,
    Step.CITY: Expect.PLACE,
    **dict.fromkeys(YES_OR_NO, Expect.YES_NO),
}

Words = str | Phrase  # a prompt with no slots, by its name, or a phrase


def listen(state: State, patience: float) -> Listen:
    leaders = (state.directory.listing(row) for row, _ in state.ranking.top(FOCUS))
    focus = dict.fromkeys(Entry(listing.surname, listing.given) for listing in leaders)
    return Listen(_EXPECT[state.step], patience, tuple(focus), asks=not state.keys)


def ask(state: State, step: Step, *question: Words, preface: tuple[Words, ...] = ()) -> Transition:
    """By default the question is the step's own prompt. The preface is not repeated."""
    request = replace(state.request, asked=state.request.asked | {step})
    state = replace(
        state, step=step, request=request, question=_say(state, *question or [step.value]).phrases
    )
    return repeat(state, *preface)


def repeat(state: State, *preface: Words, hints: tuple[Words, ...] = ()) -> Transition:
    say = _say(state, *preface, *state.question, *hints)
    return state, [say, listen(state, state.policy.answer_seconds)]


def start_over(state: State, *preface: Words) -> Transition:
    state = replace(state, request=Request(state.request.belief.afresh()), row=-1)
    return ask(state, Step.NAME, "ask_name_again", preface=preface)


def deliver(state: State) -> Transition:
    """Give the caller the listing in `state.row`, in the way that they asked for."""
    if state.listing.number is None:
        return offer_operator(state, _about(state, "no_number"))
    return announce(state) if state.wants_number else connect(state)


def connect(state: State) -> Transition:
    say = _say(state, _about(state, "connecting"))
    state = replace(state, step=Step.CONNECTING, question=say.phrases)
    return state, [say, Listen(Expect.YES_NO, patience=0.0, asks=False)]


def dial_listing(state: State) -> Transition:
    listing = state.listing
    assert listing.number is not None, "only a listing with a number is connected"
    result = Result(Outcome.TRANSFER, listing.number, listing)
    return replace(state, step=Step.DIAL_LISTING, result=result), [Dial(listing.number)]


def announce(state: State) -> Transition:
    listing = state.listing
    if not listing.announce or listing.number is None:
        return ask(state, Step.OFFER_CONNECTION, _about(state, "private_number"), "offer_connection")
    number = _about(state, "number", number=state.wording.number(listing.number))
    state = replace(state, result=Result(Outcome.NUMBER, listing.number, listing))
    return ask(state, Step.OFFER_CONNECTION, number, "offer_connection", "offer_repeat")


def offer_operator(state: State, why: Words) -> Transition:
    if state.has_operator:
        return ask(state, Step.OFFER_OPERATOR, why, "offer_operator")
    return start_over(state, why)


def to_operator(state: State, *preface: Words, last_resort: bool = False) -> Transition:
    """With no operator the caller is told so, and may try again unless this was the last resort."""
    number = state.policy.operator
    if number is not None and not state.operator_failed:
        say = _say(state, *preface, "to_after_hours" if state.policy.closed else "to_operator")
        state = replace(state, step=Step.DIAL_OPERATOR, result=Result(Outcome.OPERATOR, number))
        return state, [say, Dial(number)]
    why = "operator_unreachable" if number else "closed" if state.policy.closed else "no_operator"
    return hang_up(state, *preface, why) if last_resort else start_over(state, *preface, why)


def to_emergency(state: State) -> Transition:
    number = state.policy.emergency
    if number is None:
        return without_emergency_route(state)
    state = replace(state, step=Step.DIAL_EMERGENCY, result=Result(Outcome.OPERATOR, number))
    return state, [_say(state, "to_emergency"), Dial(number)]


def without_emergency_route(state: State) -> Transition:
    if state.has_operator:
        return to_operator(state, "no_emergency")
    return start_over(state, "no_emergency")


def give_up(state: State) -> Transition:
    if state.result.outcome is Outcome.NUMBER:
        return hang_up(state)
    return to_operator(state, "giving_up", last_resort=True)


def hang_up(state: State, *preface: Words) -> Transition:
    return replace(state, step=Step.OVER), [_say(state, *preface, "goodbye"), HangUp()]


def _about(state: State, prompt: str, **values: str) -> Phrase:
    return state.wording.phrase(prompt, name=Name(state.listing), **values)


def _say(state: State, *words: Words) -> Say:
    return Say(tuple(state.wording.phrase(item) if isinstance(item, str) else item for item in words))
