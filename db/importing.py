"""Makes a source's listings those of a reading, in one transaction."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection, delete, func, insert, select, update

from namedial.db import rows
from namedial.db.errors import DirectoryError
from namedial.db.fields import clean
from namedial.db.files import read_file
from namedial.db.folding import fold
from namedial.db.listing import Listing
from namedial.db.matching import Matches, match, merge
from namedial.db.readers.reading import Note, Progress, Reading, ReadOptions, no_progress
from namedial.db.schema import listings, notes, sources, state
from namedial.db.store import Store

REMOVABLE_SHARE = 1 / 5  # of a source, without force
_REINDEX_ROWS = 20_000  # from here on, sorting a new index beats inserting into one
_DOUBLES_SAMPLE = 200

PronunciationCheck = Callable[[str], object]  # raises ValueError for one that cannot be read


@dataclass
class Report:
    """What an import did, or would do. Added listings have no ids yet."""

    source: str
    added: list[Listing] = field(default_factory=list)
    changed: list[tuple[Listing, Listing]] = field(default_factory=list)  # before and after
    removed: list[Listing] = field(default_factory=list)
    unchanged: int = 0
    skipped: int = 0
    notes: list[Note] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class NeedsForce(DirectoryError):
    """The import would do so much harm that it is likelier a mistake. `report` shows what."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message)
        self.report = report


def import_file(
    store: Store,
    path: Path,
    source: str | None = None,
    *,
    dry_run: bool = False,
    force: bool = False,
    options: ReadOptions | None = None,
    check_pronunciation: PronunciationCheck | None = None,
    progress: Progress = no_progress,
) -> Report:
    """`source` is the file's name unless given. All or nothing."""
    reading = read_file(path, options, progress)
    if check_pronunciation:
        _drop_unreadable_pronunciations(reading, check_pronunciation)
    return apply_reading(store, reading, source or path.name, dry_run=dry_run, force=force, progress=progress)


def apply_reading(
    store: Store,
    reading: Reading,
    source: str,
    *,
    dry_run: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
) -> Report:
    report = Report(
        clean(source), skipped=reading.skipped, notes=[*reading.notes], remarks=[*reading.remarks]
    )
    with store.reading() if dry_run else store.changing("import", report.source) as connection:
        last_id = 0 if dry_run else rows.lock_listings(connection)
        source_id = find_source(connection, report.source, create=not dry_run)
        progress("Comparing", 0, 0)
        stored = rows.read_stored(connection, listings.c.source_id == source_id)
        matches = match(stored, reading.listings, reading.keys)
        rewritten = _describe(matches, reading, report)
        _remark_on_doubles(connection, source_id, report)
        if not force:
            _refuse_harm(reading, report)
        if dry_run:
            return report
        _insert(connection, source_id, last_id, matches.new, reading, progress)
        _rewrite(connection, source_id, matches, rewritten)
        if report.added or report.changed or report.removed:
            rows.record_change(
                connection, new_ids=len(matches.new), growth=len(report.added) - len(report.removed)
            )
        _record_source(connection, source_id, len(reading.listings), report.notes)
    return report


def find_source(connection: Connection, name: str, create: bool) -> int:
    """A source's id. One that is not there gets the next, which no listing has."""
    if (known := connection.scalar(select(sources.c.id).where(sources.c.name == name))) is not None:
        return known
    source_id = (connection.scalar(select(func.max(sources.c.id))) or rows.BY_HAND) + 1
    if create:
        connection.execute(insert(sources).values(id=source_id, name=name, listing_count=0, failure=""))
    return source_id


def _drop_unreadable_pronunciations(reading: Reading, check: PronunciationCheck) -> None:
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


def _describe(matches: Matches, reading: Reading, report: Report) -> list[rows.Stored]:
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
            lost = " and ".join(dropped).replace("_", " ")
            reason = f"it was {old.listing.name}, so its {lost} no longer applies"
            report.notes.append(Note(f"listing {old.listing.id}", merged.listing.name, reason, skipped=False))
    return rewritten


def _remark_on_doubles(connection: Connection, source_id: int, report: Report) -> None:
    """A file that was meant to replace another, but has a new name, would list everyone twice."""
    sample = {(each.surname, each.given, each.number or "") for each in report.added[:_DOUBLES_SAMPLE]}
    query = select(sources.c.name, listings.c.surname, listings.c.given, listings.c.number).where(
        listings.c.by_surname.in_({f"{fold(surname)} {fold(given)}" for surname, given, _ in sample}),
        listings.c.source_id == sources.c.id,
        sources.c.id != source_id,
        ~listings.c.retired,
    )
    doubles = Counter(row[0] for row in connection.execute(query) if tuple(row[1:]) in sample)
    for other, count in doubles.most_common(1):
        report.remarks.append(
            f"At least {count} of the new listings are in the source {other!r} too. If this file replaces "
            f"that one, import it with --source {other!r}. `listing remove-source` undoes a mistake."
        )


def _refuse_harm(reading: Reading, report: Report) -> None:
    before = report.unchanged + len(report.changed) + len(report.removed)
    if len(report.removed) > before * REMOVABLE_SHARE:
        harm = f"remove {len(report.removed):,} of the {before:,} listings of {report.source!r}"
        harm += ", more than a fifth"
    elif sum(bool(old.number) for old, _ in report.changed) > 1 and not any(
        listing.number for listing in reading.listings
    ):
        harm = f"leave every listing of {report.source!r} without a number"
    else:
        return
    raise NeedsForce(
        f"{reading.label}: this would {harm}. Nothing was changed. If that is meant, repeat with --force; "
        "a different directory needs a source name of its own.",
        report,
    )


def _insert(
    connection: Connection, source_id: int, last_id: int, new: list[int], reading: Reading, progress: Progress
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


def _rewrite(connection: Connection, source_id: int, matches: Matches, rewritten: list[rows.Stored]) -> None:
    gone = [old for old in matches.gone if not old.retired]
    rows.delete_listings(connection, (old.listing.id for old in gone if not old.overridden))
    retired = [old._replace(retired=True) for old in gone if old.overridden]
    rows.replace_listings(connection, source_id, rewritten + retired)


def _record_source(connection: Connection, source_id: int, count: int, noted: list[Note]) -> None:
    outcome = {"listing_count": count, "refreshed": time.time(), "failure": ""}
    connection.execute(update(sources).where(sources.c.id == source_id).values(outcome))
    connection.execute(delete(notes).where(notes.c.source_id == source_id))
    rows.insert_rows(connection, notes, ("source_id", *Note._fields), [(source_id, *note) for note in noted])
