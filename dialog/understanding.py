"""Read a turn as one thing: what the grammar heard, the words of its transcript, and their meaning."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from namedial.db.listings.listing import HOME, MOBILE, PAGER, Listing
from namedial.dialog.clues import meant
from namedial.dialog.delivery import VOICEMAIL
from namedial.dialog.directory.departments import PART_FIT, written_key
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.events import Heard
from namedial.dialog.foreign import language_named, language_spoken
from namedial.dialog.mentions import Mentions
from namedial.dialog.state import DETAILS, YES_OR_NO, Cause, State, Step
from namedial.recognizer.hearing import Command, Hearing, Intent, Mode

# Degrees of a probability.
CLEAR = 0.8  # for what cannot be taken back: declining, hanging up, an order
LIKELY = 0.5
POSSIBLE = 0.3
FAINT = 0.1

SPELLING = 4  # letters; a few are heard in any speech
SENTENCE = 4  # words; the transcript of a name has fewer, and means nothing
CANDIDATE = 0.01  # the probability from which a listing is still in question
NO_NAME = 0.9  # how far a meaning such as a need speaks against a name that was found in its words
BY_MEANING = 0.85  # the most that a sentence can say for a department, so that it is always confirmed
NO_GUESS = 0.15  # a department that fits a sentence less is not brought up
WORTH_OFFERING = 0.4  # nor are all together, below this
REMARK_NEEDS_PERSON = 0.85  # so the operator is offered
OTHER_DEPARTMENT = 0.6  # that speech which is like a department's name, but is none, is no person's either
# What a mention adds to a department's fit, which is at most 1 by meaning.
MENTION, ALIAS_MENTION = 0.7, 5.0  # for each word of a name; for an alias
UNSERVED_IF_NAMED = 0.2  # the odds that no department serves a caller who has named one

_COMMANDS = {
    Intent.YES: Command.YES,
    Intent.NO: Command.NO,
    Intent.REPEAT: Command.REPEAT,
    Intent.GOODBYE: Command.GOODBYE,
    Intent.OPERATOR: Command.OPERATOR,
    Intent.NUMBER: Command.NUMBER,
    Intent.MOBILE: Command.MOBILE,
    Intent.PAGER: Command.PAGER,
    Intent.GREETING: Command.GREETING,
}
_LABELS = {Command.MOBILE: MOBILE, Command.PAGER: PAGER, Command.HOME: HOME}
_WISHES = (Intent.VOICEMAIL, Intent.PAGER, Intent.MOBILE, Intent.NUMBER)
_NO_REQUEST = (Intent.OPERATOR, Intent.GREETING, Intent.YES, Intent.NO, Intent.REPEAT, Intent.GOODBYE)
_CAUSES = {
    Intent.NEED: Cause.NO_DEPARTMENT,
    Intent.PATIENT: Cause.PATIENT,
    Intent.ON_CALL: Cause.ON_CALL,
    Intent.LANGUAGE: Cause.LANGUAGE,
}


@dataclass(frozen=True)
class Said:
    """The names of `hearing`, its `unlisted`, `services` and `operator` sum to at most 1."""

    heard: Heard
    hearing: Hearing  # `unlisted` is only a name that fits no entry, and `commands` has the sentence's too
    mentions: Mentions
    services: Mapping[int, float] = field(default_factory=dict)  # by row
    topics: Mapping[int, float] = field(default_factory=dict)  # likewise, if a person is wanted for it
    operator: float = 0.0  # the caller needs a person
    cause: Cause = Cause.NONE  # why
    label: str = ""  # of the number that is wished for
    language: str | None = None  # the code of one that the caller asks for or speaks

    def has(self, command: Command, least: float = LIKELY) -> bool:
        return self.hearing.commands.get(command, 0.0) >= least

    @property
    def named(self) -> float:
        """The probability that the turn points to a listing."""
        return _named(self.hearing) + sum(self.services.values())

    @property
    def surnamed(self) -> float:
        return sum(chance for _, chance in self.hearing.surnames()) + sum(self.services.values())

    @property
    def placed(self) -> float:
        return min(sum(self.hearing.places.values()), 1.0)

    @property
    def lettered(self) -> float:
        """The probability that a listed surname was spelled. A misheard yes or no seldom sounds like that."""
        return _lettered(self.hearing)

    @property
    def is_spelling(self) -> bool:
        return _is_spelling(self.hearing)

    @property
    def requests(self) -> float:
        """The probability that the turn says anything about what is wanted."""
        return max(self.named + self.hearing.unlisted, self.placed) + self.operator

    @property
    def may_be_the_room(self) -> bool:
        return self.heard.doubt >= LIKELY

    def points_to(self, row: int, state: State) -> float:
        fitting = (guess for guess in self.hearing.guesses if not guess.other_given)
        chance = sum(guess.probability for guess in fitting if row in meant(guess, state.directory).rows)
        return chance + self.services.get(row, 0.0)


def understand(heard: Heard, state: State) -> Said:
    hearing = heard.hearing
    said = Said(heard, hearing, Mentions(hearing.transcript.text if hearing.transcript else ""))
    said = _with_meaning(_with_named_services(said, state), state)
    if heard.doubt:
        said = _with_doubt(said)
    label = next((label for command, label in _LABELS.items() if said.has(command)), "")
    return replace(said, label=said.label or label)


def _with_named_services(said: Said, state: State) -> Said:
    """A department on its own means the service of that name, unless it tells us more of a person."""
    hearing, directory = said.hearing, state.directory
    if _is_a_detail(hearing, state):
        return said
    found = {place: matches for place in hearing.places if len((matches := directory.services(place)).rows)}
    heard = sum(hearing.places[place] for place in found)
    moved = min(heard, hearing.no_name)
    services, languages = defaultdict[int, float](float), defaultdict[str | None, float](float)
    for place, (rows, fits) in found.items() if moved >= FAINT else ():
        chance, shares = hearing.places[place] * moved / heard, fits * directory.priors[rows]
        languages[language_named(place)] += chance
        for row, share in zip(rows.tolist(), (shares / shares.sum()).tolist(), strict=True):
            services[row] += share * chance
    for guess in hearing.guesses:
        if (code := language_named(guess.surname)) and len(directory.services(guess.surname).rows):
            languages[code] += guess.probability * (not guess.given)
    own = (None, state.wording.language.code)
    language = next(
        (code for code, chance in languages.items() if code not in own and chance >= LIKELY), None
    )
    if services:
        places = {place: chance for place, chance in hearing.places.items() if place not in found}
        hearing = replace(hearing, no_name=hearing.no_name - moved, places=places)
    return replace(said, hearing=hearing, services=services, language=language)


def _is_a_detail(hearing: Hearing, state: State) -> bool:
    """Whether a place says where the wanted person is: we asked for that, or a candidate is there."""
    if not hearing.places or state.step not in (*DETAILS, Step.CONFIRM, Step.CONNECTING):
        return False
    changes = (Command.CORRECTION, Command.CONNECT, Command.NO)
    changed = any(hearing.commands.get(command, 0.0) >= LIKELY for command in changes)
    if state.step in (Step.DEPARTMENT, Step.LOCATION) and not changed:
        return True
    place = max(hearing.places, key=lambda place: hearing.places[place])
    rows, probabilities, *_ = state.ranking
    surnames, givens = (state.directory.traits[trait][rows] for trait in (Trait.SURNAME, Trait.GIVEN))
    namesakes = (surnames == surnames[:1]) & (givens == givens[:1])
    people = rows[((probabilities >= CANDIDATE) | namesakes) & (givens >= 0)]
    traits = (Trait.DEPARTMENT, Trait.LOCATION)
    return any(np.isin(people, state.directory.within(place, trait).rows).any() for trait in traits)


def _with_meaning(said: Said, state: State) -> Said:
    """Share what the names leave among the departments, a name that we did not find, and the operator."""
    hearing = said.hearing
    intents, is_sentence = _intents(said, state), _is_sentence(said)
    asks_for_duty = intents[Intent.ON_CALL] >= WORTH_OFFERING
    asks_for_patient = intents[Intent.PATIENT] >= WORTH_OFFERING and (is_sentence or said.named < LIKELY)
    if asks_for_duty or asks_for_patient:  # never a member of the staff, nor a clinic
        intents = defaultdict(float, {Intent.ON_CALL if asks_for_duty else Intent.PATIENT: 1.0})
        hearing, said = replace(hearing, guesses=(), places={}, no_name=0.0), replace(said, services={})
    hearing = _with_names_weighed(hearing, intents, is_sentence)
    rest = max(1.0 - _named(hearing) - sum(said.services.values()) - hearing.no_name - hearing.no_speech, 0.0)

    topics = _service_fits(said, state, intents)
    seeks_service = 1 - sum(intents[intent] for intent in _NO_REQUEST)
    if not any(fit > PART_FIT for _, fit, _ in said.mentions.services(state.directory)):
        seeks_service -= intents[Intent.PERSON] + intents[Intent.REMARK] / 2
        seeks_service *= 1.0 if is_sentence or asks_for_duty or asks_for_patient else LIKELY
    fits = {row: fit * seeks_service for row, fit in topics.items() if fit * seeks_service >= NO_GUESS}
    about_a_person = _named(hearing) >= LIKELY or _asks_for_detail(said, state)
    if about_a_person or sum(fits.values()) < WORTH_OFFERING:
        fits = {}
    services = defaultdict(float, said.services)
    for row, fit in fits.items():
        services[row] += rest * fit * BY_MEANING
    left = rest * (1 - sum(fits.values()) * BY_MEANING)

    commands = _commands(said, state, {intent: chance * rest for intent, chance in intents.items()}, intents)
    intent = Intent.NEED if fits else max(intents, key=lambda intent: intents[intent])
    unlisted, operator, cause = _unexplained(said, state, intent, is_sentence or bool(fits))
    if about_a_person and hearing.transcript and state.step not in YES_OR_NO:
        unlisted, operator = 1.0, 0.0
    if intent is Intent.REMARK and is_sentence and state.step in DETAILS and not services:
        commands[Command.DONT_KNOW] = LIKELY
    unlisted, operator = unlisted * left, operator * left
    # What is left of a turn that sounds like a department is a need of another kind, and no person's name.
    if by_name := sum(said.services.values()):
        share = by_name / (by_name + _named(hearing)) * OTHER_DEPARTMENT
        unlisted, operator, cause = unlisted * (1 - share), operator + unlisted * share, Cause.NOT_UNDERSTOOD
    return replace(
        said,
        hearing=replace(hearing, unlisted=unlisted, sentence=0.0, commands=commands),
        services=services,
        topics=topics if about_a_person else {},
        operator=operator,
        cause=cause,
        label=VOICEMAIL if intents[Intent.VOICEMAIL] >= WORTH_OFFERING else "",
        language=said.language or _language(said, state, intents),
    )


def _intents(said: Said, state: State) -> defaultdict[Intent, float]:
    """Given that it is no emergency. Speech that has no meaning for us is a need that we do not know."""
    if said.mentions.has(state.wording.language.duty_words):
        return defaultdict(float, {Intent.ON_CALL: 1.0})
    meaning = None if said.is_spelling and not _is_sentence(said) else said.hearing.meaning
    intents = {each: chance for each, chance in (meaning.intents if meaning else {}).items() if chance}
    intents.pop(Intent.URGENT, None)
    total = sum(intents.values())
    return defaultdict(
        float, {each: chance / total for each, chance in intents.items()} or {Intent.NEED: 1.0}
    )


def _is_sentence(said: Said) -> bool:
    hearing = said.hearing
    if said.lettered >= LIKELY:
        return False
    rivals = (said.named, said.placed, hearing.no_name, hearing.unlisted - hearing.sentence)
    wordy = sum(len(word) > 1 for word in said.mentions.words) >= SENTENCE
    return wordy or hearing.sentence >= LIKELY or hearing.sentence > max(rivals)


def _asks_for_detail(said: Said, state: State) -> bool:
    """Whether words describe the person under discussion, and make no new request."""
    return state.step in (Step.DEPARTMENT, Step.LOCATION) and not said.has(Command.CORRECTION)


def _with_names_weighed(hearing: Hearing, intents: defaultdict[Intent, float], is_sentence: bool) -> Hearing:
    """Some name is found in any words: Bill in "my bill", Hallow in "hello"."""
    if not (named := _named(hearing)):
        return hearing
    for_a_name = sum(intents[intent] for intent in (Intent.PERSON, *_WISHES)) + intents[Intent.REMARK] / 2
    against = NO_NAME * (1 - for_a_name if is_sentence else intents[Intent.GREETING])
    kept = (1 - against) / (1 - against * named)
    if is_sentence and for_a_name < LIKELY and named * kept < POSSIBLE:
        return replace(hearing, guesses=())
    guesses = tuple(replace(guess, probability=guess.probability * kept) for guess in hearing.guesses)
    return replace(hearing, guesses=guesses)


def _service_fits(said: Said, state: State, intents: defaultdict[Intent, float]) -> dict[int, float]:
    """By row, given that a service is wanted. What they lack of 1 is a need that none serves."""
    directory, meaning = state.directory, said.hearing.meaning
    by_id = meaning.services.items() if meaning else ()
    fits = {
        row: fit for each, fit in by_id if fit > CANDIDATE and (row := directory.row_of(each)) is not None
    }
    none = max(1.0 - sum(fits.values()), 0.0)
    added: dict[int, float] = {}
    for row, fit, words in said.mentions.services(directory):
        is_alias = written_key(words) in map(written_key, directory.listing(row).aliases)
        if not language_named(words):
            weight = ALIAS_MENTION if is_alias else MENTION * fit * len(words.split()) ** 2
            added[row] = max(added.get(row, 0.0), weight + fits.get(row, 0.0))
    none *= UNSERVED_IF_NAMED if max(added.values(), default=0.0) >= MENTION / 2 else 1.0
    fits |= {row: fits.get(row, 0.0) + weight for row, weight in added.items()}
    fits = {row: fit for row, fit in fits.items() if row not in state.belief.declined}
    if intents[Intent.ON_CALL] == 1.0:  # "the cardiologist on call" for "Cardiology, on call"
        fits |= {
            row: fit + MENTION
            for row, fit in fits.items()
            if said.mentions.shares_stem(Mentions(directory.listing(row).name))
        }
    if intents[Intent.ON_CALL] == 1.0 or intents[Intent.PATIENT] == 1.0:
        serves = _has_duty if intents[Intent.ON_CALL] else _finds_patients
        fits = {row: fit for row, fit in fits.items() if serves(directory.listing(row), said, state)}
    total = max(sum(fits.values()) + none, 1.0)
    return {row: fit / total for row, fit in fits.items()}


def _has_duty(listing: Listing, said: Said, state: State) -> bool:
    names = Mentions(". ".join((listing.name, *listing.aliases, *listing.examples)))
    return listing.identity in state.settings.duties or names.has(state.wording.language.duty_words)


def _finds_patients(listing: Listing, said: Said, state: State) -> bool:
    """A room or a ward with a number serves only the caller who gave that number."""
    name = Mentions(listing.name)
    if any(character.isdigit() for character in listing.name):
        return said.mentions.has([listing.name, *listing.aliases])
    return (
        bool(listing.examples)
        or said.mentions.has(listing.aliases)
        or name.has(state.wording.language.patient_words)
    )


def _commands(
    said: Said, state: State, instead: Mapping[Intent, float], beside: defaultdict[Intent, float]
) -> dict[Command, float]:
    """A wish may stand `beside` a name. Any other intent holds only `instead` of one."""
    commands, language = dict(said.hearing.commands), state.wording.language
    for intent, command in _COMMANDS.items():
        chance = beside[intent] if intent in _WISHES else instead.get(intent, 0.0)
        commands[command] = max(chance, commands.get(command, 0.0))
    first = "".join(said.mentions.words[:1]).lower()
    if state.step in YES_OR_NO and first in language.yes_words | language.no_words:
        commands[Command.YES if first in language.yes_words else Command.NO] = 1.0
    if said.mentions.has(state.settings.operator_phrases):
        commands[Command.OPERATOR] = 1.0
    return commands


def _unexplained(said: Said, state: State, intent: Intent, is_sentence: bool) -> tuple[float, float, Cause]:
    """Of speech that led to no listing: the share that is an unlisted name, and that needs a person."""
    hearing, step = said.hearing, state.step
    understood = hearing.meaning is not None
    if intent in _CAUSES and (is_sentence or intent is not Intent.NEED):
        if understood or intent is not Intent.NEED or said.mentions.words:
            return 0.0, 1.0, _CAUSES[intent]
        # "Thank you, that is very kind" must not take the caller away from what was asked for.
        return 0.0, float(step is not Step.CONNECTING and not state.is_served), Cause.NO_NAME
    if intent in _NO_REQUEST or (intent in _WISHES and hearing.sentence >= LIKELY):
        return 0.0, 0.0, Cause.NONE
    if intent is Intent.REMARK and is_sentence:
        is_open = step in (Step.NAME, Step.SPELLING, Step.KEYS, Step.CHOICE, Step.OFFER_OPERATOR)
        return 0.0, REMARK_NEEDS_PERSON * (is_open and not state.is_served), Cause.NO_NAME
    if step in YES_OR_NO:
        return float(said.is_spelling or (intent is Intent.PERSON and is_sentence)), 0.0, Cause.NONE
    if step in (Step.DEPARTMENT, Step.LOCATION, Step.CHOICE):  # an unknown place says nothing of the name
        return 0.0, 0.0, Cause.NONE
    gave_no_letters = step in (Step.SPELLING, Step.KEYS) and len(hearing.letters) < 2
    was_wordy = step is Step.NAME and hearing.stray_words >= LIKELY and not understood
    best = max((chance for _, chance in hearing.surnames()), default=0.0)
    if (gave_no_letters or was_wordy) and best < LIKELY and not said.is_spelling and not said.services:
        return 1 - REMARK_NEEDS_PERSON, REMARK_NEEDS_PERSON, Cause.NO_NAME
    return 1.0, 0.0, Cause.NONE


def _language(said: Said, state: State, intents: defaultdict[Intent, float]) -> str | None:
    if said.named >= LIKELY or not said.hearing.transcript:
        return None
    own = state.wording.language.code
    asked = [code for code in said.mentions.languages() if code != own]
    if asked and (intents[Intent.LANGUAGE] >= POSSIBLE or len(said.mentions.words) == 1):
        return asked[0]
    spoken = language_spoken(said.hearing.transcript.text)
    if asked and len(said.mentions.words) < SENTENCE and spoken != own and not said.services:
        return asked[0] if intents[Intent.NEED] < LIKELY or spoken else None
    return spoken if spoken != own else None


def _with_doubt(said: Said) -> Said:
    """What may have been said by someone else counts for less, and where we cannot tell it is no order."""
    share, hearing = 1 - said.heard.doubt**2, said.hearing
    guesses = tuple(replace(guess, probability=guess.probability * share) for guess in hearing.guesses)
    hearing = replace(hearing, guesses=guesses, unlisted=hearing.unlisted * share)
    services = {row: chance * share for row, chance in said.services.items()}
    said = replace(said, hearing=hearing, services=services, operator=said.operator * (1 - said.heard.doubt))
    if not said.may_be_the_room:
        return said
    hearing = replace(hearing, commands={}, numbers={}, places={}, unlisted=0.0)
    return replace(said, hearing=hearing, operator=0.0, label="", language=None)


def _named(hearing: Hearing) -> float:
    return sum(guess.probability for guess in hearing.guesses)


def _lettered(hearing: Hearing) -> float:
    spelled = (guess for guess in hearing.guesses if guess.surname and guess.mode is not Mode.SPOKEN)
    return sum(guess.probability for guess in spelled)


def _is_spelling(hearing: Hearing) -> bool:
    """Whether letters were given, be they a listed name's or not."""
    has_letters = len(hearing.letters) >= SPELLING or _lettered(hearing) >= LIKELY
    return hearing.mode is not Mode.SPOKEN and has_letters
