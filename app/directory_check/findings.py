"""Runs every check of a directory."""

from collections.abc import Iterable

from namedial.app.directory_check import (
    alike,
    attendants,
    commands,
    guesses,
    misfits,
    namesakes,
    numbers,
    rotas,
)
from namedial.app.directory_check.finding import KINDS, Finding, Severity
from namedial.app.directory_check.sounds import Sounds
from namedial.app.settings.site import Settings
from namedial.db.calls.log import CallLog
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.troubles import look_ahead
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import espeak_voice


def findings(listings: Iterable[Listing], settings: Settings, store: Store | None = None) -> list[Finding]:
    """Worst first. Hidden listings count only where a route leads to them. `store` is the listings' own."""
    everyone = list(listings)
    offered = [each for each in everyone if not each.hidden]
    lines = [settings.for_attendant(name) for name in ("", *settings.attendants)]
    outlooks = look_ahead(store, settings.hours.timezone) if store else []
    found = [
        *rotas.lapses(outlooks, settings),
        *numbers.denied(offered, settings, CallLog(store).missing_numbers() if store else {}),
        *attendants.empty(offered, settings, store),
        *misfits.numbers(offered),
        *misfits.names(offered),
        *numbers.routes(everyone, settings),
        *numbers.refused(offered, settings),
        *numbers.missing(
            offered, {each.role.listing.identity for each in outlooks}, bool(settings.routes.voicemail)
        ),
        *namesakes.inseparable(offered),
    ]
    for code in dict.fromkeys(each.language for each in lines):
        sounds = Sounds(load_language(code))
        phrases = [phrase for each in lines if each.language == code for phrase in each.policy().phrases]
        with espeak_voice(sounds.language):
            found += commands.collisions(offered, phrases, sounds)
            found += alike.services(offered, sounds)
            found += alike.people(offered, sounds)
            found += guesses.pronunciations(offered, sounds)
    order, kinds = list(Severity), list(KINDS)
    return sorted(dict.fromkeys(found), key=lambda each: (order.index(each.severity), kinds.index(each.kind)))
