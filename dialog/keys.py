"""The rules for the keypad, which works at every step."""

from dataclasses import replace

from namedial.dialog import answers, decision, moves
from namedial.dialog.clues import key_clue
from namedial.dialog.state import OFFERS, YES_OR_NO, Request, State, Step, Transition

MAX_KEYS = 40
SHORT_PAUSE = 1.0  # seconds after a key that is an answer by itself, but may begin a name or an extension


def press(state: State, key: str) -> Transition:
    """Gather keys until # or a pause, but act at once where nothing more can follow."""
    if key == "*":
        return moves.start_over(_ended(state, "the caller pressed star"), "starting_over")
    if key == "#":
        return finish(state) if state.keys else moves.repeat(_ended(state, "the caller pressed pound"))
    state = replace(state, keys=state.keys + key)
    if len(state.keys) >= MAX_KEYS or (key == "0" and not _begins_number(state)):
        return finish(state)
    short = state.keys == "0" or _is_answer(state) or _is_emergency(state)
    return state, [moves.listen(state, SHORT_PAUSE if short else state.policy.key_seconds)]


def finish(state: State) -> Transition:
    """Act on the keys gathered so far."""
    keys, answer, emergency = state.keys, _is_answer(state), _is_emergency(state)
    is_extension = keys != "0" and len(state.directory.extensions.exactly(keys).rows) > 0
    state = _ended(state, "keys")
    if answer:
        return answers.yes(state) if keys == "1" else answers.no(state)
    if emergency and not is_extension:
        return moves.to_emergency(replace(state, reason="the caller keyed an emergency number"))
    if keys.endswith("0") and not is_extension:
        return moves.to_operator(replace(state, reason="the caller pressed 0"))
    clue = key_clue(keys, state.directory, given_first=state.step in (Step.GIVEN, Step.GIVEN_SPELLING))
    if clue is None:
        return decision.not_found(state)
    request = state.request
    # An extension, or a name after the search has ended, is a new request. The same keys again add nothing.
    if is_extension or state.step in OFFERS or state.step is Step.CONNECTING or keys in request.sources:
        request = Request(request.belief.afresh())
    request = replace(
        request,
        belief=request.belief.given(clue),
        sources=request.sources | {keys},
        has_surname=True,
        has_letters=True,
    )
    return decision.decide(replace(state, request=request), trusted=True, no_rival=decision.NO_KEYED_RIVAL)


def _ended(state: State, reason: str) -> State:
    return replace(state, keys="", turns=state.turns + 1, reason=reason)


def _is_answer(state: State) -> bool:
    return state.step in YES_OR_NO and state.keys in ("1", "2")


def _is_emergency(state: State) -> bool:
    return state.keys in state.wording.language.emergency_numbers


def _begins_number(state: State) -> bool:
    return len(state.directory.extensions.beginning(state.keys).rows) > 0
