"""What a sentence asks for: a department, a person, the operator, or nothing."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

from namedial.db.listings.listing import Listing
from namedial.dialog.delivery import VOICEMAIL
from namedial.dialog.directory.departments import SYNONYM_FIT, written_key
from namedial.dialog.foreign import language_named, language_spoken
from namedial.dialog.mentions import Mentions
from namedial.dialog.said import CANDIDATE, CLEAR, FAINT, LIKELY, POSSIBLE, SENTENCE, Said, named_in
from namedial.dialog.state import DETAILS, YES_OR_NO, Cause, State, Step
from namedial.recognizer.hearing import WISHES, Command, Hearing, Intent

SENTENCE_SECONDS = 1.7  # of speech; few names take as long to say
CHANCE_NAME = 0.7  # below this, a name is not brought up where clear words ask for something else
BY_MEANING = 0.85  # the most that a sentence can say for a department, so that it is always confirmed
REMARK_NEEDS_PERSON = 0.85  # so the operator is offered
OTHER_DEPARTMENT = 0.6  # that speech which is like a department's name, but is none, is no person's either
LEGIBLE = 0.65  # the sureness from which a transcript of a few words is believed
INTENDED = 0.4  # from here on a patient, whoever is on call or a mailbox is asked for
# benchmarks/costs.py tries other values for the next five.
NO_GUESS = 0.15  # a department that fits a sentence less is not brought up
WORTH_OFFERING = 0.4  # nor are all together, below this
IDLE_REMARK = 0.35  # the share of remarks about a department's matter that do not ask for it
# What a mention adds to a department's fit, which is at most 1 by meaning.
MENTION, ALIAS_MENTION = 0.7, 5.0  # for each word of a name; for an alias
PASSING_MENTION = 0.1  # the part of that which is left where the meaning points elsewhere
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
_NO_REQUEST = (Intent.OPERATOR, Intent.GREETING, Intent.YES, Intent.NO, Intent.REPEAT, Intent.GOODBYE)
_CAUSES = {
    Intent.NEED: Cause.NO_DEPARTMENT,
    Intent.PATIENT: Cause.PATIENT,
    Intent.ON_CALL: Cause.ON_CALL,
    Intent.LANGUAGE: Cause.LANGUAGE,
}


def with_meaning(said: Said, state: State) -> Said:
    """Share what the names leave among the departments, a name that we did not find, and the operator."""
    hearing = said.hearing
    intents, is_sentence = _intents(said, state), _is_sentence(said)
    asks_for_duty = intents[Intent.ON_CALL] >= INTENDED
    asks_for_patient = intents[Intent.PATIENT] >= INTENDED and (is_sentence or said.named < LIKELY)
    if asks_for_duty or asks_for_patient:  # never a member of the staff, nor a clinic
        intents = defaultdict(float, {Intent.ON_CALL if asks_for_duty else Intent.PATIENT: 1.0})
        hearing, said = replace(hearing, guesses=(), places={}, no_name=0.0), replace(said, services={})
    if _has_a_chance_name(hearing, intents, is_sentence):
        hearing = replace(hearing, guesses=())
    rest = max(
        1.0 - named_in(hearing) - sum(said.services.values()) - hearing.no_name - hearing.no_speech, 0.0
    )

    topics = _service_fits(said, state, intents)
    seeks_service = 1 - sum(intents[intent] for intent in _NO_REQUEST)
    mentioned = max((fit for _, fit, _ in said.mentions.services(state.directory)), default=0.0)
    if mentioned < SYNONYM_FIT:
        seeks_service -= intents[Intent.PERSON] + intents[Intent.REMARK] * IDLE_REMARK
    if not (mentioned or is_sentence or asks_for_duty or asks_for_patient):
        seeks_service *= LIKELY
    fits = {row: fit * seeks_service for row, fit in topics.items() if fit * seeks_service >= NO_GUESS}
    about_a_person = named_in(hearing) >= LIKELY or _asks_for_detail(said, state)
    if about_a_person or sum(fits.values()) < WORTH_OFFERING:
        fits = {}
    services = defaultdict(float, said.services)
    for row, fit in fits.items():
        services[row] += rest * fit * BY_MEANING
    left = rest * (1 - sum(fits.values()) * BY_MEANING)

    # A wish may stand beside a name. Any other intent holds only in place of one.
    wishes = {wish: intents[wish] for wish in WISHES}
    if about_a_person:
        wishes |= {wish: 1.0 for wish in WISHES if said.mentions.has(state.wording.language.wish_words[wish])}
    commands = _commands(said, state, {intent: chance * rest for intent, chance in intents.items()} | wishes)
    intent = Intent.NEED if fits else max(intents, key=lambda intent: intents[intent])
    unlisted, operator, cause = _unexplained(said, state, intent, is_sentence or bool(fits))
    if about_a_person and hearing.transcript and state.step not in YES_OR_NO:
        unlisted, operator = 1.0, 0.0
    if intent is Intent.REMARK and is_sentence and state.step in DETAILS and not services:
        commands[Command.DONT_KNOW] = LIKELY
    unlisted, operator = unlisted * left, operator * left
    # What is left of a turn that sounds like a department is a need of another kind, and no person's name.
    if by_name := sum(said.services.values()):
        share = by_name / (by_name + named_in(hearing)) * OTHER_DEPARTMENT
        unlisted, operator, cause = unlisted * (1 - share), operator + unlisted * share, Cause.NOT_UNDERSTOOD
    return replace(
        said,
        hearing=replace(hearing, unlisted=unlisted, sentence=0.0, commands=commands),
        services=services,
        topics=topics if about_a_person else {},
        is_need=bool(fits),
        operator=operator,
        cause=cause,
        label=VOICEMAIL if wishes[Intent.VOICEMAIL] >= INTENDED else "",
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
    is_long = said.heard.seconds >= SENTENCE_SECONDS and not said.is_spelling
    if hearing.untranscribed and is_long and hearing.unlisted >= LIKELY:
        return True
    if hearing.meaning and len(said.mentions.words) > 1:  # "the math department"
        best = max(hearing.meaning.services.values(), default=0.0)
        if best * hearing.meaning.intents.get(Intent.NEED, 0.0) >= CLEAR:
            return True
    # A name that is heard badly may be written as several words.
    is_wordy = said.is_wordy and max(hearing.sentence, hearing.stray_words) >= POSSIBLE
    return is_wordy or hearing.sentence >= LIKELY or hearing.sentence > max(rivals)


def _asks_for_detail(said: Said, state: State) -> bool:
    """Whether words describe the person under discussion, and make no new request."""
    return state.step in (Step.DEPARTMENT, Step.LOCATION) and not said.has(Command.CORRECTION)


def _has_a_chance_name(hearing: Hearing, intents: defaultdict[Intent, float], is_sentence: bool) -> bool:
    """Whether the words ask for something else, and the name in them is too unsure to offer."""
    for_a_name = sum(intents[intent] for intent in (Intent.PERSON, *WISHES)) + intents[Intent.REMARK] / 2
    is_for_more = (is_sentence and for_a_name < LIKELY) or intents[Intent.GREETING] >= CLEAR
    return is_for_more and named_in(hearing) < CHANCE_NAME * _sureness(hearing)


def _sureness(hearing: Hearing) -> float:
    return hearing.transcript.sureness if hearing.transcript else 1.0


def _is_legible(hearing: Hearing) -> bool:
    return _sureness(hearing) >= LEGIBLE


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
        if written_key(words) in map(written_key, directory.listing(row).aliases):
            added[row] = ALIAS_MENTION + fits.get(row, 0.0)
        elif not language_named(words):
            # A department's name may be a common word: "a history of my vaccinations".
            meant = min(PASSING_MENTION + none + 2 * fits.get(row, 0.0), 1.0)
            added[row] = max(added.get(row, 0.0), MENTION * fit * len(words.split()) * meant)
    none *= UNSERVED_IF_NAMED if max(added.values(), default=0.0) >= MENTION / 2 else 1.0
    fits |= {row: fits.get(row, 0.0) + weight for row, weight in added.items()}
    unwanted = state.belief.declined | _taken_back(said, state)
    fits = {row: fit for row, fit in fits.items() if row not in unwanted}
    if intents[Intent.ON_CALL] == 1.0:  # "the cardiologist on call" for "Cardiology, on call"
        fits |= {
            row: fit + MENTION
            for row, fit in fits.items()
            if said.mentions.shares_stem(Mentions(directory.listing(row).name))
        }
    if intents[Intent.ON_CALL] == 1.0 or intents[Intent.PATIENT] == 1.0:
        serves = _has_duty if intents[Intent.ON_CALL] else _finds_patients
        fits = {row: fit for row, fit in fits.items() if serves(directory.listing(row), said, state)}
    total = max(sum(fits.values()) + none, LIKELY)
    return {row: fit / total for row, fit in fits.items()}


def _taken_back(said: Said, state: State) -> set[int]:
    """The first department of "radiology, no, sorry, medical records"."""
    found = [*said.mentions.services(state.directory)] if said.has(Command.CORRECTION) else []
    return {row for row, _, _ in found} - {row for row, _, words in found if words == found[-1][2]}


def _has_duty(listing: Listing, said: Said, state: State) -> bool:
    names = Mentions(". ".join((listing.name, *listing.aliases, *listing.examples)))
    return listing.identity in state.settings.duties or names.has(state.wording.language.duty_words)


def _finds_patients(listing: Listing, said: Said, state: State) -> bool:
    """A room or a ward with a number serves only the caller who gave that number."""
    name = Mentions(listing.name)
    if any(character.isdigit() for character in listing.name):
        named = (row for row, fit, _ in said.mentions.services(state.directory) if fit >= SYNONYM_FIT)
        return listing in map(state.directory.listing, named)
    return (
        bool(listing.examples)
        or said.mentions.has(listing.aliases)
        or name.has(state.wording.language.patient_words)
    )


def _commands(said: Said, state: State, intents: Mapping[Intent, float]) -> dict[Command, float]:
    commands, language = dict(said.hearing.commands), state.wording.language
    for intent, command in _COMMANDS.items():
        commands[command] = max(intents.get(intent, 0.0), commands.get(command, 0.0))
    answers = language.yes_words | language.no_words
    opening = set(takewhile(answers.__contains__, map(str.lower, said.mentions.words)))
    if state.step in YES_OR_NO and opening:  # "yeah, no" is a no
        denies = bool(opening & language.no_words)
        commands |= {Command.NO: float(denies), Command.YES: float(not denies)}
    if said.mentions.has(state.settings.operator_phrases):
        commands[Command.OPERATOR] = 1.0
    return commands


def _unexplained(said: Said, state: State, intent: Intent, is_sentence: bool) -> tuple[float, float, Cause]:
    """Of speech that led to no listing: the share that is an unlisted name, and that needs a person."""
    hearing, step = said.hearing, state.step
    understood = hearing.meaning is not None
    if intent in _CAUSES and (is_sentence or (intent is not Intent.NEED and _is_legible(hearing))):
        if understood or intent is not Intent.NEED or said.mentions.words:
            return 0.0, 1.0, _CAUSES[intent]
        # "Thank you, that is very kind" must not take the caller away from what was asked for.
        return 0.0, float(step is not Step.CONNECTING and not state.is_served), Cause.NO_NAME
    if intent in _NO_REQUEST or (intent in WISHES and hearing.sentence >= LIKELY):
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
    gave_a_name = said.is_spelling or said.services or intent is Intent.PERSON
    if (gave_no_letters or was_wordy) and best < LIKELY and not gave_a_name:
        return 1 - REMARK_NEEDS_PERSON, REMARK_NEEDS_PERSON, Cause.NO_NAME
    return 1.0, 0.0, Cause.NONE


def _language(said: Said, state: State, intents: defaultdict[Intent, float]) -> str | None:
    """What the transcriber cannot make out, it writes in any language: "El portuguese" for Edward Lee."""
    if not (transcript := said.hearing.transcript):
        return None
    is_legible = _is_legible(said.hearing)
    if not is_legible and max(said.hearing.sentence, said.hearing.stray_words) < LIKELY:
        return None
    own = state.wording.language.code
    taught = (words for _, _, words in said.mentions.services(state.directory) if " " in words)
    not_asked = {own, *Mentions(" ".join(taught)).languages()}  # "the Spanish department"
    asked = [code for code in said.mentions.languages() if code not in not_asked]
    is_surname = any(
        language_named(surname) for surname, chance in said.hearing.surnames() if chance >= FAINT
    )
    is_alone = len(said.mentions.words) == 1 and not is_surname  # Mister French is asked for in this way too
    if asked and (is_alone or intents[Intent.LANGUAGE] >= (POSSIBLE if said.named < LIKELY else CLEAR)):
        return asked[0]
    if said.named >= LIKELY:
        return None
    spoken = language_spoken(transcript.text) if is_legible else None
    if asked and len(said.mentions.words) < SENTENCE and spoken != own and not said.services:
        return asked[0] if intents[Intent.NEED] < LIKELY or spoken else None
    return spoken if spoken != own else None
