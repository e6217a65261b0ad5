"""What a turn, keys or an answer say about what the caller wants."""

from dataclasses import replace

from namedial.dialog.belief import Belief
from namedial.dialog.clues import (
    extension_clue,
    key_clue,
    name_clue,
    odds_clue,
    passed_over,
    place_clue,
    title_clue,
)
from namedial.dialog.description import twins
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.said import CANDIDATE, CLEAR, FAINT, LIKELY, Said
from namedial.dialog.state import DETAILS, OFFERS, Cause, Request, State, Step
from namedial.recognizer.hearing import Command, Guess, Hearing, Intent, Mode

ECHO = 0.25  # the offered name shares its probability with its homophones
REPEAT_WEIGHT = 0.5  # the same answer, given again in the same way, is misheard in the same way
# The doubt that a turn leaves, however well it fits.
HOMOPHONE = 0.1  # of a surname that is only said
SLIP = 0.2  # of a spelling that needs a wrong, missing or extra letter
OTHER_LETTERS = 0.15  # where the letters heard were not the name's: Plant is like the listed Plante
PASSED_OVER = 0.2  # where words that we passed over may have been the request
DISAGREEMENT = 0.2  # times the chance that a later turn meant another listing
NO_SURNAME = 0.3  # of a request that is only a given name
TROUBLE = 0.1  # once a turn has failed
WRONG_DIGIT = 0.15  # of an extension that is said: one misheard digit is someone else's
MOST_DOUBT = 0.15
LOST_KEY = 0.3  # of keys of which one may be missing
# The chance that a surname starts a new request, where we had asked for something else.
NEW_AFTER_OFFER = 0.5
NEW_AFTER_QUESTION = 0.1
OTHER_NAME_ODDS = 0.1  # of a listing, once the caller has given another name
DESCRIBED_ODDS = 30.0  # of a listing whose job or place a sentence gives
MAX_DESCRIBED = 200  # listings
YES_SHARPNESS = 3.0  # a yes that is heard with the probability p raises the odds by (1 - p) ** -this
QUESTIONING_YES_ODDS = 3.0
MOST_OPERATOR = 0.9  # from a word that is too faint to be an order

# The chance of an emergency. Few calls are one, so a faint sign of it says less than its probability.
WORDS_POWER = 2.0
MEANING_POWER = 0.96  # chosen on the tuning sites, by benchmarks/costs.py
FULL_NAME_POWER = 2.0  # on the odds that the turn is just a listed full name
MOST_BY_MEANING = 0.65  # so only the surest meaning is dialled with no question
PHRASE_IN_SENTENCE, PHRASE_AMONG_WORDS = 0.15, 0.6  # what an urgent phrase is worth there, by itself
DECLARED = 0.75  # "Doctor Lee, this is an emergency" may mean the doctor or the route, so the line asks
MOST_IN_DOUBT = 0.8
LOST_EMERGENCY_KEY = 0.4
DENIED_NOW, DENIED_EARLIER = 0.1, 0.25  # odds, once the caller has said that it is none


def with_urgency(state: State, said: Said) -> State:
    """The chance of an emergency rests on this turn alone, or on the one that made us ask."""
    hearing, numbers = said.heard.hearing, state.wording.language.emergency_numbers
    dialled = sum(hearing.numbers.get(digits, 0.0) for digits in numbers if not is_extension(state, digits))
    by_meaning = hearing.meaning.intents.get(Intent.URGENT, 0.0) if hearing.meaning else 0.0
    spotted = hearing.commands.get(Command.EMERGENCY, 0.0) * min(_worth_of_a_phrase(said) + by_meaning, 1.0)
    declared = DECLARED * said.mentions.has(state.wording.language.emergency_words)
    by_words = max(min(spotted + dialled, 1.0), declared, said.mentions.has(state.settings.urgent_phrases))
    by_meaning *= max(1 - _misread_name(said), 0.0)
    chance = max(by_words**WORDS_POWER, MOST_BY_MEANING * by_meaning**MEANING_POWER)
    chance *= max(by_words, by_meaning) >= CANDIDATE
    if said.heard.doubt:
        chance = min(chance, MOST_IN_DOUBT * (1 - said.heard.doubt) ** 2)
    belief = state.belief
    if state.step is not Step.URGENT:
        return _believing(state, replace(belief, emergency=_with_odds(chance, belief.alarm)))
    if denies_urgency(said):
        return _believing(state, replace(calm(belief), emergency=_with_odds(chance, DENIED_NOW)))
    again = max(by_words, by_meaning) >= LIKELY and not said.heard.doubt
    chance = 1.0 if again or said.has(Command.YES) else max(chance, belief.emergency)
    return _believing(state, replace(belief, emergency=chance))


