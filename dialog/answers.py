"""What yes and no mean at each step, whether they were said or keyed."""

from dataclasses import replace

from namedial.dialog import decision, moves
from namedial.dialog.state import State, Step, Transition


def yes(state: State) -> Transition:
    state = replace(state, reason="the caller said yes")
    match state.step:
        case Step.CONFIRM:
            return moves.deliver(state)
        case Step.CONNECTING:
            return moves.dial_listing(state)
        case Step.OFFER_CONNECTION:
            return moves.connect(state)
        case Step.OFFER_NUMBER:
            return moves.announce(state)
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
        case _:
            return moves.start_over(state)
