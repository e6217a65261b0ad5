"""A listing: someone or something that a caller can ask for."""

from collections.abc import Iterator
from typing import NamedTuple


class Listing(NamedTuple):
    """Text is in Unicode NFC, and empty where it is not known.

    A service, such as "Radiology", has its name in `surname` and no given name.
    """

    surname: str
    given: str = ""
    number: str | None = None  # digits with an optional leading +, or a sip: URI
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
    recording: str = ""  # names the recorded name in the store, and changes with its audio
    id: int = 0  # stable across imports and never used again; a file's listings count from 1

    @property
    def name(self) -> str:
        """As it is said and shown: "Anna Meyer"."""
        return f"{self.given} {self.surname}" if self.given else self.surname

    def names(self) -> Iterator[tuple[str, str]]:
        """Each surname and given name that it may be asked for by, its own first."""
        for surname in (self.surname, *self.aliases):
            for given in (self.given, *self.nicknames):
                yield surname, given
