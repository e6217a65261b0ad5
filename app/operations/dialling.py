"""What the doctor says the PBX must accept: the routes and the directory's numbers, as they are dialled."""

import os.path
from collections import defaultdict
from collections.abc import Iterable, Iterator

from namedial.app.file_import import directory_in_use
from namedial.app.operations.checks import Diagnosis
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.troubles import look_ahead
from namedial.telephony.dial_plan import as_dialled

MOST_PATTERNS_A_LENGTH = 4


def check_routes(settings: Settings) -> Diagnosis:
    keys_of: dict[str, list[str]] = defaultdict(list)
    for key, number in settings.route_numbers().items():
        if not (dialled := as_dialled(number, settings.sip.dial_plan)):
            return Diagnosis("fault", f"sip.dial_plan does not allow {key}, {number}. Add it to `allowed`.")
        keys_of[dialled].append(key)
    routes = ", ".join(f"{number} ({', '.join(keys)})" for number, keys in keys_of.items())
    text = f"The PBX must accept transfers to {routes}." if routes else "No routes are set."
    if answered := [number for attendant in settings.attendants.values() for number in attendant.dialled]:
        text += f" It must send us {', '.join(answered)} as the dialled number, for the attendants."
    return Diagnosis("ok" if routes or answered else "skipped", text)


def check_numbers(settings: Settings) -> Diagnosis:
    policies = [settings.for_attendant(name).policy() for name in ("", *settings.attendants)]
    labels = {label for policy in policies for label in policy.connect_labels}
    mailboxes = {policy.voicemail for policy in policies if policy.voicemail}
    with Store.open(settings.db, create=False) as store:
        listings, _ = directory_in_use(store, settings.directory)
        numbers = set(_numbers(listings, labels, mailboxes))
        numbers |= {each.number for outlook in look_ahead(store, None) for each in outlook.holders()}
    dialled = {number: as_dialled(number, settings.sip.dial_plan) for number in numbers}
    accepted = patterns({each for each in dialled.values() if each})
    text = f"The PBX must accept transfers to {', '.join(accepted)}." if accepted else "None can be dialled."
    if refused := sorted(number for number, each in dialled.items() if not each):
        return Diagnosis("warning", f"{text} sip.dial_plan refuses {len(refused):,}, such as {refused[0]}.")
    return Diagnosis("ok", text)


def _numbers(listings: Iterable[Listing], labels: set[str], mailboxes: set[str]) -> Iterator[str]:
    for listing in listings:
        if not listing.hidden:
            yield from filter(None, (listing.number, listing.closed_number))
            yield from (number for label, number in listing.numbers if label.rstrip("0123456789 ") in labels)
            if listing.number and listing.number.isdigit() and not listing.number_label:
                yield from (each.replace("{number}", listing.number) for each in mailboxes)


def patterns(numbers: Iterable[str]) -> list[str]:
    """A few that cover them all, with X for any digit, and how many each stands for."""
    by_length: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    others = []
    for number in sorted(numbers):
        if number.lstrip("+*#").isdigit():
            by_length[len(number) * (1 if number[0].isdigit() else -1)][number[0]].append(number)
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
