"""What each action says, and what it listens for."""

import math
from dataclasses import replace

from namedial.dialog.description import describe
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.events import Dial, HangUp, Listen, Say
from namedial.dialog.state import (
    DETAILS,
    OFFERS,
    SHORTEST_LIMIT,
    YES_OR_NO,
    Cause,
    Outcome,
    Result,
    Route,
    State,
    Step,
    Transition,
)
from namedial.dialog.wording import Name, Phrase
from namedial.recognizer.hearing import Entry, Expect

FOCUS = 50  # the most candidates that the recognizer takes
MOSTLY = 0.5  # the probability from which a prompt may state something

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
_WHY_OPERATOR = {Cause.NO_NAME: ("no_name",), Cause.NO_DEPARTMENT: ("no_department",)}

Words = str | Phrase  # a prompt with no slots, by its name, or a phrase


def say(state: State, *words: Words) -> Say:
    return Say(tuple(state.wording.phrase(item) if isinstance(item, str) else item for item in words))


def listen(state: State, patience: float) -> Listen:
    leaders = [state.directory.listing(row) for row, _ in state.ranking.top(FOCUS)]
    entries = [Entry(listing.surname, listing.given) for listing in leaders]
    if state.step in (Step.DEPARTMENT, Step.LOCATION):
        places = (each.department if state.step is Step.DEPARTMENT else each.location for each in leaders)
        entries += [Entry(place) for place in places if place]
    focus = tuple(dict.fromkeys(entries))
    return Listen(
        _EXPECT[state.step], patience, focus, not state.keys, state.settings.phrases, state.longest_turn
    )


def listen_while_ringing(state: State, patience: float = math.inf) -> Listen:
    """Its turns are short, so that a cry for help is judged soon though the talk goes on."""
    return Listen(Expect.YES_NO, patience, asks=False, phrases=state.settings.phrases, longest=SHORTEST_LIMIT)


# Questions


def ask(state: State, step: Step, *question: Words, preface: tuple[Words, ...] = ()) -> Transition:
    """By default the question is the step's own prompt. The preface is not repeated."""
    return repeat(replace(state, step=step, question=say(state, *question or [step.value]).phrases), *preface)


def repeat(state: State, *preface: Words, hints: tuple[Words, ...] = ()) -> Transition:
    words = say(state, *preface, *state.question, *hints)
    return state, [words, listen(state, state.settings.answer_seconds)]


def start_over(state: State, *preface: Words, question: str = "ask_name_again") -> Transition:
    return ask(state.afresh(), Step.NAME, question, preface=preface)


def inquire(step: Step, state: State, *preface: Words) -> Transition:
    """Ask for a name, its letters or a detail, and say why where the caller cannot know."""
    question = [step.value]
    if step is Step.NAME:
        question = ["ask_name_again" if len(state.ranking.rows) else "ask_name_briefly"]
    elif step is Step.KEYS and not preface:
        return not_found(state)
    elif step is Step.LOCATION and state.listing.site:
        question = ["ask_location"]
    elif (
        step is Step.SPELLING and state.directory.has_services and state.ranking.probabilities.sum() < MOSTLY
    ):
        question.append("or_department")
    elif step in DETAILS and _is_for_a_stranger(state):
        preface = preface or (_why_no_bearer(state),)
    if step in DETAILS and state.step not in DETAILS and not preface and not state.listing.service:
        preface = (state.wording.phrase("namesakes", surname=Name(state.listing, surname_only=True)),)
    return ask(state, step, *question, preface=preface)


def confirm(state: State, *preface: Words, spelled: bool = False) -> Transition:
    if _is_for_a_stranger(state):
        offer = describe(state, spelled, prompt="have")
        return ask(state, Step.CONFIRM, *offer, "confirm_other", preface=(*preface, _why_no_bearer(state)))
    extension = state.request.extension
    if extension and extension == state.listing.number:
        preface = (*preface, state.wording.phrase("extension", number=state.wording.number(extension)))
    return ask(state, Step.CONFIRM, *describe(state, spelled), "confirm", preface=preface)


def ask_choice(rows: tuple[int, ...], state: State, *preface: Words) -> Transition:
    first, *others = map(Name, {each.name: each for each in map(state.directory.listing, rows)}.values())
    names = [state.wording.phrase("have", name=first)]
    names += [state.wording.phrase("choice", name=name) for name in others]
    return ask(replace(state, choices=rows), Step.CHOICE, *names, "ask_choice", preface=preface)


def ask_if_urgent(state: State, chance: float, by_keys: bool) -> Transition:
    state = replace(state, belief=replace(state.belief, emergency=chance), reason="it may be urgent")
    return ask(state, Step.URGENT, Step.URGENT.value, *["yes_or_no"] * by_keys)


def ask_if_operator(state: State, *preface: Words) -> Transition:
    """In the middle of a search, which goes on after a no."""
    why = _WHY_OPERATOR.get(state.cause, ())
    return ask(replace(state, row=-1), Step.OFFER_OPERATOR, *why, "offer_operator", preface=preface)


def _is_for_a_stranger(state: State) -> bool:
    """Whether the surname under discussion is right, but the rest of what was said fits none who bear it."""
    surnames, (rows, chances) = state.directory.traits[Trait.SURNAME], state.ranking.strangers
    return bool(chances[surnames[rows] == surnames[state.row]].sum() >= MOSTLY)


