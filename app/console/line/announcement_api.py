"""Temporary announcements."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import InputError
from namedial.db.announcements import EVERY_ATTENDANT, MAIN_LINE, Announcement, Announcements
from namedial.db.listings.store import Store

router = APIRouter(tags=["Announcements"])

LAST_YEAR = 2999
ATTENDANT = r"^[\w() -]*$"


class NewAnnouncement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: str
    ends: datetime = Field(description="With no offset, it is in the time zone of the settings.")
    attendant: str = Field(
        default=EVERY_ATTENDANT, description=f"Empty for all that have none of their own, or `{MAIN_LINE}`."
    )


@router.get("/announcements")
def running_announcements(store: TheStore) -> list[Announcement]:
    """Those that callers hear now."""
    return Announcements(store).running()


@router.put("/announcements")
def announce(site: TheSite, store: TheStore, new: NewAnnouncement) -> Announcement:
    """Have new calls hear a text until it ends. It replaces that attendant's last one."""
    return put(site, store, new)


@router.delete("/announcements", status_code=204)
def end_announcement(store: TheStore, attendant: Annotated[str, Query(pattern=ATTENDANT)] = "") -> None:
    """End one now."""
    Announcements(store).end(attendant)


def put(site: Site, store: Store, new: NewAnnouncement, shown: list[str] | None = None) -> Announcement:
    site.settings_of(new.attendant)
    if not datetime.now().year - 1 <= new.ends.year <= LAST_YEAR:
        raise InputError("Check the year of the end.")
    ends = new.ends if new.ends.tzinfo else new.ends.replace(tzinfo=site.settings.hours.timezone).astimezone()
    return Announcements(store).put(new.text, ends, new.attendant, shown)
