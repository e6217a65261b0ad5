"""Names and announcements in the line's voice, before or after they are saved."""

import io
from typing import Annotated

import soundfile
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from namedial.app.console.site import Site, TheSite
from namedial.app.errors import InputError
from namedial.app.listing_input import check_pronunciation
from namedial.db.limits import MESSAGE_CHARACTERS
from namedial.db.listings.fields import checked
from namedial.db.listings.listing import Listing
from namedial.db.listings.renaming import with_obsolete_dropped
from namedial.telephony.line import RATE, Samples

router = APIRouter(tags=["Hearing the voice"], default_response_class=Response)


class TriedName(BaseModel):
    title: str | None = None
    given: str | None = None
    surname: str | None = None
    service: bool | None = None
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
    return _spoken_name(site, Listing(**checked({"surname": ""} | tried.model_dump(exclude_none=True))))


@router.get("/announcements/voice")
def hear_announcement(
    site: TheSite, text: Annotated[str, Query(max_length=MESSAGE_CHARACTERS)], attendant: str = ""
) -> Response:
    """A text in an attendant's voice, as WAV."""
    if not any(map(str.isalnum, text)):
        raise InputError("Type the text first.")
    return _wav(site.voice(attendant).say(text))


def _spoken_name(site: Site, listing: Listing) -> Response:
    from namedial.app.engine.announcer import VoiceAnnouncer

    for _, text in listing.pronunciations():  # the line would pass over one that it cannot read
        check_pronunciation(text, site.settings.language)
    return _wav(VoiceAnnouncer(site.voice(), site.settings.wording(), {}).say_name(listing))


def _wav(samples: Samples) -> Response:
    wav = io.BytesIO()
    soundfile.write(wav, samples, RATE, format="WAV")
    return Response(wav.getvalue(), media_type="audio/wav")
