"""Given the belief, do the cheapest safe thing: put through, confirm, ask on, or hand over."""

from dataclasses import replace

from namedial.db.listing import Listing
from namedial.dialog import moves
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.moves import Words
from namedial.dialog.questions import best_question
from namedial.dialog.state import DETAILS, YES_OR_NO, State, Step, Transition
from namedial.dialog.wording import Name, Phrase

# Probabilities of the best listing, tuned on simulated callers at 10,000 listings.
SURE_WITH_LETTERS = 0.8  # with no rival, the rest is the chance that someone unlisted is wanted
SURE_BY_SOUND = 0.98
WORTH_CONFIRMING = 0.45
WORTH_A_LAST_OFFER = 0.12  # when no question is left; so a long list is never read out

# The runner-up's probability, as a share of the best.
NO_RIVAL = 0.01
NO_KEYED_RIVAL = 0.03  # keys are not misheard, so the whole of Lee may pass over the start of Leeds
NEAR_TIE = 0.9

RIVALS = 20  # candidates that are searched for namesakes and homophones
RIVAL_SHARE = 0.01  # of the best one's probability
SETTLED_SURNAME = 0.8


def decide(state: State, *preface: Words, trusted: bool = False, no_rival: float = NO_RIVAL) -> Transition:
    """`trusted` says that the last turn was clear enough to act on without a confirmation."""
    row, probability, runner_up = _leader(state)
    state = replace(state, row=row, reason=f"the best listing has a probability of {probability:.2f}")
    sure = SURE_WITH_LETTERS if state.request.has_letters else SURE_BY_SOUND
    is_sure = probability >= sure and runner_up < no_rival * probability
    if is_sure and trusted and state.request.has_surname and not state.policy.confirm_always:
        return moves.deliver(state)
    if probability >= WORTH_CONFIRMING and runner_up < NEAR_TIE * probability:
        return confirm(state, *preface)
    if question := best_question(state):
        step, bits = question
        state = replace(state, reason=f"{state.reason}, and this question is worth {bits:.1f} bits")
        return moves.ask(state, step, preface=(*preface, *_namesakes(state, step)))
    # A caller's last try is better spent on the keypad than on a long shot.
    last_try = state.failures + 1 >= state.policy.max_failures and Step.KEYS not in state.request.asked
    if probability >= (WORTH_CONFIRMING if last_try else WORTH_A_LAST_OFFER):
        return confirm(state, *preface)
    # A preface has already told the caller of this turn's failure.
    return _search_again(state, *preface) if preface else not_found(state)


def confirm(state: State, *preface: Words, spelled: bool = False) -> Transition:
    return moves.ask(state, Step.CONFIRM, *_description(state, spelled), "confirm", preface=preface)


def decline(state: State) -> State:
    belief = state.request.belief.without(state.row, *_twins(state, state.row))
    return replace(state, request=replace(state.request, belief=belief), failures=state.failures + 1)


def exhausted(state: State) -> Transition | None:
    """Hand over if the caller has had too many failures."""
    if state.failures < state.policy.max_failures:
        return None
    return moves.give_up(replace(state, reason=f"{state.failures} failures"))


def not_found(state: State) -> Transition:
    state = replace(state, failures=state.failures + 1, reason="no listing fits")
    return exhausted(state) or _search_again(state, "not_found")


def try_again(state: State, why: str) -> Transition:
    """After a turn that held no answer. `why` names a prompt."""
    state = replace(state, failures=state.failures + 1, reason=why.replace("_", " "))
    if ending := exhausted(state):
        return ending
    if state.step in DETAILS and why == "silence":
        return skip_question(state, why)
    hints: tuple[str, ...] = ("yes_or_no",) if state.step in YES_OR_NO else ()
    if state.has_operator:
        hints += ("or_operator",)
    return moves.repeat(state, why, hints=hints)


def skip_question(state: State, *preface: Words) -> Transition:
    """The caller cannot answer it, so it is not asked in another form either."""
    if state.step is Step.GIVEN:
        asked = state.request.asked | {Step.GIVEN_SPELLING}
        state = replace(state, request=replace(state.request, asked=asked))
    return decide(state, *preface)


def _search_again(state: State, *preface: Words) -> Transition:
    if Step.KEYS in state.request.asked:
        return moves.start_over(state, *preface)
    return moves.ask(state, Step.KEYS, preface=preface)


def _leader(state: State) -> tuple[int, float, float]:
    """The best row, its probability, and that of the next."""
    leaders = state.ranking.top(RIVALS)
    if not leaders:
        return -1, 0.0, 0.0
    twins = _twins(state, leaders[0][0])
    others = [probability for row, probability in leaders if row not in twins]
    return leaders[0][0], sum(p for row, p in leaders if row in twins), max(others, default=0.0)


def _twins(state: State, row: int) -> set[int]:
    """The same person from several sources, or in several departments: one name and one number."""

    def person(row: int) -> tuple[str, str | None]:
        listing = state.directory.listing(row)
        return listing.name, listing.number

    wanted = person(row)
    return {other for other, _ in state.ranking.top(RIVALS) if person(other) == wanted}


def _namesakes(state: State, step: Step) -> list[Phrase]:
    """Say once why we ask for more."""
    if step not in DETAILS or state.request.asked & DETAILS:
        return []
    rows, probabilities = state.ranking
    surnames = state.directory.traits[Trait.SURNAME][rows]
    same = surnames == surnames[0]
    if same.sum() < 2 or probabilities[same].sum() < SETTLED_SURNAME:
        return []
    return [state.wording.phrase("namesakes", surname=Name(state.listing, surname_only=True))]


def _description(state: State, spelled: bool) -> list[Phrase]:
    """The name, and as much more as tells the listing from its rivals."""
    listing, wording = state.listing, state.wording
    leaders = state.ranking.top(RIVALS)
    close = [row for row, probability in leaders if probability >= RIVAL_SHARE * leaders[0][1]]
    declined = [state.directory.listing(row) for row in sorted(state.request.belief.declined)]
    rivals = declined + [state.directory.listing(row) for row in close if row != state.row]

    again = any(other.name == listing.name for other in declined)
    phrases = [wording.phrase("found_another" if again else "found", name=Name(listing))]
    outline = wording.language.outline
    alike = [other for other in rivals if outline(other.surname) == outline(listing.surname)]
    if spelled or any(other.surname != listing.surname for other in alike):
        phrases.append(wording.phrase("spelled", letters=wording.letters(listing.surname)))
    elif any(
        other.given != listing.given and outline(other.given) == outline(listing.given) for other in alike
    ):
        phrases.append(wording.phrase("spelled", letters=wording.letters(listing.given or listing.surname)))
    if places := _places(listing, [other for other in rivals if other.name == listing.name]):
        phrases.append(wording.phrase("place", place=", ".join(places)))
    return phrases


def _places(listing: Listing, namesakes: list[Listing]) -> list[str]:
    places = []
    if any(other.department != listing.department for other in namesakes):
        places.append(listing.department)
    if any(other.city != listing.city for other in namesakes):
        places.append(listing.city)
    return [place for place in places if place]
