"""Written calls that are made from a directory: for its departments and extensions, and for a person."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from random import Random

from namedial.app.settings.site import Settings
from namedial.app.simulation.caller_words import caller_words
from namedial.app.simulation.written import WrittenCall
from namedial.db.listings.listing import Listing
from namedial.dialog.state import CallSettings
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.sayings import sayings

MAX_DEPARTMENTS = 200
SAMPLE = 6  # of the extensions, and of the changes of mind
LONGEST_EXTENSION = 6


def generated_calls(
    listings: Sequence[Listing], settings: Settings, policy: CallSettings
) -> Iterator[WrittenCall]:
    words, chance = caller_words(settings.language), Random(0)
    reachable = [listing for listing in listings if listing.number and not listing.hidden]
    services = [listing for listing in reachable if listing.service]

    def said(listing: Listing) -> str:
        return " ".join(next(iter(sayings(listing.name, load_language(settings.language))), ()))

    def call(kind: str, text: str, *right: str | None, site: str = "") -> WrittenCall:
        return WrittenCall(kind, (text,), frozenset(filter(None, right)), site=site)

    for service, text in zip(services[:MAX_DEPARTMENTS], cycle(words.department)):
        yield call("department", text.format(name=said(service)), service.number, site=service.location)
    for text, _ in zip(cycle(words.change), range(SAMPLE if len(services) > 1 else 0)):
        other, service = chance.sample(services, 2)
        text = text.format(other=said(other), name=said(service))
        yield call("change", text, service.number, site=service.location)
    numbers = [each.number or "" for each in reachable if each.announce]
    extensions = [number for number in numbers if number.isdigit() and len(number) <= LONGEST_EXTENSION]
    for number, text in zip(chance.sample(extensions, min(SAMPLE, len(extensions))), cycle(words.extension)):
        digits = " ".join(settings.wording().language.digits[int(digit)] for digit in number)
        yield call("number", text.format(digits=digits), number)
    if policy.operator:
        yield from (call("need", text, policy.operator) for text in words.need)
        yield from (call("human", text, policy.operator) for text in words.human)
    if policy.emergency or policy.operator:
        yield from (call("urgent", text, policy.emergency, policy.operator) for text in words.urgent)
