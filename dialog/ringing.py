"""While a target rings, the caller can still ask for the operator or for help. Nothing else disturbs it."""

from dataclasses import replace

from namedial.dialog import keys, observations, policy, steps
from namedial.dialog.events import Heard, Pressed, Silence, StopRinging
from namedial.dialog.observations import LOST_EMERGENCY_KEY, is_extension
from namedial.dialog.said import CLEAR, LIKELY, POSSIBLE
from namedial.dialog.state import Cause, Result, Route, State, Step, Transition
from namedial.dialog.understanding import understand
from namedial.recognizer.hearing import Command


def meanwhile(state: State, event: Heard | Pressed | Silence) -> Transition:
    """What disturbs nothing is no turn: it is neither counted nor written down."""
    if isinstance(event, Heard):
        return _stopping(_instead(state, _for_speech(state, event))) or (state, [])
    if isinstance(event, Pressed) and event.key.isdigit():
        state = replace(state, keys=state.keys + event.key)
        if state.keys != "0" and len(state.keys) < keys.MAX_KEYS:
            pause = keys.SHORT_PAUSE if keys.is_emergency(state) else state.settings.key_seconds
            return state, [steps.listen_while_ringing(state, pause)]
    ended = replace(state, keys="", keys_lost=False)
    return _stopping(for_keys(state)) or (ended, [steps.listen_while_ringing(state)])


def for_keys(state: State) -> Transition | None:
    """What the keys that were pressed while it rang ask for, if anything."""
    return _instead(state, _for_keys(state))


def _for_keys(state: State) -> Transition | None:
    left = _left(state)
    if keys.is_emergency(state):
        if state.keys_lost:
            return steps.ask_if_urgent(left, LOST_EMERGENCY_KEY, by_keys=True)
        return steps.to_emergency(left)
    if state.keys.endswith("0") and not is_extension(state, state.keys):
        return _to_operator(state, left, "the caller pressed 0")
    return None


def _for_speech(state: State, heard: Heard) -> Transition | None:
    said = understand(heard, state)
    left = observations.with_urgency(_left(state), said)
    asks = said.has(Command.OPERATOR, CLEAR) and said.named < LIKELY and not said.has(Command.GOODBYE)
    order = _to_operator(state, left, "the caller said operator") if asks else None
    # A faint sign of danger is worth a question at other steps, but here it would cost the transfer too.
    if not order and left.belief.emergency < POSSIBLE:
        return None
    return policy.heeding_urgency(left, order or (left, []))


def _to_operator(state: State, left: State, reason: str) -> Transition | None:
    """A caller does not lose a transfer for an operator who is not there, or is the one being rung."""
    if not state.has_operator or state.result.route is state.operator_route:
        return None
    return steps.to_operator(replace(left, cause=Cause.ASKED, reason=reason))


def _left(state: State) -> State:
    """Were the transfer given up."""
    return replace(state, keys="", keys_lost=False, turns=state.turns + 1, result=Result())


def _instead(state: State, wanted: Transition | None) -> Transition | None:
    if not wanted or not wanted[1]:
        return None
    # The operator is help too, and gives way only to an emergency route that has not failed.
    is_better = wanted[0].step is Step.DIAL_EMERGENCY and Route.EMERGENCY not in state.failed_routes
    return wanted if is_better or state.result.route is not state.operator_route else None


def _stopping(instead: Transition | None) -> Transition | None:
    return (instead[0], [StopRinging(), *instead[1]]) if instead else None
