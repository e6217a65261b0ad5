"""The settings of a site, and how they hold for one attendant's calls."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from namedial.app.logs import LogSettings
from namedial.app.settings.console import ConsoleSettings
from namedial.app.settings.hours import Hours
from namedial.app.settings.keys import suggestion
from namedial.db.importing.ldap_settings import LdapSettings
from namedial.dialog.foreign import foreign_codes
from namedial.dialog.language import language_codes, load_language
from namedial.dialog.state import CallSettings, OtherLanguage
from namedial.dialog.wording import Wording, slots
from namedial.recognizer import transcript
from namedial.telephony.settings import SipSettings

MAX_ATTENDANTS = 100

_ANY_EXTENSION = "7531975319"
_SIP_URI = re.compile(r"sip:[\w.+*!~%-]+@[\w.-]+(:[0-9]+)?(;[\w.=-]+)*", re.ASCII)


def _dialable(number: object) -> str:
    text = str(number)
    if _SIP_URI.fullmatch(text):
        return text
    if re.fullmatch(r"\+?[0-9*#]{1,32}", digits := re.sub(r"[ ().-]", "", text)):
        return digits
    raise ValueError("write digits, with + if needed, or sip:USER@HOST")


def _dialled(number: object) -> str:
    """As it stands in a request's URI, where it may also be a name."""
    text = str(number)
    if re.fullmatch(r"[0-9+*# ().-]+", text):
        text = re.sub(r"[ ().-]", "", text)
    if not re.fullmatch(r"[\w+*#.-]{1,64}", text, re.ASCII):
        raise ValueError('write what the PBX dials, without sip: or a host, such as "412"')
    return text


def _attendant_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]{1,40}", name):
        raise ValueError("name an attendant with up to 40 letters, digits, _ or -")
    return name


def _known_language(code: str) -> str:
    if code not in language_codes():
        raise ValueError(f"use one of {', '.join(language_codes())}")
    return code


def _sayable(phrase: str) -> str:
    if not any(map(str.isalnum, phrase)):
        raise ValueError("write words that a caller says")
    return phrase


def _mailbox(pattern: str) -> str:
    if pattern.count("{number}") != 1:
        raise ValueError('write {number} once, for the listing\'s extension, as in "*{number}"')
    before, _, after = _dialable(pattern.replace("{number}", _ANY_EXTENSION)).partition(_ANY_EXTENSION)
    return f"{before}{{number}}{after}"


def _foreign_language(code: str) -> str:
    if code not in foreign_codes():
        raise ValueError(f"name a language by one of {', '.join(foreign_codes())}")
    return code


Number = Annotated[str, BeforeValidator(_dialable)]
Label = Literal["mobile", "pager", "home"]
OwnPhrases = Annotated[
    tuple[Annotated[str, Field(max_length=80), AfterValidator(_sayable)], ...], Field(max_length=100)
]
Days = Annotated[float, Field(gt=0, le=36_500)]
LanguageCode = Annotated[str, AfterValidator(_known_language)]
Prompts = dict[str, Annotated[str, Field(max_length=1000)]]
Dialled = Annotated[str, BeforeValidator(_dialled)]
AttendantName = Annotated[str, AfterValidator(_attendant_name)]
Key = Annotated[str, BeforeValidator(str), Field(pattern="^[1-9]$")]
Table = TypeVar("Table", bound=BaseModel)


class _SettingsTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Routes(_SettingsTable):
    operator: Number | None = Field(default=None, description='Where 0, "operator" and three failures lead.')
    after_hours: Number | None = Field(
        default=None, description="Takes the operator's place outside [hours]."
    )
    emergency: Number | None = Field(
        default=None,
        description="Where emergency words lead. Without it the caller is told to dial for help.",
    )
    voicemail: Annotated[str, AfterValidator(_mailbox)] | None = Field(
        default=None, description='How the PBX dials the mailbox of an extension, such as "*{number}".'
    )
    languages: dict[Annotated[str, AfterValidator(_foreign_language)], Number] = Field(
        default={},
        description='Where callers go who need another language, such as { es = "2200" }. '
        "By default to the operator.",
    )


