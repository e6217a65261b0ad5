"""Makes a source's listings those of a reading, in one transaction."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, delete, func, insert, select, update

from namedial.db import rows
from namedial.db.importing import source_options
from namedial.db.importing.advice import UnreadableSource
from namedial.db.importing.files import read_file
from namedial.db.importing.harm import NeedsForce, find_harms
from namedial.db.importing.matching import Pairing, match, merge
from namedial.db.importing.readers.reading import Note, Progress, ReadOptions, SourceReading, no_progress
from namedial.db.importing.report import Report
from namedial.db.importing.served_sources import note_import
from namedial.db.listings.edits import OF_MAIN_NUMBER, by_place
from namedial.db.listings.field_labels import mention
from namedial.db.listings.fields import clean, shown
from namedial.db.listings.store import Store
from namedial.db.schema import listings, notes, sources, state

_REINDEX_ROWS = 20_000  # from here on, sorting a new index beats inserting into one

Vet = Callable[[Report], None]
PronunciationCheck = Callable[[str], object]  # raises ValueError for one that cannot be read


def import_file(
    store: Store,
    path: Path,
    source: str | None = None,
    *,
    dry_run: bool = False,
    force: bool = False,
    options: ReadOptions | None = None,
    afresh: bool = False,
    check_pronunciation: PronunciationCheck | None = None,
    vet: Vet | None = None,
    progress: Progress = no_progress,
) -> Report:
    """`source` is the file's name unless given. All or nothing.

    `options` add to those that the source remembers, unless `afresh`.
    """
    source = source or path.name
    remembered = ReadOptions() if afresh else source_options.recall(store, clean(source))
    options = source_options.combined(remembered, options or ReadOptions())
    reminder = source_options.describe(remembered)
    try:
        reading = read_file(path, options, progress)
    except UnreadableSource as error:
        error.remarks += reminder
        raise
    reading.remarks += reminder
    if check_pronunciation:
        _drop_unreadable_pronunciations(reading, check_pronunciation)
    return apply_reading(
        store, reading, source, dry_run=dry_run, force=force, options=options, vet=vet, progress=progress
    )


def apply_reading(
    store: Store,
    reading: SourceReading,
    source: str,
    *,
    dry_run: bool = False,
    force: bool = False,
    options: ReadOptions | None = None,
    vet: Vet | None = None,
    progress: Progress = no_progress,
) -> Report:
    """`vet` sees the finished report before anything is written, and may raise to stop that."""
    report = Report.of(reading, clean(source))
    with store.reading() if dry_run else store.changing("import", report.source) as connection:
        last_id = 0 if dry_run else rows.lock_listings(connection)
        source_id = find_source(connection, report.source, create=not dry_run)
        progress("Comparing", 0, 0)
        stored = rows.read_stored(connection, listings.c.source_id == source_id)
        matches = match(stored, reading)
        rewritten = _describe(matches, reading, report)
        harms = find_harms(connection, source_id, report)
        if vet:
            vet(report)
        if harms and not force:
            raise NeedsForce(reading.label, harms, report)
        if dry_run:
            return report
        _insert(connection, source_id, last_id, matches.new, reading, progress)
        _rewrite(connection, source_id, matches, rewritten)
        if report.added or report.changed or report.removed:
            rows.record_change(
                connection, new_ids=len(matches.new), growth=len(report.added) - len(report.removed)
            )
        note_import(connection, source_id, served=store.author.channel == "file")
        _record_source(connection, source_id, len(reading.listings), report.notes)
        source_options.remember(connection, source_id, options or ReadOptions(), reading.questions.answered)
    return report


def hide_as_read(store: Store, reading: SourceReading, source: str) -> int:
    """Of all that a reading would change, only hide those whom it hides. Returns how many that were."""
    with store.changing("import", clean(source)) as connection:
        source_id = find_source(connection, clean(source), create=False)
        pairs = match(rows.read_stored(connection, listings.c.source_id == source_id), reading).pairs
        hidden = [
            merge(old, old.imported()._replace(hidden=True), old.key)[0]
            for old, index in pairs
            if reading.listings[index].hidden and not old.imported().hidden and not old.retired
        ]
        if hidden:
            rows.replace_listings(connection, source_id, hidden)
            rows.record_change(connection)
    return len(hidden)


def find_source(connection: Connection, name: str, create: bool) -> int:
    """A source's id. One that is not there gets the next, which no listing has."""
    if (known := connection.scalar(select(sources.c.id).where(sources.c.name == name))) is not None:
        return known
    source_id = (connection.scalar(select(func.max(sources.c.id))) or rows.BY_HAND) + 1
    if create:
        connection.execute(insert(sources).values(id=source_id, name=name, listing_count=0, failure=""))
    return source_id


