"""The names that give callers trouble, and the pronunciations that calls suggest."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.listings import listing_api
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.review.wrong_guesses import SHOWN
from namedial.db.calls.log import Confusion
from namedial.db.calls.people import UNLISTED
from namedial.db.errors import Outdated
from namedial.db.folding import fold
from namedial.db.limits import FIELD_CHARACTERS
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import Proposals, StoredProposal

LEARN = "namedial.app.review.learning:learn"  # by name, as the console must not load the recognizer

router = APIRouter(tags=["Problem names"])


class Mixup(BaseModel):
    """A name is the listing's present one. Its detail, the department and number, tells namesakes apart."""

    wanted_id: int | None
    wanted_identity: str = Field(description="For the filter of calls that has this name.")
    wanted_name: str
    wanted_detail: str
    reached_id: int | None
    reached_identity: str = Field(description="For the filter `listing_identity`.")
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


class ProposalChoice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ipa: str = Field(max_length=FIELD_CHARACTERS)


@router.get("/confusions")
def confusions(site: TheSite) -> Mixups:
    """Names that are often missed or confused."""
    marked, guesses = site.calls.confusions(SHOWN), site.review.wrong_guesses
    pairs = (*marked, *guesses)
    present = site.calls.listed(
        each for pair in pairs for each in (pair.wanted_identity, pair.reached_identity)
    )
    return Mixups(
        marked=[_mixup(each, present) for each in marked],
        wrong_guesses=[_mixup(each, present) for each in guesses],
    )


@router.post("/pronunciations", status_code=202)
@needs("edit")
def listen(site: TheSite) -> Lesson:
    """Start listening to kept calls for how callers really say names."""
    if not site.learning.state.running:
        site.learning.start(LEARN, site.settings)
    return proposals(site)


@router.get("/pronunciations")
def proposals(site: TheSite) -> Lesson:
    """The pronunciations that the last listening proposed, less those that were accepted or dismissed."""
    state = site.learning.state  # read first, so that a lesson that has ended has its proposals
    summary = Proposals(site.store).summary()
    return Lesson(
        running=state.running,
        failure=state.failure,
        proposals=[_learned(*each) for each in _standing(site)],
        **(summary._asdict() if summary else {}),
    )


@router.post("/pronunciations/{listing}/accept", status_code=204)
@needs("edit")
def accept(site: TheSite, store: TheStore, listing: int, choice: ProposalChoice) -> None:
    """Add a proposal to the ways in which the surname is recognized. The voice says it as before."""
    proposal, found = _chosen(site, listing, choice)
    ways = [*found.other_surname_pronunciations, proposal.ipa]
    listing_api.edit_listing(
        site, store, listing, listing_api.ListingFields(other_surname_pronunciations=ways)
    )
    Proposals(site.store).remove(proposal)


@router.post("/pronunciations/{listing}/dismiss", status_code=204)
@needs("edit")
def dismiss(site: TheSite, listing: int, choice: ProposalChoice) -> None:
    """Drop a proposal. It is not made again, and the calls so far teach nothing more of this name."""
    Proposals(site.store).dismiss(_chosen(site, listing, choice)[0])


def detail(listing: Listing) -> str:
    return " · ".join(filter(None, (listing.department, listing.number)))


def _mixup(pair: Confusion, present: dict[str, Listing]) -> Mixup:
    values = pair._asdict()
    for side in ("wanted", "reached"):
        identity = values[f"{side}_identity"]
        if listing := present.get(identity):
            values |= {
                f"{side}_id": listing.id,
                f"{side}_name": listing.name,
                f"{side}_detail": detail(listing),
            }
        else:
            remark = "Not listed" if identity.startswith(UNLISTED) else identity and "Listed no longer"
            values |= {f"{side}_id": None, f"{side}_detail": remark}
    return Mixup(**values)


def _known(listing: Listing) -> list[str]:
    return list(filter(None, (listing.surname_pronunciation, *listing.other_surname_pronunciations)))


def _standing(site: Site) -> list[tuple[StoredProposal, Listing]]:
    """A proposal lapses when its listing goes, gets another surname, or gets that pronunciation."""
    waiting = Proposals(site.store).waiting()
    present = site.calls.listed(each.identity for each in waiting)
    return [
        (each, listing)
        for each in waiting
        if (listing := present.get(each.identity))
        and fold(each.surname) == fold(listing.surname)
        and each.ipa not in _known(listing)
    ]


def _chosen(site: Site, listing_id: int, choice: ProposalChoice) -> tuple[StoredProposal, Listing]:
    for proposal, listing in _standing(site):
        if (listing.id, proposal.ipa) == (listing_id, choice.ipa):
            return proposal, listing
    raise Outdated(
        "This proposal no longer stands, so nothing was changed. The listing has been renamed, "
        "someone has accepted or dismissed it, or a later listening has replaced it."
    )


def _learned(stored: StoredProposal, listing: Listing) -> Learned:
    return Learned(
        listing_id=listing.id,
        name=listing.name,
        detail=detail(listing),
        known=_known(listing),
        sample=(stored.sample_call, stored.sample_turn),
        **{name: getattr(stored, name) for name in ("ipa", "support", "recordings", "calls")},
    )
