"""The names that give callers trouble."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from namedial.app.console.access.roles import needs
from namedial.app.console.learning import Learned, Lesson
from namedial.app.console.review import SHOWN
from namedial.app.console.site import TheSite
from namedial.db.errors import NotFound

router = APIRouter(tags=["Problem names"])


class Mixup(BaseModel):
    wanted_id: int | None
    wanted_name: str
    reached_id: int | None
    reached_name: str
    calls: int


class Mixups(BaseModel):
    marked: list[Mixup] = Field(description="Marked calls that did not reach who was wanted.")
    wrong_guesses: list[Mixup] = Field(
        description="Recent calls in which `reached` was offered and declined."
    )


@router.get("/confusions")
def confusions(site: TheSite) -> Mixups:
    """Names that are often missed or confused."""
    return Mixups(
        marked=[Mixup(**each._asdict()) for each in site.calls.confusions(SHOWN)],
        wrong_guesses=[Mixup(**each._asdict()) for each in site.review.wrong_guesses],
    )


@router.post("/pronunciations", status_code=202)
@needs("edit")
def listen(site: TheSite) -> Lesson:
    """Start listening to kept calls for how callers really say names."""
    site.learner.start()
    return site.learner.lesson


@router.get("/pronunciations")
def proposals(site: TheSite) -> Lesson:
    """The pronunciations that the last listening proposed, less those that were accepted."""

    def is_open(learned: Learned) -> bool:
        try:
            return site.store.get(learned.listing_id).surname_pronunciation != learned.ipa
        except NotFound:
            return False

    lesson = site.learner.lesson
    return lesson.model_copy(update={"proposals": list(filter(is_open, lesson.proposals))})
