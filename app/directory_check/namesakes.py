"""Listings of one name that none of the dialog's questions can tell apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing

TELL_APART = "Give each a “Department” or a “Site” that the others lack, or hide all but one."

Answers = tuple[str, str]  # to "Which department?" and "Which location?"


def inseparable(listings: Sequence[Listing]) -> Iterator[Finding]:
    bearers = defaultdict(list)
    for listing in listings:
        bearers[fold(listing.name)].append(listing)
    for namesakes in bearers.values():
        if len(namesakes) > 1 and (group := alike_in_answers(namesakes)):
            if len({each.number for each in group}) > 1:
                text = f"No question can tell {named(group)} apart."
                yield Finding(Severity.FAULT, "namesakes", text, TELL_APART, ids(group))
            else:
                text = f"{named(group)} seem to be one listing entered again."
                yield Finding(Severity.HINT, "namesakes", text, "Hide all but one.", ids(group))


def alike_in_answers(namesakes: Sequence[Listing]) -> list[Listing]:
    by_answers: dict[Answers, list[Listing]] = defaultdict(list)
    for listing in namesakes:
        by_answers[fold(listing.department), fold(listing.location)].append(listing)
    return [
        listing
        for answers, group in by_answers.items()
        if len(group) > 1 or any(other != answers and _may_be_same(answers, other) for other in by_answers)
        for listing in group
    ]


def _may_be_same(one: Answers, other: Answers) -> bool:
    """A listing that names no department or location may be in any."""
    return all(mine == theirs or not mine or not theirs for mine, theirs in zip(one, other, strict=True))
