"""Names that sound like a command or an urgent phrase."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.app.directory_check.sounds import Sounds
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Command

_LEAVING = (Command.OPERATOR, Command.GOODBYE)  # the caller gets no second try


def collisions(
    listings: Sequence[Listing], own_phrases: Sequence[tuple[Command, str]], sounds: Sounds
) -> Iterator[Finding]:
    tables = (sounds.language.commands, sounds.language.spotted)
    known = [(Command(name), text) for table in tables for name, texts in table.items() for text in texts]
    phrases = [*own_phrases, *known]
    by_sound = {way: phrase for phrase in reversed(phrases) for way in sounds.of_words(phrase[1])}
    urgent = {
        f" {fold(phrase[1])} ": phrase for phrase in reversed(phrases) if phrase[0] is Command.EMERGENCY
    }
    alike: dict[tuple[Command, str], list[Listing]] = defaultdict(list)
    holding: dict[tuple[Command, str], list[Listing]] = defaultdict(list)
    for listing in listings:
        if same := next((by_sound[way] for way in _ways(listing, sounds) if way in by_sound), None):
            alike[same].append(listing)
        elif listing.service:
            words = f" {' | '.join(map(fold, (listing.surname, *listing.aliases)))} "
            if part := next((phrase for text, phrase in urgent.items() if text in words), None):
                holding[part].append(listing)
    for (command, text), group in alike.items():
        yield _finding(command, text, group)
    for (_, text), group in holding.items():
        found = f'Callers who shorten {named(group)} to "{text}" are taken to be in distress.'
        remedy = "Rename it. If routes.emergency is a good place for them too, dismiss this."
        yield Finding(Severity.HINT, "command", found, remedy, ids(group))


def _ways(listing: Listing, sounds: Sounds) -> Iterator[str]:
    yield from (surnames := sounds.of_surname(listing))
    yield from (given + surname for given in sounds.of_given(listing) for surname in surnames)
    for alias in listing.aliases:
        yield from sounds.of_phrase(alias) if listing.service else sounds.of_words(alias)


def _finding(command: Command, text: str, group: Sequence[Listing]) -> Finding:
    has_longer_name = all(each.given for each in group)
    if command is Command.EMERGENCY:
        severity = Severity.FAULT
    elif command in _LEAVING or not has_longer_name:
        severity = Severity.WARNING
    else:
        severity = Severity.HINT
    meaning = (
        "an urgent phrase" if command is Command.EMERGENCY else f"the command {command.replace('_', ' ')}"
    )
    remedy = "Change that name, or fill in “Surname sounds like” if it is said otherwise."
    remedy += " Callers can also spell it, so you may dismiss this." if has_longer_name else ""
    return Finding(
        severity, "command", f'{named(group)} can sound like "{text}", {meaning}.', remedy, ids(group)
    )
