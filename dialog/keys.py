"""The rules for the keypad, which works at every step."""

from dataclasses import replace

from namedial.dialog import answers, decision, moves
from namedial.dialog.clues import key_clue
from namedial.dialog.events import SwitchLanguage
from namedial.dialog.state import OFFERS, YES_OR_NO, Cause, Request, State, Step, Transition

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
    short = state.keys == "0" or _is_answer(state) or _is_emergency(state) or _is_language(state)
    return state, [moves.listen(state, SHORT_PAUSE if short else state.policy.key_seconds)]


def finish(state: State) -> Transition:
    """Act on the keys gathered so far."""
    keys, answer, emergency = state.keys, _is_answer(state), _is_emergency(state)
    is_extension = keys != "0" and len(state.directory.extensions.exactly(keys).rows) > 0
    language, incomplete = _is_language(state), state.keys_lost
    state = _ended(state, "keys")
    if language:
        return state, [SwitchLanguage()]
    if answer:
        return answers.yes(state) if keys == "1" else answers.no(state)
    if emergency and not is_extension:
        return moves.to_emergency(replace(state, reason="the caller keyed an emergency number"))
    if keys.endswith("0") and not is_extension:
        return moves.to_operator(replace(state, cause=Cause.ASKED, reason="the caller pressed 0"))
    clue = key_clue(keys, state.directory, given_first=state.step in (Step.GIVEN, Step.GIVEN_SPELLING))
    if clue is None:
        return decision.not_found(state)
    request = state.request
    # An extension, or a name after the search has ended, is a new request. The same keys again add nothing.
    ended = state.step in (*OFFERS, Step.CONNECTING, Step.URGENT)
    if is_extension or ended or keys in request.answers:
        request = Request(request.belief.afresh(), extension=keys * is_extension)
        state = replace(state, label="", deferred=None)
    request = replace(
        request,
        belief=request.belief.given(clue),
        answers=request.answers | {keys},
        doubtful=request.doubtful or incomplete,
        has_surname=True,
        has_letters=True,
    )
    return decision.decide(replace(state, request=request), trusted=True, no_rival=decision.NO_EXACT_RIVAL)


def lost(state: State) -> Transition:
    """The news may come after the keys were acted on. A transfer that they led to then waits for a yes."""
    if state.step is Step.CONNECTING and not state.keys and Step.CONFIRM not in state.request.asked:
        return decision.confirm(replace(state, turns=state.turns + 1, reason="a key may have been lost"))
    return replace(state, keys_lost=True), []


def _ended(state: State, reason: str) -> State:
    return replace(state, keys="", keys_lost=False, turns=state.turns + 1, reason=reason)


def _is_answer(state: State) -> bool:
    return state.step in YES_OR_NO and state.keys in ("1", "2")


def _is_emergency(state: State) -> bool:
    return state.keys in state.wording.language.emergency_numbers


def _is_language(state: State) -> bool:
    other = state.policy.other_language
    return other is not None and state.step is Step.NAME and state.keys == other.key


def _begins_number(state: State) -> bool:
    return len(state.directory.extensions.beginning(state.keys).rows) > 0