class KeyRoute(_SettingsTable):
    number: Number = Field(description="Where the key leads.")
    words: str = Field(default="", max_length=1000, description="What offers it after the greeting.")
    recording: Path | None = Field(default=None, description="An audio file in place of the words.")


class Dialog(_SettingsTable):
    action: Literal["connect", "number"] = Field(
        default="connect", description='What a caller gets who does not say: "connect", or hear the "number".'
    )
    confirm_always: bool = Field(
        default=False, description="Confirm every listing, however sure. For a pilot."
    )
    max_failures: int = Field(
        default=3, ge=1, le=10, description="Failed turns before the operator takes over."
    )
    answer_seconds: float = Field(
        default=5, ge=1, le=30, description="How long to wait for an answer to begin."
    )
    key_seconds: float = Field(default=3, ge=1, le=30, description="The pause that ends keys, as # does.")
    barge_in: bool = Field(default=True, description="Speech stops a prompt. Keys always do.")
    repeat_on_question: bool = Field(
        default=True, description="A caller who echoes a name or a number as a question hears it again."
    )
    doubt_questioning_yes: bool = Field(
        default=False, description='A "yes?" that sounds unsure counts for less.'
    )
    urgent_phrases: OwnPhrases = Field(
        default=(), description='More words that lead to the emergency route, such as ["code blue"].'
    )
    operator_phrases: OwnPhrases = Field(
        default=(), description='More words that lead to the operator, such as ["front desk"].'
    )
    numbers: dict[Label, Literal["inside", "all"]] = Field(
        default={},
        description='Who may reach a further number, such as { mobile = "inside", pager = "all" }.',
    )
    read_out: tuple[Label, ...] = Field(
        default=(),
        description='The numbers that may also be read out, such as ["pager"]. A home number never is.',
    )
    accept_by_key: tuple[Literal["desk", "mobile", "home"], ...] = Field(
        default=("mobile", "home"),
        description="The numbers at which whoever answers hears who calls, and takes the call with a key.",
    )
    pass_words: bool = Field(
        default=False, description="Send the caller's own words to the PBX with a handover."
    )


class Calls(_SettingsTable):
    keep_days: Days = Field(default=30, description="How long the record of a call is kept.")
    keep_audio: bool = Field(
        default=False, description="Also keep the audio and the words of what callers say."
    )
    audio_days: Days = Field(default=7, description="How long those are kept, within keep_days.")


class SecondLanguage(_SettingsTable):
    language: LanguageCode = Field(description="The language that is offered after the greeting.")
    key: Key = Field(
        default="9", description="The key that chooses it, from 1 to 9. Its name, spoken, does too."
    )
    voice: str | None = Field(default=None, description="Its voice. By default the language's own.")
    model: Path | None = Field(default=None, description="Its model. By default the shipped one.")
    prompts: Prompts = Field(default={}, description="Other words for its prompts.")
    recordings: dict[str, Path] = Field(default={}, description="Audio files in place of its prompts.")


class AttendantSettings(_SettingsTable):
    """What is not set here comes from the top level."""

    dialled: tuple[Dialled, ...] = Field(min_length=1, description="The numbers that it answers.")
    sources: tuple[str, ...] = Field(default=(), description="Only the listings of these sources.")
    departments: tuple[str, ...] = Field(default=(), description="Only the listings of these departments.")
    locations: tuple[str, ...] = Field(default=(), description="Only the listings at these locations.")
    language: LanguageCode | None = None
    voice: str | None = None
    model: Path | None = None
    second_language: SecondLanguage | None = None
    routes: Routes = Routes()
    keys: dict[Key, KeyRoute] | None = None
    hours: Hours = Hours()
    dialog: Dialog = Dialog()
    prompts: Prompts = {}
    recordings: dict[str, Path] = {}


