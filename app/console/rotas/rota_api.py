"""Roles, such as the cardiologist on call, and their rotas."""

import hashlib
from collections import Counter
from datetime import UTC, date, datetime, time
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.runtime.jobs import run_job
from namedial.db.errors import NotFound
from namedial.db.listings.search import listing_named
from namedial.db.listings.store import Store
from namedial.db.rotas import editing
from namedial.db.rotas.duty import DutyNumber, Lapse, Stretch
from namedial.db.rotas.following import Reader, read_calendar
from namedial.db.rotas.role import READ_SECONDS, DutyRole, Shift
from namedial.db.rotas.store import Roles
from namedial.db.rotas.troubles import RoleOutlook, Trouble, cause_of, look_ahead

router = APIRouter(tags=["Rotas"])

Person = Annotated[str, Field(max_length=600, description="A listing's exact name, or its id as `#12`.")]
Title = Annotated[str, Field(max_length=256, description="Of the calendar's events.")]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class RoleChanges(_Request):
    number: str | None = Field(default=None, description="The label of the person's number to dial.")
    second: Person | None = Field(default=None, description="The second in line. Empty for none.")
    public: bool | None = Field(default=None, description="Whether outside callers may ask for it.")
    events: str | None = Field(default=None, description="Only events with these words in their title count.")
    day_starts: time | None = Field(default=None, description="When an all-day event takes over.")


class NewRole(RoleChanges):
    name: str


class FollowedCalendar(_Request):
    calendar: str | None = Field(
        default=None, description="An address, or a file on the server. Empty for none."
    )
    stale_hours: float | None = Field(default=None, description="How long the last copy counts.")
    renewed: bool | None = Field(default=None, description="The file is as old as its last change.")


class NewShift(_Request):
    person: Person
    starts: datetime = Field(description="With no offset, it is in the time zone of the settings.")
    ends: datetime
    every_days: int = Field(default=0, ge=0, description="Repeat it after so many days.")
    last_day: date | None = Field(default=None, description="On which a repeat may start.")


class TitleMeaning(_Request):
    title: Title
    person: Person = Field(default="", description="Whom it means. Empty if such events are not shifts.")


class EnteredShift(BaseModel):
    id: str
    starts: datetime
    ends: datetime
    person: str
    author: str
    repeats: int = Field(description="The later shifts that were entered with it.")


class Duty(BaseModel):
    starts: datetime
    ends: datetime
    person: str = Field(description="Empty if callers go to the operator.")
    listing_id: int | None
    lapse: Lapse | None
    why: str = Field(description="The lapse in words.")


class RoleView(BaseModel):
    id: int = Field(description="Its listing's.")
    name: str
    public: bool
    hidden: bool
    number: str
    second: str
    calendar: str = Field(description="Of an address, only the host.")
    uploaded: bool
    events: str
    day_starts: time
    stale_hours: float
    renewed: bool
    refreshed: datetime | None
    meanings: dict[str, str] = Field(description="Whom titles mean. Empty for those that are not shifts.")
    duties: list[Duty] = Field(description="From now, for two weeks.")
    shifts: list[EnteredShift]
    troubles: list[Trouble]
    version: str

    @property
    def entries_version(self) -> str:
        """Changes with its settings, its titles and the shifts that were entered here."""
        return hashlib.sha256(ascii((self.version, self.meanings, self.shifts)).encode()).hexdigest()[:16]


@router.get("/rotas")
def all_roles(site: TheSite) -> list[RoleView]:
    """Every role, with who has the duty and what will go wrong."""
    return [_view(site.store, each) for each in look_ahead(site.store, site.settings.hours.timezone)]


@router.get("/rotas/{role}")
def one_role(site: TheSite, role: int) -> RoleView:
    """One role."""
    for each in look_ahead(site.store, site.settings.hours.timezone):
        if each.role.listing.id == role:
            return _view(site.store, each)
    raise NotFound(f"There is no role {role}.")


@router.post("/rotas", status_code=201)
@needs("edit")
def add_role(site: TheSite, store: TheStore, new: NewRole) -> RoleView:
    """Add a role. Unless it is `public`, only inside callers reach it."""
    return one_role(site, editing.add_role(store, read=_reader(site), **_chosen(store, new)).listing.id)


@router.patch("/rotas/{role}")
@needs("edit")
def change_role(
    site: TheSite, store: TheStore, role: int, changes: RoleChanges, version: str | None = None
) -> RoleView:
    """Change the fields that are given. With `version`, only if the role is still as it was then."""
    editing.change_role(
        store, Roles(store).get(role), _reader(site), shown=version, **_chosen(store, changes)
    )
    return one_role(site, role)


@router.delete("/rotas/{role}", status_code=204)
@needs("edit")
def remove_role(store: TheStore, role: int) -> None:
    """Delete a role with its shifts."""
    Roles(store).remove(Roles(store).get(role))


