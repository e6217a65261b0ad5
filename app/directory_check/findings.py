"""Runs every check of a directory."""

from collections.abc import Iterable

from namedial.app.directory_check import alike, commands, guesses, namesakes, numbers
from namedial.app.directory_check.finding import Finding, Severity
from namedial.app.directory_check.sounds import Sounds
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import espeak_voice

# Within a severity, in this order.
KINDS = ("route", "dial_plan", "command", "namesakes", "sounds_alike", "no_number", "hours", "pronunciation")


def findings(listings: Iterable[Listing], settings: Settings) -> list[Finding]:
    """Worst first. Hidden listings count only where a route leads to them."""
    everyone = list(listings)
    offered = [each for each in everyone if not each.hidden]
    attendants = [settings.for_attendant(name) for name in ("", *settings.attendants)]
    found = [
        *numbers.routes(everyone, settings),
        *numbers.refused(offered, settings),
        *numbers.missing(offered),
        *namesakes.inseparable(offered),
    ]
    for code in dict.fromkeys(each.language for each in attendants):
        sounds = Sounds(load_language(code))
        phrases = [phrase for each in attendants if each.language == code for phrase in each.policy().phrases]
        with espeak_voice(sounds.language):
            found += commands.collisions(offered, phrases, sounds)
            found += alike.services(offered, sounds)
            found += alike.people(offered, sounds)
            found += guesses.pronunciations(offered, sounds)
    order = list(Severity)
    return sorted(dict.fromkeys(found), key=lambda each: (order.index(each.severity), KINDS.index(each.kind)))
