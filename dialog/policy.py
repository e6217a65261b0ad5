"""Given the belief, take the action of least expected cost.

An action's expected cost has two parts: what it costs if the caller is in no danger, which `decide` weighs,
and what it costs if the caller is, which `heeding_urgency` weighs against that.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from namedial.db.listings.listing import ListingKind
from namedial.dialog import costs, delivery, steps
from namedial.dialog.description import RIVALS, twins
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.outlook import INQUIRIES, Contender, Inquiry, Outlook
from namedial.dialog.state import YES_OR_NO, Cause, State, Step, Transition
from namedial.dialog.steps import Words

# The share of callers who do not object when "Connecting you to…" names the wrong listing.
UNNOTICED_RIVAL = 0.3  # its name sounds like the wanted one
UNNOTICED_OTHER = 0.17
TAKES_OPERATOR = 0.5  # the share of callers who accept the operator although a listing would serve them
CHOICE_EFFORT, NAME_EFFORT = 1.6, 0.4  # in yes-or-no questions: of a choice, and of each department in it
# Of the best one's chance. A caller with a need would have to guess, so only a tie is left to them.
TIE = 0.8
MAX_CHOICES = 4
MAX_CONTENDERS = 40


class Option(NamedTuple):
    cost: float
    take: Callable[..., Transition]  # of the state, and the words to say first


def decide(state: State, *preface: Words) -> Transition:
    """What to do for a caller who is in no danger."""
    outlook = _outlook(state)
    best = min(_options(state, outlook), key=lambda option: option.cost)
    chance, row = outlook.contenders[0][:2] if outlook.contenders else (0.0, -1)
    reason = f"the best listing has a probability of {chance:.2f}, the operator {outlook.operator:.2f}"
    return best.take(replace(state, row=row, reason=reason), *preface)


def is_sure(state: State) -> bool:
    """Whether the listing under discussion needs no further confirmation."""
    outlook, inquiries = _outlook(state), _inquiries(state)
    if not outlook.contenders or outlook.contenders[0].row not in twins(state, state.row):
        return False
    return _delivering(state, outlook, inquiries) <= outlook.confirming(inquiries, state.tries)


def heeding_urgency(state: State, planned: Transition) -> Transition:
    """`planned`, the emergency route, or the question between them.

    Each cost is linear in the chance of an emergency, and the more urgent action always has the lower
    slope. So more evidence of urgency cannot lead to a less urgent action.
    """
    if not (chance := state.belief.emergency):
        return planned
    after = planned[0]
    # The caller's order for a person stands, and the question is not asked twice in a row.
    ordered = after.step is Step.DIAL_OPERATOR and after.cause is Cause.ASKED
    may_ask = state.step is not Step.URGENT and not ordered
    if after.step in (Step.CONNECTING, Step.DIAL_LISTING, Step.OVER):
        delay = costs.MISSED_EMERGENCY
    elif after.step is Step.DIAL_OPERATOR:
        delay = costs.URGENT_WAIT * (2 if may_ask else 1)
    else:
        delay = costs.URGENT_WAIT * (1 if after.step is Step.URGENT else 3)
    interrupted = replace(after, failures=state.failures, result=state.result, keys="")
    options = [
        Option(chance * delay, lambda: planned),
        Option((1 - chance) * costs.FALSE_ALARM, partial(steps.to_emergency, interrupted)),
    ]
    if may_ask:
        asking = (1 - chance) * (costs.QUESTION + costs.WRONG_OFFER) + chance * costs.URGENT_WAIT
        options.append(Option(asking, partial(steps.ask_if_urgent, interrupted, chance, bool(state.keys))))
    return min(options, key=lambda option: option.cost).take()


def unanswered_urgency(state: State, why: str) -> Transition:
    """A caller who cannot say yes or no may be the one who most needs a person."""
    state = replace(state, cause=Cause.URGENT, reason="no answer to whether it is an emergency")
    if state.has_operator:
        return steps.to_operator(state)
    return steps.to_emergency(state) if needs_help(state) else steps.try_again(state, why)


def needs_help(state: State) -> bool:
    """Whether the emergency route costs less than no help at all."""
    chance = state.belief.emergency
    return chance * costs.MISSED_EMERGENCY > (1 - chance) * costs.FALSE_ALARM


def _options(state: State, outlook: Outlook) -> Iterator[Option]:
    inquiries, tries = _inquiries(state), state.tries
    yield Option(outlook.leaving(), steps.leave_search)
    yield Option(
        costs.NEEDLESS_HANDOVER * outlook.listed + costs.WRONG_OFFER * outlook.unlisted, steps.hand_over
    )
    if outlook.operator and state.has_operator and state.step is not Step.OFFER_OPERATOR:
        declines = (1 - TAKES_OPERATOR) * outlook._replace(operator=0.0).least(inquiries, tries)
        accepts = TAKES_OPERATOR * costs.NEEDLESS_HANDOVER * outlook.listed
        asking = costs.QUESTION + costs.WRONG_OFFER * (1 - outlook.operator)
        yield Option(asking + accepts + declines, steps.ask_if_operator)
    for inquiry in inquiries:
        yield Option(outlook.asking(inquiry, inquiries, tries), partial(steps.inquire, inquiry.step))
    if not outlook.contenders:
        return
    yield Option(outlook.confirming(inquiries, tries), steps.confirm)
    yield from _choices(state, outlook, inquiries)
    # An answer to a yes-or-no question is easily misheard as a name, so there only a yes puts through.
    if not state.settings.confirm_always and (state.step not in YES_OR_NO or _is_message(state, outlook)):
        yield Option(_delivering(state, outlook, inquiries), delivery.deliver)


def _delivering(state: State, outlook: Outlook, inquiries: list[Inquiry]) -> float:
    """It saves the question of a confirmation. A message leads nowhere, so it risks nothing more."""
    best, *rivals = outlook.contenders
    name = (Trait.SURNAME, Trait.GIVEN)
    unnoticed = UNNOTICED_OTHER * (outlook.elsewhere + outlook.unlisted + outlook.operator)
    for rival in rivals:
        is_namesake = all(rival.traits[trait] == best.traits[trait] for trait in name)
        unnoticed += rival.chance * (1.0 if is_namesake else UNNOTICED_RIVAL)
    risk = 0.0 if _is_message(state, outlook) else unnoticed * costs.WRONG_TRANSFER
    return outlook.confirming(inquiries, state.tries) - costs.QUESTION * outlook.total + risk


def _is_message(state: State, outlook: Outlook) -> bool:
    listing = state.directory.listing(outlook.contenders[0].row)
    leads_on = listing.closed_number or listing.identity in state.settings.duties
    return listing.kind is ListingKind.MESSAGE and not leads_on


def _choices(state: State, outlook: Outlook, inquiries: list[Inquiry]) -> Iterator[Option]:
    """Naming the best two, three or four departments."""
    if Step.CHOICE in state.request.answered:
        return
    names: set[str] = set()
    least = TIE * outlook.contenders[0].chance * state.request.is_need
    for count, contender in enumerate(outlook.contenders, 1):
        listing = state.directory.listing(contender.row)
        if not listing.service or contender.chance < least or len(names | {listing.name}) > MAX_CHOICES:
            return
        if len(names := names | {listing.name}) > 1:
            rest = outlook.without(count)
            none = costs.WRONG_OFFER * rest.total + rest.least(inquiries, state.tries - 1)
            rows = tuple(each.row for each in outlook.contenders[:count])
            asking = outlook.turn(CHOICE_EFFORT + NAME_EFFORT * len(names))
            yield Option(asking + none, partial(steps.ask_choice, rows))


def _inquiries(state: State) -> list[Inquiry]:
    """Those that can be asked now. A department is never asked for by its letters."""
    answered = state.request.answered
    ruled_out = set(answered)
    if Step.NAME not in answered:
        ruled_out |= {Step.SPELLING, Step.GIVEN, Step.DEPARTMENT, Step.LOCATION}
    if Step.SPELLING not in answered:
        ruled_out.add(Step.KEYS)
    if Step.GIVEN not in answered:
        ruled_out.add(Step.GIVEN_SPELLING)
    if state.belief.is_about_services(state.directory):
        ruled_out |= {Step.SPELLING, Step.KEYS, Step.GIVEN, Step.GIVEN_SPELLING, Step.DEPARTMENT}
    return [inquiry for inquiry in INQUIRIES if inquiry.step not in ruled_out]


def _outlook(state: State) -> Outlook:
    ranking, belief, traits = state.ranking, state.belief, state.directory.traits
    chances: dict[int, float] = {}
    for place, (row, chance) in enumerate(ranking.top(MAX_CONTENDERS)):
        first = twins(state, row)[0] if place < RIVALS else row
        chances[first] = chances.get(first, 0.0) + chance
    rows = sorted(chances, key=lambda row: -chances[row])
    # The weaker half of the contenders stands for all who did not get a place.
    weaker, unplaced = rows[len(rows) // 2 :], float(ranking.probabilities[MAX_CONTENDERS:].sum())
    for row in weaker:
        chances[row] += unplaced / len(weaker)
    contenders = [
        Contender(chances[row] * belief.named, row, {trait: int(traits[trait][row]) for trait in Trait})
        for row in rows
    ]
    # A caller who has asked for nothing yet will most likely ask for a listing.
    elsewhere = ranking.elsewhere * belief.named + belief.nothing
    unlisted = max(1 - ranking.elsewhere - float(ranking.probabilities.sum()), 0.0) * belief.named
    return Outlook(contenders, elsewhere, unlisted, belief.operator)
