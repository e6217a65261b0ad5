"""The requests that the line did not meet, and making a sentence an example of a listing."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.site import TheSite, TheStore
from namedial.app.review.unmet_requests import unmet_requests
from namedial.db.limits import FIELD_CHARACTERS
from namedial.db.listings.search import services

router = APIRouter(tags=["Requests"])


class Sentence(BaseModel):
    call: int
    turn: int
    started: datetime
    words: str


class ServiceName(BaseModel):
    id: int
    name: str


class AlikeSentences(BaseModel):
    sentences: list[Sentence] = Field(description="The most typical comes first.")
    suggested: list[ServiceName] = Field(description="Those marked as wanted, then the nearest in meaning.")


class Unmet(BaseModel):
    groups: list[AlikeSentences]
    services: list[ServiceName] = Field(description="All that can be found by meaning.")


class NewExample(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    sentence: str = Field(min_length=1, max_length=FIELD_CHARACTERS)


@router.get("/requests")
@needs("view", "hear")
def requests(site: TheSite) -> Unmet:
    """What the callers of the latest failed calls asked for in their own words, grouped by meaning."""
    known = services(site.store)
    groups = [
        AlikeSentences(
            sentences=[Sentence(**each._asdict()) for each in group.requests],
            suggested=[ServiceName(id=each.id, name=each.name) for each in group.suggested],
        )
        for group in unmet_requests(site.calls, known, site.settings.language)
    ]
    return Unmet(groups=groups, services=[ServiceName(id=each.id, name=each.name) for each in known])


@router.post("/listings/{listing}/examples", status_code=204)
@needs("edit")
def add_example(store: TheStore, listing: int, example: NewExample) -> None:
    """Add a sentence to those by whose meaning the listing is found."""
    store.edit(listing, examples=[*store.get(listing).examples, example.sentence])
