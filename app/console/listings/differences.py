"""How two states of a listing differ."""

from typing import Literal

from pydantic import BaseModel, Field

from namedial.db.listings.fields import shown
from namedial.db.listings.listing import Listing

_BLANK = Listing("")


class Difference(BaseModel):
    field: str
    old: str
    new: str


class ListingChange(BaseModel):
    listing_id: int | None = Field(description="Null for one that an import has yet to add.")
    name: str
    kind: Literal["added", "changed", "removed"]
    fields: list[Difference] = Field(description="Of an added or removed listing, all that are set.")

    def in_words(self) -> str:
        def words(each: Difference) -> str:
            changed = f"was {each.old or 'empty'}, now {each.new or 'empty'}"
            value = changed if self.kind == "changed" else each.old or each.new
            return f"{each.field.replace('_', ' ')} {value}"

        return "; ".join(map(words, self.fields))


def compare(old: Listing | None, new: Listing | None) -> ListingChange:
    listing = new or old
    assert listing
    pairs = zip(Listing._fields, old or _BLANK, new or _BLANK, strict=True)
    fields = [
        Difference(field=field, old=_text(field, was) if old else "", new=_text(field, now) if new else "")
        for field, was, now in pairs
        if was != now and field not in ("id", "identity")
    ]
    kind: Literal["added", "changed", "removed"] = "changed" if old and new else "added" if new else "removed"
    return ListingChange(listing_id=listing.id or None, name=listing.name, kind=kind, fields=fields)


def _text(field: str, value: object) -> str:
    if field == "recording" and value:
        return f"recording {str(value)[:6]}"
    return f"{value:.15g}" if isinstance(value, float) else shown(value)