def _drop_unreadable_pronunciations(reading: SourceReading, check: PronunciationCheck) -> None:
    for index, listing in enumerate(reading.listings):
        if not (listing.surname_pronunciation or listing.given_pronunciation):
            continue
        for name in ("surname_pronunciation", "given_pronunciation"):
            try:
                if text := getattr(listing, name):
                    check(text)
            except ValueError as error:
                reading.listings[index] = reading.listings[index]._replace(**{name: ""})  # type: ignore[arg-type]
                reading.doubt(
                    f"listing {index + 1}", listing.name, f"its pronunciation was left out: {error}"
                )


def _describe(matches: Pairing, reading: SourceReading, report: Report) -> list[rows.Stored]:
    """Fill in the report. Returns the matched listings that must be written again."""
    report.added = [reading.listings[index] for index in matches.new]
    report.removed = [old.listing for old in matches.gone if not old.retired]
    report.unchanged = matches.unchanged
    rewritten = []
    for old, index in sorted(matches.pairs, key=lambda pair: pair[1]):
        merged, dropped = merge(old, reading.listings[index], reading.keys[index])
        if merged != old:
            rewritten.append(merged)
        if old.retired:
            report.added.append(merged.listing)
        elif merged.listing != old.listing:
            report.changed.append((old.listing, merged.listing))
        else:
            report.unchanged += 1
        if dropped:
            lost = " and ".join(map(mention, dropped))
            report.note(merged.listing, f"it was {old.listing.name}, so its {lost} no longer applies")
        for name, value, kept in _overruled(old, merged) if merged.overridden else ():
            change = f"the source's {mention(name)} is now {shown(value) or 'empty'}"
            report.note(merged.listing, f"{change}, but the edit made here stays: {shown(kept) or 'empty'}")
    _note_successors(matches, report)
    return rewritten


def _overruled(old: rows.Stored, merged: rows.Stored) -> Iterator[tuple[str, object, object]]:
    """The source's changes that an edit hides: the field, the source's value and the edit's."""
    was, now, edited = map(by_place, (old.imported(), merged.imported(), merged.listing))
    for place in was | now:
        if place not in OF_MAIN_NUMBER and now.get(place) not in (was.get(place), edited.get(place)):
            yield place, now.get(place), edited.get(place)


def _note_successors(matches: Pairing, report: Report) -> None:
    """A newcomer with a leaver's number and given name may yet be the same person, newly married."""
    edited = {old.imported()[1:3]: old for old in matches.gone if old.overridden and not old.retired}
    left = {old.listing.name for old in matches.gone if not old.retired}
    for new in report.added if left else ():
        if new.name in left and not new.id:
            report.note(
                new, "it has the name of someone who is removed, but another id, so it is another person"
            )
        if new.number and (old := edited.get(new[1:3])):
            edits = ", ".join(map(mention, old.overridden))
            report.note(
                new, f"it has the number of {old.listing.name}, and gets none of their edits ({edits})"
            )


def _insert(
    connection: Connection,
    source_id: int,
    last_id: int,
    new: list[int],
    reading: SourceReading,
    progress: Progress,
) -> None:
    with _indexed_afterwards(connection, len(new), progress):
        for done in range(0, len(new), rows.BATCH_ROWS):
            progress("Writing", done, len(new))
            batch = new[done : done + rows.BATCH_ROWS]
            ids = range(last_id + done + 1, last_id + done + 1 + len(batch))
            entries, keys = [reading.listings[at] for at in batch], [reading.keys[at] for at in batch]
            rows.insert_listings(connection, source_id, ids, entries, keys)


@contextmanager
def _indexed_afterwards(connection: Connection, new_rows: int, progress: Progress) -> Iterator[None]:
    """Only on SQLite, whose readers keep their own view. On PostgreSQL a dropped index would stop them."""
    present = connection.execute(select(state.c.listing_count)).scalar_one()
    worthwhile = connection.dialect.name == "sqlite" and new_rows > max(_REINDEX_ROWS, present)
    indexes = listings.indexes if worthwhile else set()
    for index in indexes:
        index.drop(connection)
    yield
    for done, index in enumerate(indexes):
        progress("Indexing", done, len(indexes))
        index.create(connection)


def _rewrite(connection: Connection, source_id: int, matches: Pairing, rewritten: list[rows.Stored]) -> None:
    gone = [old for old in matches.gone if not old.retired]
    rows.delete_listings(connection, (old.listing.id for old in gone if not old.overridden))
    retired = [old._replace(retired=True) for old in gone if old.overridden]
    rows.replace_listings(connection, source_id, rewritten + retired)


def _record_source(connection: Connection, source_id: int, count: int, noted: list[Note]) -> None:
    outcome = {"listing_count": count, "refreshed": time.time(), "failure": ""}
    connection.execute(update(sources).where(sources.c.id == source_id).values(outcome))
    connection.execute(delete(notes).where(notes.c.source_id == source_id))
    rows.insert_rows(connection, notes, ("source_id", *Note._fields), [(source_id, *note) for note in noted])
