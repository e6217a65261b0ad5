"""Given the belief, do the cheapest safe thing: put through, confirm, ask on, or hand over."""

from dataclasses import replace

import numpy as np

from namedial.dialog import delivery, moves
from namedial.dialog.description import RIVALS, describe
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.evidence import CLEAR, LIKELY, fits
from namedial.dialog.moves import Words
from namedial.dialog.questions import best_question
from namedial.dialog.state import DETAILS, YES_OR_NO, Cause, State, Step, Transition
from namedial.dialog.wording import Name, Phrase
from namedial.recognizer.hearing import Guess

# Probabilities of the best listing, tuned on simulated callers at 3,000 and 10,000 listings.
SURE_WITH_LETTERS = 0.9  # with no rival and no stranger, the rest is the chance of an unlisted surname
SURE_OF_WHOLE_NAME = 0.92  # a given name and a surname, or a department, by sound alone
SURE_BY_SOUND = 0.98
WORTH_CONFIRMING = 0.4
WORTH_A_LAST_OFFER = 0.12  # when no question is left; so a long list is never read out

# The runner-up's probability, as a share of the best.
NO_RIVAL = 0.01
NO_EXACT_RIVAL = 0.03  # for keys, and letters that were heard one for one: Lee may pass over Leeds
NEAR_TIE = 0.9
CLOSE_SERVICE = 0.25  # it is offered by name beside the best one

NO_STRANGER = 0.1  # that someone unlisted of a listed surname is wanted; a surname alone stays below it
NO_STRANGER_BY_GIVEN_NAME = 0.001  # a given name that really is the listing's leaves far less doubt than this
SURE_STRANGER = 0.9
WORTH_ANOTHER_OFFER = 0.05  # of another listing, before we say that the name is not listed
SETTLED_SURNAME = 0.8
WORTH_OFFERING_SERVICES = 0.2  # together
MAX_CHOICES = 4


def decide(state: State, *preface: Words, trusted: bool = False, no_rival: float = NO_RIVAL) -> Transition:
    """`trusted` says that the last turn was clear enough to act on without a confirmation."""
    row, probability, runner_up = _leader(state)
    state = replace(state, row=row, reason=f"the best listing has a probability of {probability:.2f}")
    if trusted and runner_up < no_rival * probability and _is_sure(state, probability):
        return delivery.deliver(state)
    if transition := _about_services(state, preface) or _about_a_stranger(state, preface):
        return transition
    if probability >= WORTH_CONFIRMING and runner_up < NEAR_TIE * probability:
        return confirm(state, *preface)
    if question := best_question(state):
        step, bits = question
        state = replace(state, reason=f"{state.reason}, and this question is worth {bits:.1f} bits")
        return moves.ask(state, step, *_question(state, step), preface=(*preface, *_namesakes(state, step)))
    # A caller's last try is better spent on the keypad than on a long shot.
    last_try = state.failures + 1 >= state.policy.max_failures and Step.KEYS not in state.request.asked
    if probability >= (WORTH_CONFIRMING if last_try else WORTH_A_LAST_OFFER):
        return confirm(state, *preface)
    # A preface has already told the caller of this turn's failure.
    return _search_again(state, *preface) if preface else not_found(state)


def confirm(state: State, *preface: Words, spelled: bool = False) -> Transition:
    extension = state.request.extension
    if extension and extension == state.listing.number:
        preface = (*preface, state.wording.phrase("extension", number=state.wording.number(extension)))
    return moves.ask(state, Step.CONFIRM, *describe(state, spelled), "confirm", preface=preface)


def decline(state: State, *rows: int) -> State:
    """By default the listing under discussion."""
    belief = state.request.belief.without(*rows or (state.row, *_twins(state, state.row)))
    request = replace(state.request, belief=belief, declined_service=state.listing.service)
    return replace(state, request=request, failures=state.failures + 1, cause=Cause.NOT_UNDERSTOOD)


def exhausted(state: State) -> Transition | None:
    """Hand over if the caller has had too many failures."""
    if state.failures < state.policy.max_failures:
        return None
    return moves.give_up(replace(state, reason=f"{state.failures} failures"))


def not_found(state: State) -> Transition:
    state = replace(state, failures=state.failures + 1, reason="no listing fits", cause=Cause.NOT_LISTED)
    return exhausted(state) or _search_again(state, "not_found")


def try_again(state: State, why: str) -> Transition:
    """After a turn that held no answer. `why` names a prompt."""
    cause = Cause.SILENCE if why == "silence" else Cause.NOT_UNDERSTOOD
    cause = state.cause if state.step is Step.OFFER_OPERATOR else cause
    state = replace(state, failures=state.failures + 1, reason=why.replace("_", " "), cause=cause)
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


