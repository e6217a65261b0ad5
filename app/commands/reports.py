"""Prints listings, an import's progress and its report. Names are never taken for markup."""

import sys
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from namedial.db.importing.readers.reading import Progress
from namedial.db.importing.report import Report
from namedial.db.listings.fields import shown
from namedial.db.listings.listing import Listing
from namedial.db.listings.search import obstacles

SHOWN_CHANGES = 10
SHOWN_NOTES = 50
LOG_SECONDS = 1.0  # between lines of progress, where they go to a log


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    columns = (TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    with Bar(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def show(stage: str, done: int, total: int) -> None:
            bar.update(
                task,
                description=_stage(stage, done, total),
                completed=done,
                total=total + 1 if total else None,
            )

        yield show


def print_report(report: Report, verbose: bool, caveat: str) -> None:
    changes = [f"{_summary(new)}: {differences(old, new)}" for old, new in report.changed[: _most(verbose)]]
    _print_some("added", [_summary(each) for each in report.added[: _most(verbose)]], len(report.added))
    _print_some("changed", changes, len(report.changed))
    _print_some("removed", [_summary(each) for each in report.removed[: _most(verbose)]], len(report.removed))
    for label, skipped in (("skipped", True), ("check", False)):
        notes = [note for note in report.notes if note.skipped == skipped]
        lines = [f"{note.place}{f' ({note.name})' if note.name else ''}: {note.reason}" for note in notes]
        _print_some(
            label, lines[: None if verbose else SHOWN_NOTES], report.skipped if skipped else len(notes)
        )
    for remark in report.remarks:
        print(remark)
    if unreachable := sum(not (listing.number or listing.message) for listing in report.added):
        print(f"Added without a number, so that no caller is put through to them: {unreachable:,}.")
    print(
        f"{report.source}: {len(report.added):,} added, {len(report.changed):,} changed, "
        f"{len(report.removed):,} removed, {report.skipped:,} skipped, {report.unchanged:,} unchanged."
        + (f" {caveat}" if caveat else "")
    )


def print_listings(listings: Sequence[Listing], roles: Collection[str] = ()) -> None:
    print_table([_cells(listing, listing.identity in roles) for listing in listings])


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """In columns, but never wrapped, so that a row stays a line for grep."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True) if width
        )
        print("  ".join(cells).rstrip())


def _progress_lines() -> Progress:
    last = time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_SECONDS:
            last = time.monotonic()
            print(_stage(stage, done, total), file=sys.stderr)

    return show


def _stage(stage: str, done: int, total: int) -> str:
    return f"{stage}: {done:,} of {total:,}" if total else f"{stage}: {done:,}" if done else stage


def _most(verbose: bool) -> int | None:
    return None if verbose else SHOWN_CHANGES


def _print_some(label: str, lines: Sequence[str], count: int) -> None:
    for line in lines:
        print(f"{label:8}{line}")
    if count > len(lines):
        print(f"{label:8}... and {count - len(lines):,} more (--verbose)")


def _summary(listing: Listing) -> str:
    parts = (listing.name, listing.number, listing.department, listing.location, listing.hidden and "hidden")
    return ", ".join(part for part in parts if part)


def differences(old: Listing, new: Listing) -> str:
    fields = zip(Listing._fields, old, new, strict=True)
    return "; ".join(
        f"{name.replace('_', ' ')} was {shown(was) or 'empty'}" for name, was, now in fields if was != now
    )


def _cells(listing: Listing, is_role: bool) -> list[str]:
    others = shown(listing.aliases + listing.nicknames)
    name = f"{listing.name} (also {others})" if others else listing.name
    reasons = ", ".join(obstacles(listing, is_role))
    verdict = f"cannot be reached: {reasons}" if listing.hidden or "no number" in reasons else reasons
    numbers = ", ".join(
        filter(
            None,
            (
                "a role" if is_role else listing.number or (listing.message and "a message"),
                shown(listing.numbers),
            ),
        )
    )
    return [f"#{listing.id}", name, numbers, listing.department, listing.location, verdict]
