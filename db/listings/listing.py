"""A listing: someone or something that a caller can ask for."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Any, NamedTuple

from namedial.db.listings.opening_hours import Moment, is_open

# The labels that importers give to numbers. An operator may make up others.
DESK, MOBILE, PAGER, HOME, OTHER = LABELS = ("desk", "mobile", "pager", "home", "other")
UNKNOWN = "unknown"  # of a main number that may be a mobile: the release that imported it kept no label


class ListingKind(StrEnum):
    PERSON = "person"
    SERVICE = "service"
    MESSAGE = "message"  # says something, and connects to no one


class Listing(NamedTuple):
    """Text is in Unicode NFC, and empty where it is not known.

    A service, such as "Radiology", has its name in `surname` and no given name.
    """

    surname: str
    given: str = ""
    number: str | None = None  # the main one: digits with an optional leading +, or a sip: URI
    department: str = ""
    city: str = ""
    hidden: bool = False  # never offered or revealed to a caller
    announce: bool = True  # False: connect, but never say the number
    public: bool = True  # False: hidden from outside callers
    service: bool = False  # a department or service, not a person
    aliases: tuple[str, ...] = ()  # former surnames, and other names of a service
    nicknames: tuple[str, ...] = ()  # other given names
    surname_pronunciation: str = ""  # a respelling ("shiv-AWN") or IPA
    given_pronunciation: str = ""
    weight: float = 1.0  # a count, or any other measure of how often it is asked for
    title: str = ""  # said before the name: "Dr."
    site: str = ""  # a campus or building
    numbers: tuple[tuple[str, str], ...] = ()  # beside the main one, by label: (("mobile", "+1303..."),)
    message: str = ""  # said to whoever asks for it, before any transfer
    hours: tuple[str, ...] = ()  # "mon-fri 08:00-17:00"; none means always open
    closed_number: str | None = None  # takes the place of `number` outside the hours
    closed_message: str = ""  # takes the place of `message` outside the hours
    other_surname_pronunciations: tuple[str, ...] = ()  # recognized too, but never spoken
    other_given_pronunciations: tuple[str, ...] = ()
    job_title: str = ""  # tells namesakes apart: "Cardiologist"
    examples: tuple[str, ...] = ()  # sentences of callers who want it: "I have a question about my bill"
    accept_by_key: bool = False  # whoever answers hears who calls, and takes the call with a key
    number_label: str = ""  # set where the main number stands in for a desk number: "mobile"
    doubtful_number: str = ""  # as the source wrote a main number that is not to be dialled
    recording: str = ""  # names the recorded name in the store, and changes with its audio
    identity: str = ""  # given by the store, and the same in any database: see identity.py
    id: int = 0  # stable across imports and never used again; a file's listings count from 1

    @property
    def name(self) -> str:
        """As it is said and shown: "Anna Meyer"."""
        return f"{self.given} {self.surname}" if self.given else self.surname

    @property
    def kind(self) -> ListingKind:
        if self.message and not self.number:
            return ListingKind.MESSAGE
        return ListingKind.SERVICE if self.service else ListingKind.PERSON

    @property
    def has_meaning(self) -> bool:
        """Whether a described need can lead here. A person needs examples: "I need something notarized"."""
        return not self.hidden and (self.kind is not ListingKind.PERSON or bool(self.examples))

    @property
    def location(self) -> str:
        return self.site or self.city

    def names(self) -> Iterator[tuple[str, str]]:
        """Each surname and given name that it may be asked for by, its own first."""
        for surname in (self.surname, *self.aliases):
            for given in (self.given, *self.nicknames):
                yield surname, given

    def pronunciations(self) -> Iterator[tuple[str, str]]:
        """Every way to say one of its names that an operator gave, as the name and the respelling or IPA."""
        for text in (self.surname_pronunciation, *self.other_surname_pronunciations):
            if text:
                yield self.surname, text
        for text in (self.given_pronunciation, *self.other_given_pronunciations):
            if text and self.given:
                yield self.given, text

    def labelled(self, label: str) -> str | None:
        return dict(self.numbers).get(label) or (self.number if label == self.number_label else None)

    def label_of(self, number: str | None) -> str:
        """Of one of its numbers, without a count: "mobile". Empty for one that anybody may hear."""
        if number == self.number:
            return self.number_label
        labels = (label for label, each in self.numbers if each == number != self.closed_number)
        return next(labels, "").rstrip("0123456789 ")

    def is_open(self, moment: Moment) -> bool:
        return not self.hours or is_open(self.hours, moment)


def frozen(value: Any) -> Any:
    """A field's value as JSON gives it back, with tuples again for its lists."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value
