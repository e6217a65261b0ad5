"""The things that the line can do next: ask, offer, hand over, hang up."""

from dataclasses import replace

from namedial.dialog.events import Dial, HangUp, Listen, Say
from namedial.dialog.state import YES_OR_NO, Cause, Outcome, Request, Result, Route, State, Step, Transition
from namedial.dialog.wording import Phrase
from namedial.recognizer.hearing import Entry, Expect

FOCUS = 50  # the most candidates that the recognizer takes

_EXPECT = {
    Step.NAME: Expect.NAME,
    Step.SPELLING: Expect.SPELLING,
    Step.KEYS: Expect.SPELLING,
    Step.GIVEN: Expect.GIVEN,
    Step.GIVEN_SPELLING: Expect.GIVEN,
    Step.DEPARTMENT: Expect.PLACE,
    Step.LOCATION: Expect.PLACE,
    Step.CHOICE: Expect.PLACE,
    **dict.fromkeys(YES_OR_NO, Expect.YES_NO),
}

Words = str | Phrase  # a prompt with no slots, by its name, or a phrase


def listen(state: State, patience: float) -> Listen:
    leaders = [state.directory.listing(row) for row, _ in state.ranking.top(FOCUS)]
    entries = [Entry(listing.surname, listing.given) for listing in leaders]
    if state.step in (Step.DEPARTMENT, Step.LOCATION):
        places = (each.department if state.step is Step.DEPARTMENT else each.location for each in leaders)
        entries += [Entry(place) for place in places if place]
    focus = tuple(dict.fromkeys(entries))
    return Listen(
        _EXPECT[state.step], patience, focus, not state.keys, state.policy.phrases, state.longest_turn
    )


def ask(state: State, step: Step, *question: Words, preface: tuple[Words, ...] = ()) -> Transition:
    """By default the question is the step's own prompt. The preface is not repeated."""
    request = replace(state.request, asked=state.request.asked | {step})
    state = replace(state, step=step, request=request, question=say(state, *question or [step.value]).phrases)
    return repeat(state, *preface)


def repeat(state: State, *preface: Words, hints: tuple[Words, ...] = ()) -> Transition:
    return state, [say(state, *preface, *state.question, *hints), listen(state, state.policy.answer_seconds)]


def start_over(state: State, *preface: Words, question: str = "ask_name_again") -> Transition:
    state = replace(state, request=Request(state.request.belief.afresh()), row=-1, label="", deferred=None)
    return ask(state, Step.NAME, question, preface=preface)


def offer_operator(state: State, cause: Cause, *why: Words) -> Transition:
    if state.has_operator:
        return ask(replace(state, cause=cause, deferred=None), Step.OFFER_OPERATOR, *why, "offer_operator")
    return start_over(state, *why)


def to_operator(state: State, *preface: Words, last_resort: bool = False) -> Transition:
    """With no operator the caller is told so, and may try again unless this was the last resort."""
    number = state.policy.operator
    if number is not None and not state.operator_failed:
        route = Route.AFTER_HOURS if state.policy.closed else Route.OPERATOR
        result = Result(Outcome.OPERATOR, number, route=route, cause=state.cause)
        state = replace(state, step=Step.DIAL_OPERATOR, result=result)
        return state, [say(state, *preface, f"to_{route}"), Dial(number)]
    why = "operator_unreachable" if number else "closed" if state.policy.closed else "no_operator"
    return hang_up(state, *preface, why) if last_resort else start_over(state, *preface, why)


def to_emergency(state: State) -> Transition:
    number, state = state.policy.emergency, replace(state, cause=Cause.URGENT)
    if number is None:
        return without_emergency_route(state)
    result = Result(Outcome.OPERATOR, number, route=Route.EMERGENCY, cause=Cause.URGENT)
    state = replace(state, step=Step.DIAL_EMERGENCY, result=result)
    return state, [say(state, "to_emergency"), Dial(number)]


def without_emergency_route(state: State) -> Transition:
    if state.has_operator:
        return to_operator(state, "no_emergency")
    return start_over(state, "no_emergency")


def give_up(state: State) -> Transition:
    if state.is_served:
        return hang_up(state)
    return to_operator(state, "giving_up", last_resort=True)


def hang_up(state: State, *preface: Words) -> Transition:
    return replace(state, step=Step.OVER), [say(state, *preface, "goodbye"), HangUp()]


def say(state: State, *words: Words) -> Say:
    return Say(tuple(state.wording.phrase(item) if isinstance(item, str) else item for item in words))
