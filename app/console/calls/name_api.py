"""The names that give callers trouble, and the pronunciations that calls suggest."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.listings import listing_api
from namedial.app.console.site import TheSite, TheStore
from namedial.app.review.wrong_guesses import SHOWN
from namedial.db.calls.log import Confusion
from namedial.db.folding import fold
from namedial.db.limits import FIELD_CHARACTERS
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import Proposals, StoredProposal

router = APIRouter(tags=["Problem names"])


class Mixup(BaseModel):
    """A name is the listing's present one. Its detail, the department and number, tells namesakes apart."""

    wanted_id: int | None
    wanted_name: str
    wanted_detail: str
    reached_id: int | None
    reached_name: str
    reached_detail: str
    calls: int


class Mixups(BaseModel):
    marked: list[Mixup] = Field(description="Marked calls that did not reach who was wanted.")
    wrong_guesses: list[Mixup] = Field(
        description="Recent calls in which `reached` was offered and declined."
    )


class Learned(BaseModel):
    listing_id: int
    name: str
    detail: str
    ipa: str = Field(description="Accepting it adds it to the listing's `other_surname_pronunciations`.")
    known: list[str] = Field(description="The surname's pronunciations now, beside those of its spelling.")
    support: int = Field(description="The recordings that it fits better than what was expected.")
    recordings: int = Field(description="The calls that were usable.")
    calls: int = Field(description="The calls that asked for the listing.")
    sample: tuple[int, int] = Field(description="The call and the turn of one of them.")


class Lesson(BaseModel):
    running: bool
    failure: str
    finished: datetime | None = None
    calls: int = Field(default=0, description="Recent calls that reached a listing or were marked for one.")
    usable: int = Field(default=0, description="Those with kept audio of the spoken name.")
    proposals: list[Learned]


class Choice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ipa: str = Field(max_length=FIELD_CHARACTERS)


@router.get("/confusions")
def confusions(site: TheSite) -> Mixups:
    """Names that are often missed or confused."""
    marked, guesses = site.calls.confusions(SHOWN), site.review.wrong_guesses
    ids = {each for pair in (*marked, *guesses) for each in (pair.wanted_id, pair.reached_id) if each}
    present = site.calls.present_listings(ids)
    return Mixups(
        marked=[_mixup(each, present) for each in marked],
        wrong_guesses=[_mixup(each, present) for each in guesses],
    )


@router.post("/pronunciations", status_code=202)
@needs("edit")
def listen(site: TheSite) -> Lesson:
    """Start listening to kept calls for how callers really say names."""
    site.learner.start()
    return proposals(site)


@router.get("/pronunciations")
def proposals(site: TheSite) -> Lesson:
    """The pronunciations that the last listening proposed, less those that were accepted or dismissed."""
    running = site.learner.running  # read first, so that a lesson that has ended has its proposals
    stored = Proposals(site.calls.store)
    summary, waiting = stored.summary(), stored.waiting()
    present = site.calls.present_listings({each.listing_id for each in waiting})
    learned = (_learned(each, present[each.listing_id]) for each in waiting if each.listing_id in present)
    return Lesson(
        running=running,
        failure=site.learner.failure,
        proposals=list(filter(None, learned)),
        **(summary._asdict() if summary else {}),
    )


@router.post("/pronunciations/{listing}/accept", status_code=204)
@needs("edit")
def accept(site: TheSite, store: TheStore, listing: int, choice: Choice) -> None:
    """Add a proposal to the ways in which the surname is recognized. The voice says it as before."""
    found = store.get(listing)
    if choice.ipa not in _known(found):
        ways = [*found.other_surname_pronunciations, choice.ipa]
        listing_api.edit_listing(
            site, store, listing, listing_api.ListingFields(other_surname_pronunciations=ways)
        )


@router.post("/pronunciations/{listing}/dismiss", status_code=204)
@needs("edit")
def dismiss(site: TheSite, listing: int, choice: Choice) -> None:
    """Drop a proposal. It is not made again."""
    Proposals(site.calls.store).dismiss(listing, choice.ipa)


def detail(listing: Listing) -> str:
    return " · ".join(filter(None, (listing.department, listing.number)))


def _mixup(pair: Confusion, present: dict[int, Listing]) -> Mixup:
    values = pair._asdict()
    for side in ("wanted", "reached"):
        if listing := present.get(values[f"{side}_id"]):
            values |= {f"{side}_name": listing.name, f"{side}_detail": detail(listing)}
        else:
            values[f"{side}_detail"] = "Listed no longer" if values[f"{side}_id"] else ""
    return Mixup(**values)


def _known(listing: Listing) -> list[str]:
    return list(filter(None, (listing.surname_pronunciation, *listing.other_surname_pronunciations)))


def _learned(stored: StoredProposal, listing: Listing) -> Learned | None:
    """None once it is accepted, or the listing has another surname."""
    if stored.ipa in _known(listing) or fold(stored.surname) != fold(listing.surname):
        return None
    return Learned(
        name=listing.name,
        detail=detail(listing),
        known=_known(listing),
        sample=(stored.sample_call, stored.sample_turn),
        **{name: value for name, value in stored._asdict().items() if name in Learned.model_fields},
    )
