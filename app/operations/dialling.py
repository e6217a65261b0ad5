"""What the doctor says the PBX must accept: the routes and the directory's numbers, as they are dialled."""

import os.path
from collections import defaultdict
from collections.abc import Iterable, Iterator

from namedial.app.operations.checks import Finding
from namedial.app.settings.site import Settings
from namedial.db.importing.files import read_directory
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.telephony.dial_plan import as_dialled

MOST_PATTERNS_A_LENGTH = 4


def check_routes(settings: Settings) -> Finding:
    keys_of: dict[str, list[str]] = defaultdict(list)
    for key, number in _routes(settings):
        if not (dialled := as_dialled(number, settings.sip.dial_plan)):
            return Finding("fault", f"sip.dial_plan does not allow {key}, {number}. Add it to `allowed`.")
        keys_of[dialled].append(key)
    routes = ", ".join(f"{number} ({', '.join(keys)})" for number, keys in keys_of.items())
    text = f"The PBX must accept transfers to {routes}." if routes else "No routes are set."
    if answered := [number for attendant in settings.attendants.values() for number in attendant.dialled]:
        text += f" It must send us {', '.join(answered)} as the dialled number, for the attendants."
    return Finding("ok" if routes or answered else "skipped", text)


def _routes(settings: Settings) -> Iterator[tuple[str, str]]:
    yield from ((f"routes.{route}", number) for route, number in settings.routes if number)
    for name in settings.attendants:
        for route, number in settings.for_attendant(name).routes:
            if number and number != getattr(settings.routes, route):
                yield f"attendants.{name}.routes.{route}", number


def check_numbers(settings: Settings) -> Finding:
    policies = [settings.for_attendant(name).policy() for name in ("", *settings.attendants)]
    labels = {label for policy in policies for label in policy.connect_labels}
    if settings.directory:
        numbers = set(_numbers(read_directory(settings.directory), labels))
    else:
        with Store.open(settings.db, create=False) as store:
            numbers = set(_numbers(store.listings(), labels))
    dialled = {number: as_dialled(number, settings.sip.dial_plan) for number in numbers}
    accepted = patterns({each for each in dialled.values() if each})
    text = f"The PBX must accept transfers to {', '.join(accepted)}." if accepted else "None can be dialled."
    if refused := sorted(number for number, each in dialled.items() if not each):
        return Finding("warning", f"{text} sip.dial_plan refuses {len(refused):,}, such as {refused[0]}.")
    return Finding("ok", text)


def _numbers(listings: Iterable[Listing], labels: set[str]) -> Iterator[str]:
    for listing in listings:
        if not listing.hidden:
            yield from filter(None, (listing.number, listing.closed_number))
            yield from (number for label, number in listing.numbers if label.rstrip("0123456789 ") in labels)


def patterns(numbers: Iterable[str]) -> list[str]:
    """A few that cover them all, with X for any digit, and how many each stands for."""
    by_length: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    others = []
    for number in sorted(numbers):
        if number.removeprefix("+").isdigit():
            by_length[len(number) * (-1 if number[0] == "+" else 1)][number[0]].append(number)
        else:
            others.append(number)
    found = []
    for length in sorted(by_length, key=abs):
        groups = list(by_length[length].values())
        if len(groups) > MOST_PATTERNS_A_LENGTH:
            groups = [[number for group in groups for number in group]]
        for group in groups:
            pattern = os.path.commonprefix(group).ljust(abs(length), "X")  # noqa: RUF071 (no paths)
            found.append(pattern if len(group) == 1 else f"{pattern} ({len(group):,} numbers)")
    more = len(others) - MOST_PATTERNS_A_LENGTH
    return [*found, *others[:MOST_PATTERNS_A_LENGTH], *[f"{more:,} more that are not digits"] * (more > 0)]
