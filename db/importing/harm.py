"""Finds an import that would do so much harm that it is likelier a mistake."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection, select

from namedial.db import rows
from namedial.db.folding import fold
from namedial.db.importing.advice import ImportOption, RefusedImport, SourceRemark
from namedial.db.importing.report import Report
from namedial.db.listings.edits import OF_MAIN_NUMBER
from namedial.db.listings.field_labels import mention
from namedial.db.listings.listing import Listing
from namedial.db.schema import listings, sources

HARMLESS_SHARE = 1 / 5  # of a source's listings, to be removed or to lose a field
_NO_LOSS = ("numbers", *OF_MAIN_NUMBER)
_SAMPLE = 200  # new listings that are looked up in other sources
_FEW_NAMESAKES = 20_000  # in a source up to this size, the same name is nearly always the same person


class Harm(NamedTuple):
    text: str  # follows "this would"
    other_source: str = ""  # the one that the file repeats


class NeedsForce(RefusedImport):
    """`report` shows what the import would do, and `harms` say what is wrong with that."""

    def __init__(self, label: str, harms: list[Harm], report: Report) -> None:
        super().__init__(label, harms, report)
        self.label, self.harms, self.report = label, harms, report

    @property
    def harm(self) -> str:
        """All of them, to follow "this would"."""
        return "; and it would ".join(each.text for each in self.harms)

    @property
    def other_source(self) -> str:
        return next(filter(None, (each.other_source for each in self.harms)), "")

    def __str__(self) -> str:
        advice = (
            f"If it replaces that source, import it with --source {self.other_source!r}; if not, add --force."
            if self.other_source
            else "If that is meant, repeat with --force; another directory needs a source name of its own."
        )
        return f"{self.label}: this would {self.harm}. {self.outcome()} {advice}"


def find_harms(connection: Connection, source_id: int, report: Report) -> list[Harm]:
    """Lesser doubts go into the report."""
    return [*_repetition(connection, source_id, report), *_losses(report)]


def _losses(report: Report) -> Iterator[Harm]:
    before = report.unchanged + len(report.changed) + len(report.removed)
    among = f"of the {before:,} listings of {report.source!r}"
    if len(report.removed) > before * HARMLESS_SHARE:
        yield Harm(f"remove {len(report.removed):,} {among}, more than a fifth")
    emptied = Counter(field for old, new in report.changed for field in _emptied(old, new))
    for field, count in emptied.most_common():
        if count > before * HARMLESS_SHARE:
            yield Harm(f"leave {count:,} {among} without their {field}, more than a fifth")


def _emptied(old: Listing, new: Listing) -> Iterator[str]:
    for field, was, now in zip(Listing._fields, old, new, strict=True):
        is_made_whole = field == "given" and old.name == new.name  # "Medical Records"
        if was and not now and not isinstance(was, bool) and field not in _NO_LOSS and not is_made_whole:
            yield mention(field)
    kept = {new.number, *dict(new.numbers).values()}
    yield from (
        f"{label} number" for label, was in old.numbers if was not in kept and not new.labelled(label)
    )
    if old.number not in (None, new.number) and new.number_label not in ("", old.number_label):
        yield f"desk number, so that their {new.number_label} number is rung"
    if old.hidden and not new.hidden:
        yield "hidden flag"
    if new.public and not old.public:
        yield "bar on outside callers"
    if new.announce and not old.announce:
        yield "bar on reading the number out"


def _repetition(connection: Connection, source_id: int, report: Report) -> Iterator[Harm]:
    """A file that was meant to replace another, but has a new name, would list everyone twice."""
    others = connection.execute(select(sources).where(sources.c.id != source_id, sources.c.listing_count > 0))
    known = {source.id: source for source in others}
    if not report.added:
        return
    _note_revealed(connection, source_id, report)
    sample = report.added[:: max(1, len(report.added) // _SAMPLE)]
    query = select(listings.c.by_surname, listings.c.source_id, listings.c.number).where(
        listings.c.by_surname.in_(set(map(_key, sample))),
        listings.c.source_id.in_(known),
        ~listings.c.retired,
    )
    bearers = defaultdict(list)
    for key, other, number in connection.execute(query):
        bearers[key].append((other, number))
    repeated = Counter(
        other
        for new in sample
        for other in {
            other
            for other, number in bearers[_key(new)]
            if number == new.number or known[other].listing_count <= _FEW_NAMESAKES
        }
    )
    for other, count in repeated.most_common(1):
        name, doubles = known[other].name, round(count / len(sample) * len(report.added))
        about = "" if len(sample) == len(report.added) else "about "
        if doubles > (len(report.added) + len(report.changed) + report.unchanged) / 2:
            yield Harm(f"list {about}{doubles:,} people twice, who are in the source {name!r} already", name)
        else:
            text = (
                f"Of the new listings, {about}{doubles:,} have a namesake in the source {name!r}. "
                "If this file replaces that one, import it with"
            )
            report.remarks.append(SourceRemark(text, ImportOption("source", name)))


def _note_revealed(connection: Connection, source_id: int, report: Report) -> None:
    elsewhere = rows.PRESENT.where(listings.c.hidden != 0, listings.c.source_id != source_id)
    hidden = {each.name: each for each in map(rows.to_listing, rows.stream(connection, elsewhere))}
    for new in report.added if hidden else ():
        if not new.hidden and (old := hidden.get(new.name)) and old.number in (new.number, None):
            report.note(new, f"callers will reach it, though the same person is hidden as listing {old.id}")


def _key(listing: Listing) -> str:
    return f"{fold(listing.surname)} {fold(listing.given)}"
