"""Numbers and names that do not fit the rest of the directory, or that an import could not read."""

from collections.abc import Iterator, Sequence

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.db.importing.readers.name_words import oddity
from namedial.db.listings.listing import UNKNOWN, Listing
from namedial.db.listings.number_lengths import NumberLengths

_RETYPE = "Type the right “Main number”, or mend it in the source."


def numbers(listings: Sequence[Listing]) -> Iterator[Finding]:
    desks = [each for each in listings if each.number and each.number[0] != "s" and not each.number_label]
    lengths = NumberLengths.of(each.number or "" for each in desks)
    for listing in listings:
        if listing.doubtful_number:
            text = (
                f"The number “{listing.doubtful_number}” of {named([listing])} is in doubt, and not dialled."
            )
            severity = Severity.WARNING if listing.number else Severity.FAULT
            yield Finding(severity, "odd_number", text, _RETYPE, (listing.id,))
    for listing in desks:
        if usual := lengths.usual_instead_of(len(listing.number or "")):
            comparison = "longer" if len(listing.number or "") > usual else "shorter"
            text = f"{listing.number}, the number of {named([listing])}, is {comparison} than most."
            yield Finding(Severity.WARNING, "odd_number", text, _RETYPE, (listing.id,))
    if unknown := [each for each in listings if each.number_label == UNKNOWN]:
        text = f"The number of {named(unknown)} may be a mobile, so it is connected but never read out."
        remedy = "Import the source again, or empty “Label of the main number”."
        yield Finding(Severity.HINT, "odd_number", text, remedy, ids(unknown))


def names(listings: Sequence[Listing]) -> Iterator[Finding]:
    remedy = "Correct the name, or tick “A department or service, not a person”."
    for listing in listings:
        if odd := oddity(listing.surname, listing.given, listing.service):
            yield Finding(Severity.WARNING, "odd_name", f"{named([listing])}: {odd}.", remedy, (listing.id,))