def _misread_name(said: Said) -> float:
    """The transcript of a name may read as anything: "Gunn", or "He looks under" for Felix Unger.

    A cry may well sound like one surname, but hardly like both names of a listed person.
    """
    full = sum(guess.probability for guess in said.hearing.guesses if guess.surname and guess.given)
    is_bare = 1 - said.heard.hearing.stray_words
    odds = (full * is_bare / max(1 - full * is_bare, CANDIDATE)) ** FULL_NAME_POWER
    return odds / (1 + odds) + LIKELY * (said.named - full) * is_bare


def _worth_of_a_phrase(said: Said) -> float:
    """Other words may take an urgent one back: "no emergency", "I had a heart attack last year"."""
    hearing = said.heard.hearing
    if hearing.meaning:
        return PHRASE_IN_SENTENCE if said.is_wordy else PHRASE_AMONG_WORDS
    return 1 - (1 - PHRASE_AMONG_WORDS) * hearing.stray_words


def denies_urgency(said: Said) -> bool:
    denials = (Command.NO, Command.GOODBYE, Command.START_OVER)
    return not said.has(Command.YES) and (any(map(said.has, denials)) or said.named >= CLEAR)


def calm(belief: Belief) -> Belief:
    return replace(belief, emergency=0.0, alarm=DENIED_EARLIER)


def with_request(state: State, said: Said) -> State:
    """Add what the turn asks for: names, services, a title, places, or a person."""
    state = _allowing_a_change(state, said)
    follows_up = bool(state.request.answers)
    asked_for = min(said.hearing.commands.get(Command.OPERATOR, 0.0) / CLEAR, MOST_OPERATOR)
    asked_for *= asked_for >= FAINT
    name = min(said.named + said.hearing.unlisted, 1.0 - said.operator)
    if name >= FAINT:
        # What the turn leaves open counts against its names only where an earlier request may still stand.
        whole = name + (1.0 - name - said.operator) * (1.0 - state.belief.nothing)
        state = _with_names(state, said, 1 / whole)
    state = _with_descriptions(_with_particulars(state, said), said)
    state = _believing(state, state.belief.doubted(_doubt(state, said, follows_up), state.directory))
    name = max(name, min(said.placed, 1.0 - said.operator))
    belief = state.belief.requested(name, said.operator).requested(0.0, asked_for)
    cause = Cause.ASKED if asked_for > said.operator else said.cause if said.operator else state.cause
    state = replace(state, belief=belief, cause=cause)
    return state.having_answered(state.step) if name >= LIKELY and state.step is not Step.NAME else state


def with_keys(state: State, keys: str, lost: bool) -> State | None:
    """None if they are no listing's letters or extension."""
    # An extension, or a name after the search has ended, is a new request. The same keys again add nothing.
    extension = keys * is_extension(state, keys)
    if extension or state.step in (*OFFERS, Step.CONNECTING, Step.URGENT) or keys in state.request.answers:
        state = replace(state.afresh(), request=Request(extension=extension), step=Step.NAME)
    if (clue := key_clue(keys, state.directory, _asked(state))) is None:
        return None
    doubt = max(LOST_KEY * lost, TROUBLE * bool(state.failures and not extension))
    state = replace(
        state,
        belief=state.belief.given(clue).doubted(doubt, state.directory).requested(1.0),
        request=replace(state.request, answers=state.request.answers | {keys}),
    )
    spelled = (Step.GIVEN, Step.GIVEN_SPELLING) if state.step in DETAILS else (Step.SPELLING,)
    state = state.having_answered(Step.NAME, *spelled, state.step)
    return replace(state, step=Step.NAME) if state.step is Step.CONFIRM else state


