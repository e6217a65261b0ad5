"""Numbers that lead nowhere, or to the wrong place."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.dialog.delivery import has_mailbox
from namedial.dialog.language import load_language
from namedial.telephony.dial_plan import destination

_ANY_PBX = "pbx.invalid"  # the host is known only in a call, and is the same for every number
_MEND_PLAN = "Correct the number, or let sip.dial_plan rewrite or allow it."
_WHEN_CLOSED = "Give it a “Number when closed” or a “Message when closed”."


def refused(listings: Sequence[Listing], settings: Settings) -> Iterator[Finding]:
    """Of the labelled numbers, only those that some caller may reach."""
    policies = [settings.for_attendant(name).policy() for name in ("", *settings.attendants)]
    reached = {"main", "closed"}.union(*(policy.connect_labels for policy in policies))
    for listing in listings:
        for label, number in _numbers(listing).items():
            if label.partition(" ")[0] in reached and not destination(
                number, settings.sip.dial_plan, _ANY_PBX
            ):
                severity = Severity.WARNING if listing.labelled(label) else Severity.FAULT
                text = f"The dial plan refuses {number}, the {_which(label)} of {named([listing])}."
                yield Finding(severity, "dial_plan", text, _MEND_PLAN, (listing.id,))


def denied(
    listings: Sequence[Listing], settings: Settings, said: Mapping[str, datetime]
) -> Iterator[Finding]:
    """`said` has the numbers that the PBX has said do not exist, each with the time."""

    def since(number: str) -> str:
        return f"On {said[number].astimezone(settings.hours.timezone):%b %d} the PBX said that {number}"

    remedy = "Correct the number, or set it up on the PBX. This ends when a call to it rings."
    for key, number in settings.route_numbers().items():
        if number in said:
            yield Finding(
                Severity.FAULT, "no_such_number", f"{since(number)}, {key}, does not exist.", remedy
            )
    for listing in listings if said else ():
        for label, number in _numbers(listing).items():
            if number in said:
                severity = Severity.WARNING if label in dict(listing.numbers) else Severity.FAULT
                text = f"{since(number)}, the {_which(label)} of {named([listing])}, does not exist."
                yield Finding(severity, "no_such_number", text, remedy, (listing.id,))


def missing(listings: Sequence[Listing], roles: Collection[str], voicemail: bool) -> Iterator[Finding]:
    for listing in listings:
        name = named([listing])
        if not (listing.number or listing.message or listing.doubtful_number or listing.identity in roles):
            remedy = "Give it a “Main number” or a “Message”, or hide it."
            yield Finding(Severity.WARNING, "no_number", f"{name} has no number.", remedy, (listing.id,))
        if listing.hours and voicemail and has_mailbox(listing):
            continue
        if bool(listing.hours) != bool(listing.closed_number or listing.closed_message):
            text, remedy = (
                (f"{name} has nothing for callers outside its hours.", _WHEN_CLOSED)
                if listing.hours
                else (
                    f"{name} is never closed, yet has a number or message for then.",
                    "Give it “Opening hours”.",
                )
            )
            yield Finding(Severity.HINT, "hours", text, remedy, (listing.id,))


def routes(listings: Sequence[Listing], settings: Settings) -> Iterator[Finding]:
    def dialled(number: str) -> str | None:
        return destination(number, settings.sip.dial_plan, _ANY_PBX)

    own = settings.route_numbers()
    special = own | _forbidden_numbers(settings)
    uris = {uri for number in special.values() if (uri := dialled(number))}
    holders: dict[str | None, list[Listing]] = defaultdict(list)
    for listing in listings:
        for uri in uris.intersection(map(dialled, _numbers(listing).values())):
            holders[uri].append(listing)
    for key, number in special.items():
        group = holders[dialled(number)]
        if key in own:
            # A key or a language may well lead to a listed person.
            group = [] if ".languages." in key or ".keys." in f".{key}" else group
            yield from _route_findings(key, number, group, is_refused=not dialled(number))
        elif group := [each for each in group if not each.hidden]:
            text = f"{number}, the number of {named(group)}, is {key.removesuffix(f' {number}')}."
            yield Finding(
                Severity.FAULT, "route", text, "Correct the number, or hide the listing.", ids(group)
            )


def _route_findings(key: str, number: str, holders: Sequence[Listing], is_refused: bool) -> Iterator[Finding]:
    if is_refused:
        yield Finding(Severity.FAULT, "route", f"The dial plan refuses {key}, {number}.", _MEND_PLAN)
    elif holders:
        # A department, such as the switchboard itself, may well be meant.
        severity = Severity.HINT if all(each.service for each in holders) else Severity.FAULT
        text = f"{key} is {number}, the number of {named(holders)}."
        remedy = "Set the route to a number that is always answered. If the calls are theirs, dismiss this."
        yield Finding(severity, "route", text, remedy, ids(holders))


def _forbidden_numbers(settings: Settings) -> dict[str, str]:
    """Those that no listing should have, by what each is."""
    own = [account.user] if (account := settings.sip.account) and account.extension else []
    own += [number for attendant in settings.attendants.values() for number in attendant.dialled]
    special = {f"answered by this line itself {number}": number for number in own if number}
    public = load_language(settings.language).emergency_numbers
    return special | {f"a public emergency number {number}": number for number in public}


def _which(label: str) -> str:
    return "number when closed" if label == "closed" else f"{label} number"


def _numbers(listing: Listing) -> dict[str, str]:
    numbers = {**dict(listing.numbers), "main": listing.number, "closed": listing.closed_number}
    return {label: number for label, number in numbers.items() if number}
