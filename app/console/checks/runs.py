"""What a check and test calls have in common: a run, whose result holds for what it was given."""

from datetime import datetime
from typing import NamedTuple, Self

from pydantic import BaseModel, Field

from namedial.app.runtime.jobs import JobState
from namedial.app.settings.site import Settings
from namedial.db.listings.store import Store
from namedial.db.rotas.troubles import look_ahead


class RunBasis(NamedTuple):
    """Take it before reading the listings, so that a change in between makes the result outdated."""

    revision: str  # of the listings
    lapses: list[tuple[int, str, str]]  # of the rotas, whose own revisions change whenever a calendar is read
    settings: Settings

    @classmethod
    def of(cls, store: Store, settings: Settings) -> Self:
        troubles = (
            each for outlook in look_ahead(store, settings.hours.timezone) for each in outlook.troubles
        )
        return cls(store.revision(), [(each.role_id, each.cause, each.title) for each in troubles], settings)


class RunStatus(BaseModel):
    run: int = Field(description="The number of the latest run, by which only that one is stopped.")
    running: bool
    failure: str = Field(description="Why the last run gave no result.")
    finished: datetime | None
    outdated: bool = Field(default=False, description="The listings or the rotas have changed since.")
    settings_changed: bool = Field(default=False, description="The settings have changed since.")

    @classmethod
    def of(cls, state: JobState, store: Store, settings: Settings) -> Self:
        status = cls(run=state.run, running=state.running, failure=state.failure, finished=state.finished)
        if state.result:
            then, now = state.result.basis, RunBasis.of(store, settings)
            status.outdated = (then.revision, then.lapses) != (now.revision, now.lapses)
            status.settings_changed = then.settings != now.settings
        return status
