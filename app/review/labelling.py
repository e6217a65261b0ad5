"""Labels the turns of a marked call: which of them gave the wanted name, how, and in which form."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from namedial.app.review.former_names import FormerNames
from namedial.app.review.naming_turns import ALIKE, NamingTurn, has_name, likeness, naming_turns
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, Saying, TurnLabel
from namedial.db.errors import DirectoryError
from namedial.db.importing.readers.names import split_name
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


class NameForm(NamedTuple):
    surname: str
    given: str = ""


def mark(
    calls: CallLog,
    call: int,
    listing_id: int | None = None,
    name: str = "",
    labels: Sequence[TurnLabel] | None = None,
    shown: str | None = None,
) -> CallRecord:
    """Store who was wanted, with `labels` or else a guess at them. Without anyone, the mark is taken off."""
    before = calls.get(call, words=True)
    wanted = replace(before, wanted_id=listing_id, wanted_name=name)
    if labels is not None:
        return calls.mark(call, listing_id, name, checked(labels, before), checked=True, shown=shown)
    if before.labels_checked and listing_id is not None and listing_id == before.wanted_id:
        return calls.mark(call, listing_id, name, before.labels, checked=True, shown=shown)
    guessed = _guess_labels(calls.store, wanted) if wanted.marked else ()
    return calls.mark(call, listing_id, name, guessed, shown=shown)


def labels_of(store: Store, call: CallRecord) -> tuple[TurnLabel, ...]:
    """A mark of an earlier release has no stored labels, and gets the guess."""
    return call.labels or (_guess_labels(store, call) if call.marked else ())


def name_forms(store: Store, call: CallRecord) -> list[NameForm]:
    """The ways in which the wanted person may have been asked for, and those that the labels have."""
    pairs = (pair for listing in wanted_listings(store, call) for pair in listing.names())
    forms = [form for surname, given in pairs for form in (NameForm(surname), NameForm(surname, given))]
    labelled = (NameForm(label.surname, label.given) for label in call.labels if label.saying)
    return list(dict.fromkeys([*forms, *labelled]))


def _guess_labels(store: Store, call: CallRecord) -> tuple[TurnLabel, ...]:
    """A caller may have known a new surname before the directory did."""
    then, *later = wanted_listings(store, call)
    wanted = then._replace(aliases=(*then.aliases, *(name for each in later for name, _ in each.names())))
    found = {each.number: _guess(each, wanted) for each in naming_turns(call, wanted) if each.is_of_wanted}
    return tuple(found.get(number, TurnLabel()) for number in range(len(call.turns)))


def _guess(naming: NamingTurn, wanted: Listing) -> TurnLabel:
    turn = naming.turn
    if naming.is_sentence and not naming.fits:
        return TurnLabel()
    closest = max((wanted.surname, *wanted.aliases), key=lambda surname: likeness(turn, surname))
    surname = closest if likeness(turn, closest) >= ALIKE else wanted.surname
    givens = (given for given in (wanted.given, *wanted.nicknames) if given and has_name(turn, given))
    saying = cast(Saying, naming.mode.value if naming.mode and not naming.is_sentence else "sentence")
    return TurnLabel(saying, surname, "" if saying == "spelled" else next(givens, ""))


def wanted_listings(store: Store, call: CallRecord) -> list[Listing]:
    """As the listing was at the time of the call, and as it is now."""
    if call.wanted_id is None:  # someone unlisted, or listed no longer
        surname, given, _ = split_name(call.wanted_name)
        return [Listing(surname, given)]
    listing = store.get(call.wanted_id)
    return [FormerNames(store, listing, call.started).at(call.started), listing]


def checked(labels: Sequence[TurnLabel], call: CallRecord) -> list[TurnLabel]:
    if len(labels) != len(call.turns):
        raise DirectoryError(f"Give one label for each turn. This call has {len(call.turns)}.")
    if any(label.saying and not label.surname.strip() for label in labels):
        raise DirectoryError("A turn that gave the name needs the surname in its label.")
    return [label if label.saying else TurnLabel() for label in labels]
