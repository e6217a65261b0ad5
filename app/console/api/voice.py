"""Names and announcements in the line's voice, before or after they are saved."""

import io
from typing import TYPE_CHECKING, Annotated

import soundfile
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from namedial.app.console.site import Site, TheSite
from namedial.app.errors import InputError
from namedial.db.fields import checked
from namedial.db.limits import MESSAGE_CHARACTERS
from namedial.db.listing import Listing
from namedial.db.renaming import with_obsolete_dropped
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.telephony.line import RATE

if TYPE_CHECKING:
    from namedial.telephony.voice.speaker import Pronounced

router = APIRouter(tags=["Hearing the voice"], default_response_class=Response)


class TriedName(BaseModel):
    title: str | None = None
    given: str | None = None
    surname: str | None = None
    given_pronunciation: str | None = None
    surname_pronunciation: str | None = None


Tried = Annotated[TriedName, Query()]


@router.get("/listings/{listing}/voice")
def hear_name(site: TheSite, listing: int, tried: Tried) -> Response:
    """A listing's name, as WAV. What is given here is heard as it would be if saved, and is not saved."""
    saved = site.store.get(listing)
    changes = with_obsolete_dropped(saved, checked(tried.model_dump(exclude_none=True)))
    return _spoken_name(site, saved._replace(**changes))


@router.get("/voice")
def hear_new_name(site: TheSite, tried: Tried) -> Response:
    """A name that is not listed yet, as WAV."""
    return _spoken_name(site, Listing(**checked(tried.model_dump())))


@router.get("/announcements/voice")
def hear_announcement(
    site: TheSite, text: Annotated[str, Query(max_length=MESSAGE_CHARACTERS)], attendant: str = ""
) -> Response:
    """A text in an attendant's voice, as WAV."""
    if not any(map(str.isalnum, text)):
        raise InputError("Type the text first.")
    return _spoken(site, attendant, text)


def _spoken_name(site: Site, listing: Listing) -> Response:
    from namedial.telephony.voice.speaker import Pronounced

    def pronounced(name: str, text: str) -> Pronounced:
        return Pronounced(name, to_ipa(text, site.settings.language) if text and name else "")

    given = pronounced(listing.given, listing.given_pronunciation)
    surname = pronounced(listing.surname, listing.surname_pronunciation)
    return _spoken(site, "", listing.title, " ", given, " ", surname)


def _spoken(site: Site, attendant: str, *parts: "str | Pronounced") -> Response:
    wav = io.BytesIO()
    soundfile.write(wav, site.voice(attendant).say(*parts), RATE, format="WAV")
    return Response(wav.getvalue(), media_type="audio/wav")