def _why_no_bearer(state: State) -> str:
    answered = state.request.answered
    by_given = Step.GIVEN in answered and not answered & {Step.DEPARTMENT, Step.LOCATION}
    return "no_such_given" if by_given else "no_such_person"


# Failures


def fail(state: State, cause: Cause, reason: str) -> State:
    return replace(state, failures=state.failures + 1, cause=cause, reason=reason)


def exhausted(state: State) -> Transition | None:
    """Hand over if the caller has had too many failures."""
    return None if state.tries > 0 else give_up(replace(state, reason="too many answers led nowhere"))


def try_again(state: State, why: str, counts: bool = True) -> Transition:
    """After a turn that held no answer. `why` names a prompt."""
    cause = Cause.SILENCE if why in ("silence", "other_voices") else Cause.NOT_UNDERSTOOD
    cause = state.cause if state.step in (Step.OFFER_OPERATOR, Step.URGENT) else cause
    state = replace(fail(state, cause, why.replace("_", " ")), failures=state.failures + counts)
    hints: tuple[str, ...] = ("yes_or_no",) if state.step in YES_OR_NO else ()
    if state.has_operator and state.step is not Step.OFFER_OPERATOR:
        hints += ("or_operator",)
    return exhausted(state) or repeat(state, why, hints=hints)


def not_found(state: State) -> Transition:
    """Offer the keypad, once."""
    state = fail(state, Cause.NOT_LISTED, "no listing fits")
    if Step.KEYS in state.request.answered:
        return exhausted(state) or offer_operator(replace(state, row=-1), Cause.NOT_LISTED, "not_found")
    return exhausted(state) or ask(state, Step.KEYS, preface=("not_found",))


def leave_search(state: State, *preface: Words) -> Transition:
    """No question is worth asking. A preface has already told the caller of this turn's failure."""
    if state.belief.operator >= MOSTLY or state.belief.is_about_services(state.directory):
        cause = state.cause or Cause.NOT_UNDERSTOOD
        return offer_operator(replace(state, row=-1), cause, *preface or _WHY_OPERATOR.get(cause, ()))
    are_many = state.ranking.probabilities.sum() >= MOSTLY
    cause, why = (Cause.NOT_UNDERSTOOD, "not_told_apart") if are_many else (Cause.NOT_LISTED, "not_found")
    state = replace(state, failures=state.failures + (not preface), cause=cause, row=-1)
    return exhausted(state) or offer_operator(state, cause, why)


# Handing over


def offer_operator(state: State, cause: Cause, *why: Words) -> Transition:
    """At the end of a search. After a no the caller starts over."""
    if not state.has_operator:
        return start_over(state, *why)
    state = replace(state, cause=cause, belief=state.belief.without_operator())
    return ask(state, Step.OFFER_OPERATOR, *why, "offer_operator")


def hand_over(state: State, *preface: Words) -> Transition:
    """For a caller whom no listing serves."""
    if state.has_operator or state.cause not in _WHY_OPERATOR:
        return to_operator(replace(state, cause=state.cause or Cause.NOT_UNDERSTOOD), *preface)
    return start_over(state, *_WHY_OPERATOR[state.cause], question="ask_name_briefly")


def to_operator(state: State, *preface: Words, last_resort: bool = False) -> Transition:
    """With no operator the caller is told so, and may try again unless this was the last resort."""
    number, route = state.settings.operator, state.operator_route
    if number is not None and state.has_operator:
        return _dial(state, number, route, *preface, f"to_{route}")
    why = "operator_unreachable" if number else "closed" if state.settings.closed else "no_operator"
    return hang_up(state, *preface, why) if last_resort else start_over(state, *preface, why)


def to_route(state: State, route: Route, number: str | None) -> Transition:
    """To the number that is set for a key or a language, or else to the operator."""
    if number is None or route in state.failed_routes:
        return to_operator(state)
    return _dial(state, number, route, "to_route")


def to_emergency(state: State) -> Transition:
    number, state = state.settings.emergency, replace(state, cause=Cause.URGENT, reason="it is an emergency")
    if number is None:
        return without_emergency_route(state)
    return _dial(state, number, Route.EMERGENCY, "to_emergency")


def without_emergency_route(state: State) -> Transition:
    if state.has_operator:
        return to_operator(state, "no_emergency")
    state = fail(state, Cause.URGENT, "there is no route for an emergency")
    return start_over(state, "no_emergency") if state.tries > 0 else hang_up(state, "no_emergency")


def give_up(state: State) -> Transition:
    return hang_up(state) if state.is_served else to_operator(state, "giving_up", last_resort=True)


def hang_up(state: State, *preface: Words) -> Transition:
    return replace(state, step=Step.OVER), [say(state, *preface, "goodbye"), HangUp()]


def _dial(state: State, number: str, route: Route, *words: Words) -> Transition:
    emergency = route is Route.EMERGENCY
    was_found = state.row >= 0 and (
        state.step in (*OFFERS, Step.DIAL_LISTING) or state.cause is Cause.NOBODY_ON_DUTY
    )
    request = state.listing.name if was_found else ""
    result = Result(Outcome.OPERATOR, number, route=route, cause=state.cause, request=request)
    step = Step.DIAL_EMERGENCY if emergency else Step.DIAL_OPERATOR
    state = replace(state, step=step, result=result, keys="")
    meanwhile = None if emergency else listen_while_ringing(state)
    dial = Dial(number, emergency, cause=state.cause, request=request, meanwhile=meanwhile)
    return state, [say(state, *words), dial]
