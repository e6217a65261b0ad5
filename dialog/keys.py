"""The rules for the keypad, which works at every step."""

from dataclasses import replace

from namedial.dialog import answers, observations, policy, steps
from namedial.dialog.clues import may_be_letters
from namedial.dialog.events import SwitchLanguage
from namedial.dialog.observations import LOST_EMERGENCY_KEY, LOST_KEY, is_extension
from namedial.dialog.state import DETAILS, YES_OR_NO, Cause, Route, State, Step, Transition

MAX_KEYS = 40
SHORT_PAUSE = 1.0  # seconds after a key that is an answer by itself, but may begin a name or an extension


def press(state: State, key: str) -> Transition:
    """Gather keys until # or a pause, but act at once where nothing more can follow."""
    if key == "*":
        return steps.start_over(_ended(state, "the caller pressed star"), "starting_over")
    if key == "#":
        return finish(state) if state.keys else steps.repeat(_ended(state, "the caller pressed pound"))
    state = replace(state, keys=state.keys + key)
    ends = (
        key == "0" and not state.keys_lost and not len(state.directory.extensions.beginning(state.keys).rows)
    )
    if ends or len(state.keys) >= MAX_KEYS:
        return finish(state)
    short = state.keys == "0" or _is_answer(state) or is_emergency(state) or _is_offered(state)
    return state, [steps.listen(state, SHORT_PAUSE if short else state.settings.key_seconds)]


def finish(keyed: State) -> Transition:
    """Act on the keys gathered so far. Where one may be missing, no route is taken without a question."""
    keys, lost, state = keyed.keys, keyed.keys_lost, _ended(keyed, "keys")
    if _is_answer(keyed):
        return answers.yes(state) if keys == "1" else answers.no(state)
    state = replace(state, keyed=keyed, belief=replace(state.belief, emergency=0.0))
    if _is_offered(keyed):
        return _offered(state, keys, lost)
    if is_emergency(keyed):
        if lost and state.step is not Step.URGENT:
            return steps.ask_if_urgent(state, LOST_EMERGENCY_KEY, by_keys=True)
        return steps.to_emergency(state)
    if keys.endswith("0") and not is_extension(state, keys):
        state = replace(state, cause=Cause.ASKED, reason="the caller pressed 0")
        if lost and state.has_operator and state.step is not Step.OFFER_OPERATOR:
            state = replace(state, belief=state.belief.requested(0.0, 1 - LOST_KEY), row=-1)
            return steps.ask(state, Step.OFFER_OPERATOR, "offer_operator", "yes_or_no")
        return steps.to_operator(state)
    if found := observations.with_keys(state, keys, lost):
        return policy.decide(found)
    if not may_be_letters(keys):
        return steps.try_again(state, "no_such_extension")
    if state.step in DETAILS:
        return answers.dont_know(state, "not_found")
    state = state.having_answered(Step.NAME, Step.SPELLING, state.step)
    if len(keys) in state.directory.extension_lengths:
        return steps.try_again(state, "no_such_keys")
    return steps.not_found(state)


def lost(state: State) -> Transition:
    """The news may come after the keys were acted on. A transfer that they led to then waits for a yes."""
    if (
        state.keyed
        and not state.keys
        and state.step in (Step.CONNECTING, Step.DIAL_OPERATOR, Step.DIAL_EMERGENCY)
    ):
        after, actions = finish(replace(state.keyed, keys_lost=True, turns=state.turns))
        return replace(after, keyed=None, reason="a key may have been lost"), actions
    return replace(state, keys_lost=True), []


def _offered(state: State, key: str, lost: bool) -> Transition:
    """The key for the second language, or one that leads to a number."""
    if key not in state.settings.key_routes:
        return state, [SwitchLanguage()]
    if lost and not state.failures:
        return steps.try_again(state, "not_understood")
    state = replace(state, cause=Cause.ASKED, reason=f"the caller pressed {key}")
    return steps.to_route(state, Route.KEY, state.settings.key_routes[key])


def _ended(state: State, reason: str) -> State:
    return replace(state, keys="", keys_lost=False, turns=state.turns + 1, reason=reason)


def _is_answer(state: State) -> bool:
    return state.step in YES_OR_NO and state.keys in ("1", "2")


def is_emergency(state: State) -> bool:
    return state.keys in state.wording.language.emergency_numbers and not is_extension(state, state.keys)


def _is_offered(state: State) -> bool:
    other = state.settings.other_language
    offered = {*state.settings.key_routes, *([other.key] if other else [])}
    return state.step is Step.NAME and state.keys in offered
