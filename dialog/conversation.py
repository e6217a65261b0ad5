"""The conversation as a function: (state, event) -> (state, actions)."""

from dataclasses import replace

from namedial.dialog import answers, delivery, keys, observations, policy, replies, ringing, steps
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import DialFailed, Event, Heard, KeyMayBeLost, Listen, Obstacle, Pressed, Silence
from namedial.dialog.state import (
    DETAILS,
    DIALLING,
    CallSettings,
    Cause,
    Result,
    Route,
    State,
    Step,
    Transition,
)
from namedial.dialog.understanding import understand
from namedial.dialog.wording import Wording

MAX_TURNS = 20  # then even a caller who only asks for help is handed over


def begin(directory: Directory, wording: Wording, settings: CallSettings) -> Transition:
    state = State(directory, wording, settings, wants_number=settings.read_numbers)
    return steps.ask(state, Step.NAME, preface=("greeting",))


def advance(state: State, event: Event) -> Transition:
    """An event that means nothing at this step leaves the state as it is, with no actions."""
    if state.step is Step.OVER:
        return state, []
    if isinstance(event, KeyMayBeLost):
        return keys.lost(state)
    if state.step in (Step.DIAL_LISTING, Step.DIAL_OPERATOR) and not isinstance(event, DialFailed):
        return ringing.meanwhile(state, event)
    if isinstance(event, DialFailed) != (state.step in DIALLING):
        return state, []
    state = replace(state, keyed=None)
    if not isinstance(event, Heard):
        return _within_limit(state, _without_speech(state, event))
    said = understand(event, state)
    state = observations.with_urgency(replace(state, turns=state.turns + 1), said)
    return policy.heeding_urgency(state, _within_limit(state, replies.reply(state, said)))


def _without_speech(state: State, event: Pressed | Silence | DialFailed) -> Transition:
    if isinstance(event, Pressed):
        return keys.press(state, event.key)
    if isinstance(event, DialFailed):
        if keyed := ringing.for_keys(state):
            return keyed
        return _not_connected(replace(state, keys="", turns=state.turns + 1), event.obstacle)
    if state.keys:
        return keys.finish(state)
    state = replace(state, turns=state.turns + 1)
    why = "other_voices" if event.voices else "silence"
    if state.step is Step.CONNECTING:
        return delivery.dial(state)
    if state.step is Step.URGENT:
        return policy.unanswered_urgency(state, why)
    if state.is_served:
        return steps.hang_up(replace(state, reason="the caller has been answered"))
    if state.step in DETAILS:
        state = steps.fail(state, Cause.SILENCE, "silence")
        return steps.exhausted(state) or answers.dont_know(state, why)
    return steps.try_again(state, why)


def _not_connected(state: State, obstacle: Obstacle) -> Transition:
    route = state.result.route
    state = replace(state, result=Result(), reason="the transfer failed")
    if state.step is Step.DIAL_LISTING:
        return delivery.not_connected(state, obstacle)
    state = replace(state, failed_routes=state.failed_routes | {route})
    if route is Route.EMERGENCY:
        return steps.without_emergency_route(state)
    has_route = state.settings.emergency and Route.EMERGENCY not in state.failed_routes
    if state.cause is Cause.URGENT and has_route and policy.needs_help(state):
        return steps.to_emergency(state)
    why = [obstacle.value] if route in (Route.KEY, Route.LANGUAGE) else []
    return steps.to_operator(state, *why, last_resort=state.tries <= 0 or state.turns >= MAX_TURNS)


def _within_limit(state: State, planned: Transition) -> Transition:
    after, actions = planned
    last_turn = MAX_TURNS + 1 if after.step in (Step.CONNECTING, Step.URGENT) else MAX_TURNS
    if after.turns < last_turn or not isinstance(actions[-1], Listen):
        return planned
    # What was planned is not said, so its result does not stand.
    result = Result() if state.step in DIALLING else state.result
    after = replace(after, keys="", result=result, cause=Cause.NOT_UNDERSTOOD, reason="too many turns")
    return steps.give_up(after)
