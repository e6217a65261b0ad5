"""Everything that pages and the API work with."""

from functools import lru_cache
from typing import Annotated, Self

from fastapi import Depends, Request

from namedial.app.console.access.accounts import Accounts
from namedial.app.console.access.attempts import SignInLimits
from namedial.app.console.access.sessions import Sessions
from namedial.app.console.checks.checking import Checked
from namedial.app.console.checks.written_calls import TriedFile
from namedial.app.console.imports.uploads import Imports
from namedial.app.console.once import Once
from namedial.app.console.server_link import ServerLink
from namedial.app.console.shown_database import ShownDatabase
from namedial.app.errors import InputError
from namedial.app.review.wrong_guesses import Review
from namedial.app.runtime.jobs import Job
from namedial.app.settings.site import Settings
from namedial.db.announcements import MAIN_LINE
from namedial.db.author import Author
from namedial.db.calls.log import CallLog
from namedial.db.listings.store import Store
from namedial.telephony.voice.speaker import Voice


class Site:
    """A context manager."""

    def __init__(self, settings: Settings, link: ServerLink) -> None:
        self.settings = settings
        self.server = link
        self.accounts = Accounts(settings.console.accounts_path)
        self.sessions = Sessions()
        self.sign_in_limits = SignInLimits()
        self.store = Store.open(settings.db)
        self.shown = ShownDatabase.of(settings, self.store)
        self.calls = CallLog(self.store)
        self.review = Review(self.calls)
        self.check = Job[Checked]()
        self.test_calls = Job[TriedFile]()
        self.learning = Job[None]()
        self.once = Once()
        self.imports = Imports(settings.db, settings.language)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.imports.close()
        self.store.close()

    def settings_of(self, attendant: str) -> Settings:
        attendant = "" if attendant == MAIN_LINE else attendant
        if attendant and attendant not in self.settings.attendants:
            raise InputError(f"The settings have no attendant {attendant[:80]!r}.")
        return self.settings.for_attendant(attendant)

    def voice(self, attendant: str = "") -> Voice:
        """A second copy of the server's, loaded when it is first heard."""
        settings = self.settings_of(attendant)
        return _voice(settings.language, settings.voice)


@lru_cache(maxsize=2)
def _voice(language: str, name: str | None) -> Voice:
    return Voice.load(language, name)


async def _site(request: Request) -> Site:
    return request.app.state.site


async def _store(request: Request) -> Store:
    author = Author(request.state.account.name, "console" if request.state.session else "api")
    return request.app.state.site.store.by(author)


async def _may_hear(request: Request) -> bool:
    return request.state.account.may("hear")


MayHear = Annotated[bool, Depends(_may_hear)]  # callers' audio, and so their words
TheSite = Annotated[Site, Depends(_site)]
TheStore = Annotated[Store, Depends(_store)]  # the listings, changed in the name of whoever asks