def with_extension(state: State, digits: str, probability: float) -> State | None:
    """For one that was said. None if it is no listing's."""
    if (clue := extension_clue(digits, probability, state.directory)) is None:
        return None
    belief = state.belief.afresh().given(clue).doubted(WRONG_DIGIT, state.directory).requested(1.0)
    asked_enough = frozenset({Step.NAME, Step.SPELLING})
    return replace(state, belief=belief, request=Request(asked_enough, extension=digits), label="")


def with_yes(state: State, probability: float, questioning: bool) -> State:
    """For a yes that is too faint to be an order."""
    odds = QUESTIONING_YES_ODDS if questioning else (1 - probability) ** -YES_SHARPNESS
    return _believing(state, state.belief.given(odds_clue({state.row: odds})).requested(probability))


def with_no(state: State, *rows: int) -> State:
    """To the listings that were offered, by default the one under discussion."""
    belief = state.belief.without(rows or twins(state, state.row), state.directory)
    cause = state.cause if belief.operator >= LIKELY else Cause.NOT_UNDERSTOOD
    return replace(state, belief=belief, cause=cause)


def echoes(state: State, said: Said, row: int | None = None) -> bool:
    """Whether the caller named the listing that we had just named."""
    row = state.row if row is None else row
    return row >= 0 and said.surnamed + said.named >= LIKELY and said.points_to(row, state) >= ECHO


def is_extension(state: State, digits: str) -> bool:
    return digits != "0" and len(state.directory.extensions.exactly(digits).rows) > 0


def _allowing_a_change(state: State, said: Said) -> State:
    """A surname where we asked for something else may be another listing's."""
    if said.surnamed + said.hearing.unlisted < LIKELY:
        return state
    if state.step in OFFERS and not state.belief.operator:
        return replace(state.afresh(), label=said.label)
    offered = state.choices if state.step is Step.CHOICE else [row for row, _ in state.ranking.top(1)]
    if said.surnamed < LIKELY and state.step in (Step.CONFIRM, Step.CONNECTING):
        return replace(state.afresh(), label=said.label)
    if said.surnamed < LIKELY or not offered or any(echoes(state, said, row) for row in offered):
        return state
    belief, answered = state.belief, state.request.answered
    if state.step in (Step.CONFIRM, Step.CONNECTING):
        belief = belief.given(odds_clue({state.row: OTHER_NAME_ODDS}))
    if (
        state.step in (Step.CONFIRM, Step.CONNECTING, Step.URGENT)
        or said.has(Command.CORRECTION)
        or said.services
    ):
        # A question about the former person's details has told us nothing of the new one's.
        share, answered = NEW_AFTER_OFFER, answered - DETAILS - {Step.CHOICE}
    elif state.step in DETAILS or state.step is Step.CHOICE:
        share = NEW_AFTER_QUESTION
    else:
        return state
    belief = belief.loosened(share, state.directory)
    return replace(state, belief=belief, request=Request(answered, state.request.answers))


def _with_names(state: State, said: Said, scale: float) -> State:
    hearing, request = _scaled(said.hearing, scale), state.request
    services = {row: chance * scale for row, chance in said.services.items()}
    clue = name_clue(hearing, services, state.directory, _asked(state))
    best = max(hearing.guesses, key=lambda guess: guess.probability, default=Guess(""))
    answer = f"{hearing.mode}: {best.given} {best.surname} {sorted(services)}"
    if hearing.unlisted >= LIKELY:
        answer = f"unlisted {state.step in DETAILS}"
    state = replace(
        state,
        belief=state.belief.given(clue.weakened(REPEAT_WEIGHT) if answer in request.answers else clue),
        request=replace(request, answers=request.answers | {answer}, is_need=said.is_need),
    )
    answered = [Step.NAME]
    if hearing.with_given >= LIKELY:
        answered.append(Step.GIVEN)
    if said.is_spelling and state.step not in DETAILS:
        answered.append(Step.SPELLING)
    return state.having_answered(*answered)


