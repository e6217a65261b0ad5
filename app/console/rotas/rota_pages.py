"""Who is on call, and the forms that change it."""

from datetime import date, datetime, time
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile

from namedial.app.console.access.roles import needs
from namedial.app.console.rendering import onward, page
from namedial.app.console.rotas import rota_api
from namedial.app.console.rotas.rota_api import FollowedCalendar, NewRole, NewShift, RoleChanges, TitleMeaning
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import InputError
from namedial.db.errors import Outdated
from namedial.db.listings.listing import DESK, HOME, MOBILE, PAGER

router = APIRouter()

NUMBERS = (DESK, MOBILE, PAGER, HOME)
SAVED = "Saved. New calls go by it within seconds."

Text = Annotated[str, Form(max_length=600)]
Title = Annotated[str, Form(max_length=256)]
Tick = Annotated[bool, Form()]
Shown = Annotated[str | None, Form(description="The `entries_version` that the page showed.")]


@router.get("/rotas")
def role_list(request: Request, site: TheSite) -> Response:
    return page(request, "rotas.html", roles=rota_api.all_roles(site), NUMBERS=NUMBERS)


@router.post("/rotas")
@needs("edit")
def add(
    request: Request, site: TheSite, store: TheStore, name: Text, number: Text = DESK, public: Tick = False
) -> Response:
    role = rota_api.add_role(site, store, NewRole(name=name, number=number, public=public))
    return onward(
        request, f"/rotas/{role.id}", "The role is added. Now enter its shifts, or give it a calendar."
    )


@router.get("/rotas/{role}")
def role_page(request: Request, site: TheSite, role: int) -> Response:
    return page(request, "rota.html", role=rota_api.one_role(site, role), NUMBERS=NUMBERS)


@router.post("/rotas/{role}")
@needs("edit")
def change(
    request: Request,
    site: TheSite,
    store: TheStore,
    role: int,
    version: Text,
    number: Text,
    day_starts: Annotated[time, Form()],
    second: Text = "",
    events: Text = "",
    public: Tick = False,
) -> Response:
    changes = RoleChanges(number=number, second=second, public=public, events=events, day_starts=day_starts)
    rota_api.change_role(site, store, role, changes, version)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/remove")
@needs("edit")
def remove(request: Request, site: TheSite, store: TheStore, role: int, shown: Shown = None) -> Response:
    rota_api.remove_role(store, _as_shown(site, role, shown))
    return onward(request, "/rotas", "The role is deleted.")


@router.post("/rotas/{role}/calendar")
def follow(
    request: Request,
    site: TheSite,
    store: TheStore,
    role: int,
    version: Text,
    stale_hours: Annotated[float, Form()],
    calendar: Annotated[str, Form()] = "",
    renewed: Tick = False,
    drop: Tick = False,
) -> Response:
    """The form never holds the present address, so an empty field keeps it."""
    followed = FollowedCalendar(
        calendar="" if drop else calendar or None, stale_hours=stale_hours, renewed=renewed
    )
    rota_api.follow_calendar(site, store, role, followed, version)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/upload")
@needs("edit")
def upload(
    request: Request, site: TheSite, store: TheStore, role: int, version: Text, file: UploadFile
) -> Response:
    rota_api.upload_calendar(site, store, role, file, version)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/shifts")
@needs("edit")
def add_shift(
    request: Request,
    site: TheSite,
    store: TheStore,
    role: int,
    person: Text,
    starts: Annotated[datetime, Form()],
    ends: Annotated[datetime, Form()],
    every_days: Annotated[int, Form(ge=0)] = 0,
    last_day: Annotated[date | None, Form()] = None,
) -> Response:
    new = NewShift(person=person, starts=starts, ends=ends, every_days=every_days, last_day=last_day)
    rota_api.add_shift(site, store, role, new)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/shifts/{shift}/remove")
@needs("edit")
def remove_shift(request: Request, store: TheStore, role: int, shift: str, repeats: Tick = False) -> Response:
    rota_api.remove_shift(store, role, shift, repeats)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/titles")
@needs("edit")
def mean_title(
    request: Request,
    site: TheSite,
    store: TheStore,
    role: int,
    title: Title,
    person: Text = "",
    ignore: Tick = False,
    shown: Shown = None,
) -> Response:
    if not (person or ignore):
        raise InputError("Name the person whom this title means.")
    meaning = TitleMeaning(title=title, person="" if ignore else person)
    rota_api.mean_title(store, _as_shown(site, role, shown), meaning)
    return onward(request, f"/rotas/{role}", SAVED)


@router.post("/rotas/{role}/titles/forget")
@needs("edit")
def forget_title(
    request: Request, site: TheSite, store: TheStore, role: int, title: Text, shown: Shown = None
) -> Response:
    rota_api.forget_title(store, _as_shown(site, role, shown), title)
    return onward(request, f"/rotas/{role}", SAVED)


def _as_shown(site: Site, role: int, shown: str | None) -> int:
    if shown not in (None, rota_api.one_role(site, role).entries_version):
        raise Outdated("Nothing was done, as this rota has changed meanwhile. Load the page again.")
    return role