@router.put("/rotas/{role}/calendar")
def follow_calendar(
    site: TheSite, store: TheStore, role: int, followed: FollowedCalendar, version: str | None = None
) -> RoleView:
    """Have the server follow an iCalendar address or file. One that cannot be read now is refused."""
    chosen: dict[str, Any] = _chosen(store, followed) | (
        {} if followed.calendar is None else {"uploaded": False}
    )
    editing.change_role(store, Roles(store).get(role), _reader(site), shown=version, **chosen)
    return one_role(site, role)


@router.put("/rotas/{role}/upload")
@needs("edit")
def upload_calendar(
    site: TheSite, store: TheStore, role: int, file: UploadFile, version: str | None = None
) -> RoleView:
    """Take the rota from this iCalendar file, in place of any other calendar."""
    chosen: dict[str, Any] = {"calendar": file.filename or "", "uploaded": True, "upload": file.file.read()}
    editing.change_role(store, Roles(store).get(role), _reader(site), shown=version, **chosen)
    return one_role(site, role)


@router.post("/rotas/{role}/shifts", status_code=201)
@needs("edit")
def add_shift(site: TheSite, store: TheStore, role: int, new: NewShift) -> list[EnteredShift]:
    """Give someone the duty. It overrides the calendar and older shifts."""
    who, zone = (Roles(store).get(role), listing_named(store, new.person)), site.settings.hours.timezone
    return _entered(editing.add_shift(store, *who, new.starts, new.ends, zone, new.every_days, new.last_day))


@router.delete("/rotas/{role}/shifts/{shift}", status_code=204)
@needs("edit")
def remove_shift(store: TheStore, role: int, shift: str, repeats: bool = False) -> None:
    """Remove a shift that was entered here, and with `repeats` its later ones."""
    Roles(store).remove_shift(Roles(store).get(role), shift, repeats)


@router.put("/rotas/{role}/titles", status_code=204)
@needs("edit")
def mean_title(store: TheStore, role: int, meaning: TitleMeaning) -> None:
    """Say whom a title in the calendar means."""
    person = listing_named(store, meaning.person) if meaning.person else None
    editing.mean_title(store, Roles(store).get(role), meaning.title, person)


@router.delete("/rotas/{role}/titles", status_code=204)
@needs("edit")
def forget_title(store: TheStore, role: int, title: Annotated[str, Query(max_length=1000)]) -> None:
    """Take that back."""
    Roles(store).forget(Roles(store).get(role), title)


def _reader(site: Site) -> Reader:
    """In a job, as a calendar's rules may take very long to unfold."""
    return partial(run_job, read_calendar, site.settings.hours.timezone, limit=READ_SECONDS)


def _chosen(store: Store, request: BaseModel) -> dict[str, Any]:
    chosen = request.model_dump(exclude_none=True)
    return chosen | (
        {"second": listing_named(store, chosen["second"]).identity} if chosen.get("second") else {}
    )


def _view(store: Store, outlook: RoleOutlook) -> RoleView:
    role, settings = outlook.role, outlook.role.settings
    people = store.identified([settings.second, *role.meanings.values()])
    names = {identity: f"{each.name} (#{each.id})" for identity, each in people.items()}
    shown: dict[str, Any] = {"second": names.get(settings.second, ""), "calendar": settings.shown_calendar}
    return RoleView(
        **vars(settings) | shown,
        id=role.listing.id,
        name=role.listing.name,
        public=role.listing.public,
        hidden=role.listing.hidden,
        refreshed=_time(role.refreshed) if role.refreshed else None,
        meanings={
            title: each and names.get(each, "someone who has left") for title, each in role.meanings.items()
        },
        duties=[_duty(role, each) for each in outlook.rota.stretches],
        shifts=_entered(Roles(store).entered_shifts(role, outlook.rota.stretches[0].starts)),
        troubles=list(outlook.troubles),
        version=role.version,
    )


def _duty(role: DutyRole, stretch: Stretch) -> Duty:
    starts, ends, holder = _time(stretch.starts), _time(stretch.ends), stretch.holder
    if isinstance(holder, DutyNumber):
        return Duty(
            starts=starts, ends=ends, person=holder.name, listing_id=holder.listing_id, lapse=None, why=""
        )
    return Duty(
        starts=starts, ends=ends, person="", listing_id=None, lapse=holder, why=cause_of(role, stretch)
    )


def _entered(shifts: list[Shift]) -> list[EnteredShift]:
    left, found = Counter(each.entered for each in shifts), []
    for each in shifts:
        left[each.entered] -= 1
        times = {"starts": _time(each.starts), "ends": _time(each.ends), "repeats": left[each.entered]}
        found.append(
            EnteredShift.model_validate(
                times | {"id": each.id, "person": each.written, "author": each.author}
            )
        )
    return found


def _time(moment: float) -> datetime:
    return datetime.fromtimestamp(moment, UTC)