def _doubt(state: State, said: Said, follows_up: bool) -> float:
    """That the best listing is only like the one that is wanted."""
    hearing, leaders = said.hearing, [row for row, _ in state.ranking.top(1)]
    if not leaders:
        return 0.0
    row = leaders[0]
    only_said = [
        each for each in hearing.guesses if each.mode is Mode.SPOKEN and each.surname and not each.given
    ]
    doubts = (
        HOMOPHONE * sum(guess.probability for guess in only_said) * (not state.directory.is_service[row]),
        SLIP * hearing.slip,
        OTHER_LETTERS * hearing.letters_differ,
        PASSED_OVER * passed_over(hearing),
        DISAGREEMENT * (1 - max(said.points_to(row, state), said.placed)) * follows_up,
        NO_SURNAME * (said.named - said.surnamed) * (not follows_up or state.step not in DETAILS),
        TROUBLE * bool(state.failures),
        said.heard.doubt,
    )
    return min(max(doubts), MOST_DOUBT)


def _with_particulars(state: State, said: Said) -> State:
    """The title and the places were heard with the guesses, so they are as sure as they are among those."""
    hearing, directory = said.hearing, state.directory
    share = max(said.named + hearing.no_name, FAINT) if said.named > hearing.no_name else 1.0
    titles, places = (
        {text: min(chance / share, 1.0) for text, chance in table.items()}
        for table in (hearing.titles, hearing.places)
    )
    candidates = state.belief.candidates
    if titles and (title := max(titles.items(), key=lambda item: item[1]))[1] >= FAINT:
        state = _believing(state, state.belief.given(title_clue(*title, directory, candidates)))
    placed = sum(places.values())
    for trait, step in ((Trait.DEPARTMENT, Step.DEPARTMENT), (Trait.LOCATION, Step.LOCATION)):
        among = candidates if state.request.answers else None
        if placed >= FAINT and (clue := place_clue(places, trait, directory, among)):
            state = _believing(state, state.belief.given(clue)).having_answered(*[step] * (placed >= LIKELY))
    return state


def _with_descriptions(state: State, said: Said) -> State:
    """ "Doctor Patel, the cardiologist", "Maria in the north building", "she's a skin doctor"."""
    if not said.mentions.words:
        return state
    directory, language, mentions = state.directory, state.wording.language, said.mentions
    topics = {directory.listing(row).name: fit for row, fit in said.topics.items()}
    odds = {}
    for row, _ in state.ranking.top(MAX_DESCRIBED):
        if not (listing := directory.listing(row)).service:
            works = mentions.describes_job(listing, language) or mentions.places(listing.department, language)
            fits = (
                max(works, topics.get(listing.department, 0.0)),
                mentions.places(listing.location, language),
            )
            odds[row] = (1 + DESCRIBED_ODDS * fits[0]) * (1 + DESCRIBED_ODDS * fits[1])
    return _believing(state, state.belief.given(odds_clue(odds))) if odds else state


def _asked(state: State) -> Step:
    """The question that a name answers, which is NAME for the first of a request."""
    return (
        Step.NAME if not state.request.answers else Step.SPELLING if state.step is Step.NAME else state.step
    )


def _scaled(hearing: Hearing, scale: float) -> Hearing:
    guesses = tuple(replace(guess, probability=guess.probability * scale) for guess in hearing.guesses)
    return replace(hearing, guesses=guesses, unlisted=hearing.unlisted * scale)


def _with_odds(chance: float, odds: float) -> float:
    return chance * odds / (chance * odds + 1 - chance)


def _believing(state: State, belief: Belief) -> State:
    return replace(state, belief=belief)
