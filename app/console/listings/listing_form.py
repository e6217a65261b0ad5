"""What a browser sends from a listing's form."""

from itertools import zip_longest
from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BeforeValidator, ConfigDict

from namedial.app.console.listings.listing_api import ListingFields
from namedial.app.errors import InputError
from namedial.db.listings.fields import FIELDS

Lines = Annotated[list[str], BeforeValidator(lambda texts: [n for text in texts for n in text.splitlines()])]


class ListingForm(ListingFields):
    """A browser sends nothing for a box that is not ticked."""

    model_config = ConfigDict(extra="ignore")

    announce: bool = False
    public: bool = False
    aliases: Lines = []  # noqa: RUF012 (pydantic copies defaults)
    nicknames: Lines = []  # noqa: RUF012
    examples: Lines = []  # noqa: RUF012
    hours: Lines = []  # noqa: RUF012
    other_surname_pronunciations: Lines = []  # noqa: RUF012
    other_given_pronunciations: Lines = []  # noqa: RUF012
    label: list[str] = []  # noqa: RUF012
    labelled_number: list[str] = []  # noqa: RUF012
    file: UploadFile | None = None
    drop_recording: bool = False
    then: Literal["", "hide", "offer"] = ""  # the button that was pressed
    seen: str = ""  # the values that the form was filled with; a new listing's form has random text

    def pairs(self) -> list[tuple[str, str]]:
        rows = zip_longest(self.label, self.labelled_number, fillvalue="")
        return [(label.strip().lower(), number) for label, number in rows if number.strip()]

    def values(self) -> dict[str, Any]:
        numbers: dict[str, str] = {}
        for label, number in self.pairs():
            if not label or label in numbers:
                raise InputError(f"The number {number} needs a label of its own, such as mobile or pager.")
            numbers[label] = number
        hidden = self.then == "hide" if self.then else self.hidden
        return self.model_dump(include=set(FIELDS)) | {"numbers": numbers, "hidden": hidden}
