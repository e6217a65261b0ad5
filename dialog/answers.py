"""What yes and no mean at each step, whether they were said or keyed."""

from dataclasses import replace

from namedial.dialog import decision, delivery, moves
from namedial.dialog.state import Cause, State, Step, Transition


def yes(state: State) -> Transition:
    state = replace(state, reason="the caller said yes")
    match state.step:
        case Step.CONFIRM | Step.OFFER_OTHER_NUMBER:
            return delivery.deliver(state)
        case Step.CONNECTING:
            return delivery.dial(state)
        case Step.OFFER_CONNECTION:
            return delivery.connect(state)
        case Step.OFFER_NUMBER:
            return delivery.announce(state)
        case Step.URGENT:
            return moves.to_emergency(state)
        case _:
            return moves.to_operator(state)


def no(state: State) -> Transition:
    state = replace(state, reason="the caller said no")
    match state.step:
        case Step.CONFIRM | Step.CONNECTING:
            state = decision.decline(state)
            return decision.exhausted(state) or decision.decide(state, "declined")
        case Step.OFFER_CONNECTION:
            return moves.hang_up(state)
        case Step.OFFER_OTHER_NUMBER:
            return moves.offer_operator(replace(state, label=""), Cause.NO_NUMBER)
        case Step.URGENT | Step.OFFER_OPERATOR if state.deferred:
            after, actions = state.deferred
            not_urgent = state.not_urgent or state.step is Step.URGENT
            return replace(after, turns=state.turns, not_urgent=not_urgent, reason=state.reason), actions
        case _:
            return moves.start_over(state)