def _is_sure(state: State, probability: float) -> bool:
    """Whether the best listing needs no confirmation. Anything that went amiss in the call calls for one."""
    request = state.request
    if state.policy.confirm_always or request.doubtful or not request.has_surname:
        return False
    if (state.failures or request.belief.declined) and not request.extension:
        return False
    if request.has_letters:
        sure = SURE_WITH_LETTERS
    else:
        sure = SURE_OF_WHOLE_NAME if request.has_given or state.listing.service else SURE_BY_SOUND
    stranger = float(state.ranking.strangers.fits.sum())
    allowed = NO_STRANGER_BY_GIVEN_NAME if request.has_given else NO_STRANGER
    if probability < sure * (1 - stranger * request.has_letters) or stranger >= allowed:
        return False
    if request.wordy and (state.listing.given or state.listing.service or not request.has_letters):
        return False
    return not state.listing.given or all(_leaves_no_doubt(state, turn) for turn in request.names)


def _leaves_no_doubt(state: State, turn: tuple[Guess, ...]) -> bool:
    """A turn that fits another person, or this one's given name only roughly, may have held another."""
    fitting = [guess for guess in turn if fits(state, guess)]
    whole = sum(guess.probability for guess in fitting if guess.given)
    return whole >= CLEAR or (bool(fitting) and not any(guess.given for guess in turn))


def _about_services(state: State, preface: tuple[Words, ...]) -> Transition | None:
    """A department is offered, and never asked for by its letters."""
    leaders, asked = state.ranking.top(RIVALS), state.request.asked
    best = leaders[0][1] if leaders else 0.0
    close = {row: chance for row, chance in leaders if chance >= CLOSE_SERVICE * best}
    services = {row: each for row in close if (each := state.directory.listing(row)).service}
    if state.row not in services or sum(close[row] for row in services) < WORTH_OFFERING_SERVICES:
        if state.request.declined_service and best < WORTH_CONFIRMING:
            return moves.offer_operator(state, Cause.NOT_UNDERSTOOD, *preface)
        return None
    by_name = {listing.name: listing for listing in services.values()}
    if len(by_name) > 1 and Step.CHOICE not in asked:
        first, *others = (Name(listing) for listing in [*by_name.values()][:MAX_CHOICES])
        phrase = state.wording.phrase
        names = [phrase("have", name=first), *(phrase("choice", name=name) for name in others)]
        offered = [*by_name][:MAX_CHOICES]
        state = replace(state, choices=tuple(row for row, each in services.items() if each.name in offered))
        return moves.ask(state, Step.CHOICE, *names, "ask_choice", preface=preface)
    locations = {each.location for each in services.values() if each.name == state.listing.name}
    if len(locations) > 1 and Step.LOCATION not in asked:
        return moves.ask(state, Step.LOCATION, *_question(state, Step.LOCATION), preface=preface)
    return confirm(state, *preface)


def _about_a_stranger(state: State, preface: tuple[Words, ...]) -> Transition | None:
    """Where the surname is listed, but the rest of what was said fits none of its bearers."""
    (rows, probabilities, strangers), request = state.ranking, state.request
    if strangers.fits.sum() < LIKELY:
        return None
    surnames = state.directory.traits[Trait.SURNAME]
    surname = surnames[strangers.rows[0]]
    chance = float(strangers.fits[surnames[strangers.rows] == surname].sum())
    if chance < LIKELY:
        return None
    bearers = np.flatnonzero(surnames[rows] == surname)
    why = "no_such_given" if request.has_given and not request.places else "no_such_person"
    state = replace(state, reason=f"someone unlisted of a listed surname has a probability of {chance:.2f}")
    stands_out = len(bearers) and probabilities[bearers[0]] >= LIKELY * probabilities[bearers].sum() * 0.99
    if stands_out and not _declined_a_bearer(state, surname):
        state = replace(state, row=int(rows[bearers[0]]))
        return moves.ask(
            state, Step.CONFIRM, *describe(state, prompt="have"), "confirm_other", preface=(why,)
        )
    if request.has_letters and len(rows) and probabilities[0] >= WORTH_ANOTHER_OFFER and not len(bearers):
        return confirm(state, *preface)
    if chance < SURE_STRANGER and not (request.has_letters and Step.KEYS in request.asked):
        return None
    if len(bearers) and request.has_given and Step.GIVEN_SPELLING not in request.asked:
        state = replace(state, request=replace(request, asked=request.asked | {Step.GIVEN}))
        return moves.ask(state, Step.GIVEN_SPELLING, preface=preface or (why,))
    state = replace(state, failures=state.failures + (not preface), cause=Cause.NOT_LISTED)
    return exhausted(state) or moves.offer_operator(state, Cause.NOT_LISTED, "not_found")


def _declined_a_bearer(state: State, surname: int) -> bool:
    return surname in state.directory.traits[Trait.SURNAME][list(state.request.belief.declined)]


def _question(state: State, step: Step) -> list[Words]:
    if step is Step.LOCATION and state.row >= 0 and state.listing.site:
        return ["ask_location"]
    may_be_a_department = state.ranking.probabilities.sum() < LIKELY and not state.request.has_letters
    if step is Step.SPELLING and may_be_a_department and state.directory.has_services:
        return [step.value, "or_department"]
    return [step.value]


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
    rows, probabilities, _ = state.ranking
    surnames = state.directory.traits[Trait.SURNAME][rows]
    same = surnames == surnames[0]
    if same.sum() < 2 or probabilities[same].sum() < SETTLED_SURNAME:
        return []
    return [state.wording.phrase("namesakes", surname=Name(state.listing, surname_only=True))]
