"""Delete one call, or all calls from a number or about a person."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.site import Site, TheSite
from namedial.db.calls import deletion
from namedial.db.calls.selection import CallDoubt, SelectedCalls, Selection, select_calls

router = APIRouter(tags=["Calls"])


class Whose(BaseModel):
    """Give exactly one."""

    model_config = ConfigDict(extra="forbid")

    caller: str | None = Field(None, max_length=256, description="A caller's whole number, in any form.")
    listing_id: int | None = Field(None, description="A listing that was reached, asked for or marked.")
    name: str | None = Field(None, max_length=256, description="Someone who has left, or was never listed.")


class Deleted(BaseModel):
    deleted: int
    in_doubt: dict[int, CallDoubt] = Field(default={}, description="Calls that were kept, by id, and why.")


@router.delete("/calls")
def delete_calls(site: TheSite, whose: Annotated[Whose, Query()]) -> Deleted:
    """Delete all calls from a number or about a person, with their audio. This cannot be undone."""
    return delete_selected(site, select_calls(site.store, Selection(**whose.model_dump())))


@router.delete("/calls/{call}")
def delete_call(site: TheSite, call: int) -> Deleted:
    """Delete one call, with its audio."""
    return delete_selected(site, SelectedCalls([site.calls.get(call).id], {}))


def delete_selected(site: Site, selected: SelectedCalls) -> Deleted:
    deleted = deletion.delete_calls(site.store, selected.sure, selected.identities)
    site.review.refresh(force=True)
    return Deleted(deleted=deleted, in_doubt=selected.in_doubt)
