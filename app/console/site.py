"""Everything that pages and the API work with."""

from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Self

from fastapi import Depends, Request

from namedial.app.console.access.accounts import Accounts
from namedial.app.console.access.sessions import Attempts, Sessions
from namedial.app.console.imports import Imports
from namedial.app.console.learning import Learner
from namedial.app.console.line.standing import Desk
from namedial.app.console.review import Review
from namedial.app.settings import Settings
from namedial.db.calls import CallLog
from namedial.db.store import Store

if TYPE_CHECKING:
    from namedial.telephony.voice.speaker import Voice


class Site:
    """A context manager. The calls are in the database of the settings, or else with the listings."""

    def __init__(self, settings: Settings, listings_url: str | None, desk: Desk) -> None:
        self.settings = settings
        self.desk = desk
        self.accounts = Accounts(settings.console.accounts_path)
        self.sessions = Sessions()
        self.attempts = Attempts()
        self._stack = ExitStack()
        self.store = self._stack.enter_context(Store.open(listings_url))
        calls_url = settings.db or listings_url
        apart = calls_url != listings_url
        self.calls = CallLog(self._stack.enter_context(Store.open(calls_url)) if apart else self.store)
        self.review = Review(self.calls)
        self.learner = Learner(listings_url, calls_url, settings)
        self.imports = Imports(listings_url, settings.language)
        self._stack.callback(self.imports.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @cached_property
    def voice(self) -> "Voice":
        """A second copy of the server's, loaded when a name is first heard."""
        from namedial.telephony.voice.speaker import Voice

        return Voice.load(self.settings.language, self.settings.voice)


async def _site(request: Request) -> Site:
    return request.app.state.site


TheSite = Annotated[Site, Depends(_site)]