def _switched(model: object) -> object:
    return {True: transcript.DEFAULT, False: transcript.OFF}[model] if isinstance(model, bool) else model


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    db: str | None = Field(
        default=None,
        repr=False,
        description="A database URL. By default a SQLite file in the user's data folder.",
    )
    directory: Path | None = Field(
        default=None, description="A directory file to import again whenever it changes."
    )
    language: LanguageCode = Field(
        default="en", description="The language of the prompts and of the callers: en or de."
    )
    voice: str | None = Field(
        default=None,
        description="A Piper voice's name, file or folder, or espeak. By default the language's own.",
    )
    model: Path | None = Field(
        default=None, description="A folder from `namedial train`, in place of the shipped model."
    )
    transcriber: Annotated[str, BeforeValidator(_switched)] = Field(
        default=transcript.DEFAULT,
        min_length=1,
        description='The model that writes down sentences: a name on huggingface.co, a folder, or "off".',
    )
    second_opinion: str | None = Field(
        default=None, description="A faster-whisper model, by name or folder, to ask when a name is unsure."
    )
    encoder: bool = Field(
        default=True, description="Hear an unsure turn again with the larger network, unless overloaded."
    )
    workers: int | None = Field(
        default=None, ge=1, le=256, description="Engine processes. By default one for each core."
    )
    second_language: SecondLanguage | None = Field(
        default=None, description="Another language, which callers choose by a key or by its name."
    )
    routes: Routes = Field(default=Routes(), description="Where callers go who need a person.")
    keys: dict[Key, KeyRoute] = Field(
        default={},
        description="Keys from 1 to 9 that lead to a number. Each has a number, and words or a recording.",
    )
    hours: Hours = Field(default=Hours(), description="When the operator can be reached.")
    dialog: Dialog = Field(default=Dialog(), description="How the conversation goes.")
    prompts: Prompts = Field(
        default={}, description='Other words for prompts, such as greeting = "Welcome to Mercy Hospital."'
    )
    recordings: dict[str, Path] = Field(
        default={}, description='Audio files in place of prompts, such as greeting = "welcome.wav".'
    )
    attendants: dict[AttendantName, AttendantSettings] = Field(
        default={},
        max_length=MAX_ATTENDANTS,
        description="Dialled numbers with a language, routes, prompts or listings of their own.",
    )
    calls: Calls = Field(default=Calls(), description="What is kept of calls, and for how long.")
    sip: SipSettings = Field(
        default=SipSettings.model_validate({}), description="Where to listen, whom to answer, what to dial."
    )
    ldap: LdapSettings | None = Field(default=None, description="A directory server to keep in step with.")
    console: ConsoleSettings = Field(default=ConsoleSettings(), description="The web console and its API.")
    log: LogSettings = Field(default=LogSettings(), description="The log, on standard error.")

    @model_validator(mode="after")
    def _prompts_exist(self) -> Self:
        for name in ("", *self.attendants):
            own, prefix = self.for_attendant(name), f"attendants.{name}." if name else ""
            _check_prompts(own, prefix)
            if own.second_language:
                if own.second_language.key in own.keys:
                    raise ValueError(f"{prefix}keys.{own.second_language.key} is second_language.key too")
                if own.second_language.language == own.language:
                    raise ValueError(f"{prefix}second_language.language is the first language too")
                _check_prompts(own.in_second_language(), f"{prefix}second_language.")
        return self

    @model_validator(mode="after")
    def _one_attendant_a_number(self) -> Self:
        owners: dict[str, str] = {}
        for name, attendant in self.attendants.items():
            for number in attendant.dialled:
                if owners.setdefault(number, name) != name:
                    raise ValueError(
                        f"attendants.{owners[number]} and attendants.{name} both answer {number}"
                    )
        return self

    def number_answered(self, *dialled: str) -> str:
        """Of the numbers that a call has had, the first that has an attendant, or else the first."""
        return next(filter(self.attendant_name, dialled), dialled[0])

    def attendant_name(self, dialled: str) -> str:
        """Of the attendant that answers a dialled number. The top level's is empty."""
        return next((name for name, each in self.attendants.items() if dialled in each.dialled), "")

    def for_attendant(self, name: str) -> "Settings":
        """These settings as they hold for one attendant's calls."""
        if not name:
            return self
        own = self.attendants[name]
        language = own.language or self.language
        inherited = self.second_language if language == self.language else None
        tables = {
            key: _overlaid(getattr(self, key), getattr(own, key)) for key in ("routes", "hours", "dialog")
        }
        keys = self.keys if own.keys is None else own.keys
        return self._speaking(language, own).model_copy(
            update=tables | {"second_language": own.second_language or inherited, "keys": keys}
        )

    def in_second_language(self) -> "Settings":
        """These settings as they hold once a caller has chosen `second_language`."""
        assert self.second_language
        spoken = self._speaking(self.second_language.language, self.second_language)
        unoffered = {key: KeyRoute(number=each.number) for key, each in self.keys.items()}
        return spoken.model_copy(update={"second_language": None, "keys": unoffered})

    def _speaking(self, language: str, own: AttendantSettings | SecondLanguage) -> "Settings":
        """A voice, a model, prompts and recordings are in one language, so no other inherits them."""
        base = (
            self
            if language == self.language
            else Settings(voice="espeak" if self.voice == "espeak" else None)
        )
        recordings = {prompt: path for prompt, path in base.recordings.items() if prompt not in own.prompts}
        return self.model_copy(
            update={
                "language": language,
                "voice": own.voice or base.voice,
                "model": own.model or base.model,
                "prompts": base.prompts | own.prompts,
                "recordings": recordings | own.recordings,
                "attendants": {},
            }
        )

    def wording(self) -> Wording:
        return Wording(load_language(self.language), self.prompts)

    def route_numbers(self) -> dict[str, str]:
        """Every number that the settings send callers to, by its key. An attendant's only if it differs."""

        def own(settings: Settings) -> dict[str, str]:
            routes = settings.routes
            found = {
                f"routes.{key}": getattr(routes, key) for key in ("operator", "after_hours", "emergency")
            }
            found |= {f"routes.languages.{code}": number for code, number in routes.languages.items()}
            found |= {f"keys.{key}": each.number for key, each in settings.keys.items()}
            return {key: number for key, number in found.items() if number}

        top = own(self)
        return top | {
            f"attendants.{name}.{key}": number
            for name in self.attendants
            for key, number in own(self.for_attendant(name)).items()
            if number != top.get(key)
        }

    def all_recordings(self) -> dict[str, Path]:
        """By the name of the prompt. That of a key's offer is the key."""
        return self.recordings | {key: each.recording for key, each in self.keys.items() if each.recording}

    def policy(self, now: datetime | None = None, outside: bool = False) -> CallSettings:
        """What the dialog needs of these, for a call that begins now."""
        closed = not self.hours.is_open(now)
        labels = {label for label, who in self.dialog.numbers.items() if who == "all" or not outside}
        second, names = self.second_language, load_language(self.language).names
        return CallSettings(
            operator=self.routes.after_hours if closed else self.routes.operator,
            closed=closed,
            moment=self.hours.moment(now),
            other_language=OtherLanguage(second.key, tuple(names[second.language]), second.language)
            if second
            else None,
            emergency=self.routes.emergency,
            read_numbers=self.dialog.action == "number",
            connect_labels=frozenset(labels),
            read_labels=frozenset(set(self.dialog.read_out) - (self.dialog.numbers.keys() - labels)),
            announced_labels=frozenset(label.replace("desk", "") for label in self.dialog.accept_by_key),
            voicemail=self.routes.voicemail,
            key_routes={key: each.number for key, each in self.keys.items()},
            language_routes=self.routes.languages,
            **self.dialog.model_dump(
                exclude={"action", "barge_in", "numbers", "read_out", "accept_by_key", "pass_words"}
            ),
        )


def _check_prompts(settings: Settings, prefix: str) -> None:
    known = load_language(settings.language).prompts
    for table, names in (("prompts", settings.prompts), ("recordings", settings.recordings)):
        for name in sorted(names.keys() - known.keys()):
            raise ValueError(f"unknown key {prefix}{table}.{name}. {suggestion(name, known)}")
    for name, text in settings.prompts.items():
        if slots(text) != slots(known[name]):
            raise ValueError(f'{prefix}prompts.{name} needs the same {{slots}} as "{known[name]}"')


def _overlaid(base: Table, over: Table) -> Table:
    return base.model_copy(update={key: getattr(over, key) for key in over.model_fields_set})
