"""Listings: find, add and edit them, and their recorded names."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.imports.uploads import save_upload
from namedial.app.console.site import Site, TheSite, TheStore
from namedial.app.errors import MISTAKES, InputError
from namedial.app.listing_input import check_pronunciation, read_recording
from namedial.db.errors import NotFound
from namedial.db.limits import FIELD_CHARACTERS
from namedial.db.listings import search
from namedial.db.listings.fields import plain_values, pronunciations_in
from namedial.db.listings.listing import Listing
from namedial.db.paging import LARGEST_PAGE, Page

router = APIRouter(tags=["Listings"])

Text = Annotated[str, Query(max_length=FIELD_CHARACTERS)]


class ListingFields(BaseModel):
    """An edit changes only the fields that it gives."""

    model_config = ConfigDict(extra="forbid")

    surname: str = Field(default="", description="Or the name of a service.")
    given: str = ""
    number: str | None = None
    department: str = ""
    city: str = ""
    hidden: bool = False
    announce: bool = Field(default=True, description="Whether callers may hear the number.")
    public: bool = Field(default=True, description="Whether outside callers may ask for it.")
    service: bool = False
    aliases: list[str] = []
    nicknames: list[str] = []
    surname_pronunciation: str = Field(default="", description="A respelling, such as shiv-AWN, or IPA.")
    given_pronunciation: str = ""
    weight: float = 1.0
    title: str = Field(default="", description="Said before the name, such as Dr.")
    site: str = Field(default="", description="A campus or building.")
    numbers: dict[str, str] = Field(
        default={}, description='Beside the main one, by label: {"mobile": "5550100"}. Replaces them all.'
    )
    message: str = Field(default="", description="Said to whoever asks. With no number it is all they get.")
    hours: list[str] = Field(default=[], description='Such as ["mon-fri 08:00-17:00"]. None: always open.')
    closed_number: str | None = Field(default=None, description="Dialled outside the hours.")
    closed_message: str = Field(default="", description="Said outside the hours.")
    other_surname_pronunciations: list[str] = Field(default=[], description="Recognized, but not spoken.")
    other_given_pronunciations: list[str] = []
    job_title: str = Field(default="", description="Such as Cardiologist. Tells namesakes apart.")
    examples: list[str] = Field(default=[], description="Sentences of callers who want this listing.")
    accept_by_key: bool = Field(default=False, description="Whoever answers takes the call with a key.")
    number_label: str = Field(
        default="",
        description="Such as mobile, where the main number is no desk number. It is then not read out.",
    )
    doubtful_number: str = Field(
        default="",
        description="As the source wrote a number that is not dialled. Setting `number` clears it.",
    )


class StoredListing(ListingFields):
    id: int
    identity: str = Field(description="By which stored calls refer to it. It never changes.")
    recorded: bool = Field(description="Whether a recorded name is played in place of the voice.")


@router.get("/listings")
def find_listings(
    site: TheSite,
    q: Text = "",
    similar: Annotated[bool, Query(description="Forgive typing errors. Slower, and one page only.")] = False,
    after: Annotated[str | None, Query(description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 50,
) -> Page[StoredListing]:
    """Listings whose name, in either order, or number begins with `q`. Hidden ones too."""
    if similar:
        return Page([_shown(listing) for listing in search.lookup(site.store, q, limit).listings])
    found = search.search(site.store, q, after=after, limit=limit)
    return Page([_shown(listing) for listing in found.items], found.next)


@router.post("/listings", status_code=201)
@needs("edit")
def add_listing(site: TheSite, store: TheStore, fields: ListingFields) -> StoredListing:
    """Add a listing that belongs to no source."""
    return _shown(store.add(Listing(**readable(site, fields.model_dump()))))


@router.get("/listings/{listing}")
def get_listing(site: TheSite, listing: int) -> StoredListing:
    """One listing."""
    return _shown(site.store.get(listing))


@router.patch("/listings/{listing}")
@needs("edit")
def edit_listing(site: TheSite, store: TheStore, listing: int, fields: ListingFields) -> StoredListing:
    """Edit, respell or hide a listing. Edits survive imports. A new name drops the sound of the old one."""
    return _shown(store.edit(listing, **readable(site, fields.model_dump(exclude_unset=True))))


@router.delete("/listings/{listing}", status_code=204)
@needs("edit")
def remove_listing(store: TheStore, listing: int) -> None:
    """Delete a listing that was added by hand."""
    store.remove(listing)


@router.delete("/listings/{listing}/edits")
@needs("edit")
def revert_listing(store: TheStore, listing: int) -> StoredListing:
    """Undo all edits, so that the listing follows its source again. This deletes its recorded name."""
    return _shown(store.revert(listing))


@router.get("/listings/{listing}/recording", response_class=Response)
def get_recording(site: TheSite, listing: int) -> Response:
    """The recorded name, as WAV."""
    if (wav := site.store.recording(site.store.get(listing).recording)) is None:
        raise NotFound("This listing has no recorded name.")
    return Response(wav, media_type="audio/wav")


@router.put("/listings/{listing}/recording")
@needs("edit")
def set_recording(store: TheStore, listing: int, file: UploadFile) -> StoredListing:
    """Upload a recorded name, as an audio file of up to 10 seconds."""
    return _shown(store.set_recording(listing, uploaded_recording(file)))


@router.delete("/listings/{listing}/recording")
@needs("edit")
def remove_recording(store: TheStore, listing: int) -> StoredListing:
    """Let the voice say the name again."""
    return _shown(store.set_recording(listing, None))


def uploaded_recording(file: UploadFile) -> bytes | None:
    ending = re.search(r"\.\w{1,9}$", file.filename or "", re.ASCII)  # it tells a format that has no header
    with TemporaryDirectory(prefix="namedial-") as folder:
        save_upload(file.file, path := Path(folder, f"recording{ending[0] if ending else ''}"))
        try:
            return read_recording(str(path))
        except MISTAKES as error:
            raise InputError(str(error).replace(str(path), "The recording")) from None


def readable(site: Site, fields: dict[str, Any]) -> dict[str, Any]:
    for text in pronunciations_in(fields):
        check_pronunciation(text, site.settings.language)
    return fields


def _shown(listing: Listing) -> StoredListing:
    return StoredListing(
        id=listing.id, identity=listing.identity, recorded=bool(listing.recording), **plain_values(listing)
    )
