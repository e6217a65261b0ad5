"""What yes and no mean at each step, whether they were said or keyed."""

from dataclasses import replace

from namedial.dialog import delivery, observations, policy, steps
from namedial.dialog.state import State, Step, Transition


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
            return steps.to_emergency(state)
        case _:
            return steps.to_operator(state)


def no(state: State) -> Transition:
    state = replace(state, reason="the caller said no")
    match state.step:
        case Step.CONFIRM | Step.CONNECTING | Step.CHOICE:
            state = observations.with_no(state, *state.choices if state.step is Step.CHOICE else ())
            state = steps.fail(state.having_answered(state.step), state.cause, state.reason)
            return steps.exhausted(state) or policy.decide(state, "declined")
        case Step.OFFER_CONNECTION:
            return steps.hang_up(state)
        case Step.OFFER_OTHER_NUMBER:
            return delivery.other_number_declined(state)
        case Step.URGENT:
            return policy.decide(replace(state, belief=observations.calm(state.belief)))
        case Step.OFFER_OPERATOR if state.belief.operator:
            return policy.decide(replace(state, belief=state.belief.without_operator()))
        case _:
            return steps.start_over(state)


def dont_know(state: State, *preface: steps.Words) -> Transition:
    """The caller cannot answer the question, so it is not asked in another form either."""
    also = [Step.GIVEN_SPELLING] if state.step is Step.GIVEN else []
    return policy.decide(state.having_answered(state.step, *also), *preface)
