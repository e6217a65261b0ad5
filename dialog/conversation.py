"""The conversation as a function: (state, event) -> (state, actions)."""

from dataclasses import replace

from namedial.dialog import decision, delivery, handover, keys, moves, speech
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import DialFailed, Event, Heard, KeysLost, Listen, Pressed, Silence
from namedial.dialog.state import DIALLING, Cause, Policy, Result, State, Step, Transition
from namedial.dialog.wording import Wording

MAX_TURNS = 20  # then even a caller who only asks for help is handed over


def begin(directory: Directory, wording: Wording, policy: Policy) -> Transition:
    state = State(directory, wording, policy, wants_number=policy.read_numbers)
    return moves.ask(state, Step.NAME, preface=("greeting",))


def advance(state: State, event: Event) -> Transition:
    """An event that means nothing at this step leaves the state as it is, with no actions."""
    if state.step is Step.OVER or isinstance(event, DialFailed) != (state.step in DIALLING):
        return state, []
    if isinstance(event, KeysLost):
        return keys.lost(state)
    after, actions = _rule(state, event)
    last_turn = MAX_TURNS + 1 if after.step is Step.CONNECTING else MAX_TURNS
    if after.turns >= last_turn and isinstance(actions[-1], Listen):
        # What the rule would have said is not said, so its result does not stand.
        after = replace(after, keys="", result=_standing(state), cause=Cause.NOT_UNDERSTOOD)
        return moves.give_up(replace(after, reason=f"{MAX_TURNS} turns"))
    return after, actions


def _rule(state: State, event: Event) -> Transition:
    match event:
        case Pressed(key):
            return keys.press(state, key)
        case Silence() if state.keys:
            return keys.finish(state)
    state = replace(state, turns=state.turns + 1)
    match event:
        case Heard():
            return speech.hear(state, event)
        case DialFailed(busy):
            return _not_connected(replace(state, result=Result(), reason="the transfer failed"), busy)
        case _ if state.step is Step.CONNECTING:
            return delivery.dial(state)
        case _ if state.step is Step.URGENT:
            return handover.unanswered_urgency(state)
        case _ if state.is_served:
            return moves.hang_up(replace(state, reason="the caller has been answered"))
        case _:
            return decision.try_again(state, "silence")


def _not_connected(state: State, busy: bool) -> Transition:
    if state.step is Step.DIAL_EMERGENCY:
        return moves.without_emergency_route(state)
    if state.step is Step.DIAL_OPERATOR:
        spent = state.failures >= state.policy.max_failures or state.turns >= MAX_TURNS
        return moves.to_operator(replace(state, operator_failed=True), last_resort=spent)
    return delivery.not_connected(state, busy)


def _standing(state: State) -> Result:
    return Result() if state.step in DIALLING else state.result
