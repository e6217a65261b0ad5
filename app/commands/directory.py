"""The commands that fill, copy, search and check the directory. Each imports only what it needs."""

import io
import json
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from namedial.app.commands import listing, role
from namedial.app.commands.database import ConfigOption, DbOption, opened
from namedial.app.errors import InputError
from namedial.db.importing.questions import NeedsAnswer, SourceAnswer, SourceQuestion, answers_of
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.listings import exporting

if TYPE_CHECKING:
    from namedial.app.directory_check.finding import Finding
    from namedial.db.importing.report import Report

    Answers = dict[str, SourceAnswer]

SHOWN_FINDINGS = 20  # with one remedy

DryRun = Annotated[bool, typer.Option("--dry-run", help="Report what would happen, and change nothing.")]
Force = Annotated[
    bool,
    typer.Option("--force", help="Go on even if much of the source is removed, emptied or listed twice."),
]
Hide = Annotated[
    list[str] | None,
    typer.Option(metavar="WHO", help="Answer a question: hide these, such as 'hidden rows'. Repeatable."),
]
Offer = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WHO", help="Answer a question: offer these to callers. `all` answers all that are open."
    ),
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="List every change, not the first few.")]


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_)
    for command in (export, sync, lookup, check):
        cli.command()(command)
    cli.add_typer(listing.commands, name="listing")
    cli.add_typer(role.commands, name="role")
    for copier in (backup, restore):
        cli.command()(copier)


def import_(
    file: Annotated[Path, typer.Argument(help="CSV, xlsx, vCard, LDIF, voicemail.conf, XML or JSON.")],
    db: DbOption = None,
    dry_run: DryRun = False,
    force: Force = False,
    source: Annotated[
        str | None, typer.Option(help="The source that this file updates. By default, the file's name.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADER", help="Map a column by hand: number=Apparat, or surname=2. Repeatable."
        ),
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250, where the guess is wrong.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Read only this sheet of a workbook.")] = None,
    afresh: Annotated[
        bool,
        typer.Option("--afresh", help="Forget the choices and answers that the source remembers."),
    ] = False,
    hide: Hide = None,
    offer: Offer = None,
    verbose: Verbose = False,
    config: ConfigOption = None,
) -> None:
    """Load a directory file, all or nothing. Importing it again updates it and keeps local edits."""
    from namedial.app.file_import import import_listings

    if unpaired := [pair for pair in column or () if "=" not in pair]:
        raise InputError(f"--column {unpaired[0]}: write FIELD=HEADER, as in --column surname=Nachname.")
    pairs = (pair.split("=", 1) for pair in column or ())
    columns = {field.strip().lower(): header.strip() for field, header in pairs}
    with opened(db, config, create=not dry_run) as (store, settings):

        def run(answers: "Answers", **how: Any) -> "Report":
            options = ReadOptions(columns, encoding, sheet, answers=answers)
            return import_listings(
                store, file, source, settings.language, options=options, afresh=afresh, **how
            )

        _run_and_report(run, answers_of(hide or (), offer or ()), dry_run, force, verbose)


def sync(
    config: ConfigOption = None,
    db: DbOption = None,
    dry_run: DryRun = False,
    force: Force = False,
    hide: Hide = None,
    offer: Offer = None,
    verbose: Verbose = False,
) -> None:
    """Fetch the directory from the LDAP or Active Directory server in the settings."""
    from namedial.db.importing import sync as syncing

    with opened(db, config, create=not dry_run) as (store, settings):
        if settings.ldap is None:
            raise InputError("No server is set. Give --config a file whose [ldap] table has url and base.")
        ldap = settings.ldap

        def run(answers: "Answers", **how: Any) -> "Report":
            return syncing.sync(store, ldap, retry_login=True, answers=answers, **how)

        _run_and_report(run, answers_of(hide or (), offer or ()), dry_run, force, verbose)


def export(
    db: DbOption = None,
    form: Annotated[str, typer.Option("--format", metavar="json|csv|vcf", help="What to write.")] = "json",
    config: ConfigOption = None,
) -> None:
    """Write all listings, hidden ones too, to standard output."""
    if form.lower() not in list(exporting.Format):
        raise InputError(f"--format {form}: choose one of {', '.join(exporting.Format)}.")
    with opened(db, config, create=False) as (store, _):
        if not store.count():
            print(f"The database {store.label} has no listings.", file=sys.stderr)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        exporting.export(store.listings(), exporting.Format(form.lower()), sys.stdout)


def lookup(
    text: Annotated[list[str], typer.Argument(help="A name, whole or begun; a department; or a number.")],
    db: DbOption = None,
    limit: Annotated[int, typer.Option(min=1, max=1000, help="Show at most this many.")] = 20,
    config: ConfigOption = None,
) -> None:
    """Find listings despite typing errors, and say why someone cannot be reached."""
    from namedial.app.commands.reports import print_listings
    from namedial.db.listings import search
    from namedial.db.rotas.store import Roles

    with opened(db, config, create=False) as (store, _):
        found = search.lookup(store, " ".join(text), limit)
        print_listings(found.listings, Roles(store).identities())
        for source, note in found.notes:
            verdict = "skipped at import" if note.skipped else "noted at import"
            print(f"{note.name}: {verdict} ({source}, {note.place}): {note.reason}")
        if not found.listings and not found.notes:
            print(f"None of the {store.count():,} listings in {store.label} is like that.", file=sys.stderr)
            raise typer.Exit(1)


def check(
    file: Annotated[
        Path | None, typer.Argument(help="A directory file to check in place of what is served.")
    ] = None,
    db: DbOption = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="List all, not the first of each kind.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Write all findings as JSON.")] = False,
    dismissed: Annotated[
        bool, typer.Option("--dismissed", help="Also list those that were dismissed in the console.")
    ] = False,
    config: ConfigOption = None,
) -> None:
    """List what will go wrong for callers, worst first, each with its remedy. Status 1 for a fault."""
    from namedial.app.directory_check.finding import Severity
    from namedial.app.directory_check.findings import findings
    from namedial.app.file_import import directory_in_use, read_as_its_source
    from namedial.db.listings.dismissals import dismissed_keys
    from namedial.db.rotas.following import refresh

    with opened(db, config, create=False) as (store, settings):
        if file:
            listings, own_store = read_as_its_source(store, file), None
        else:
            listings, own_store = directory_in_use(store, settings.directory)
        if not listings:
            raise InputError(f"The database {store.label} has no listings. Import some, or name a file.")
        if own_store:
            refresh(store, settings.hours.timezone)
        every = findings(listings, settings, own_store)
        left_out = set() if dismissed else dismissed_keys(store)
    found = [each for each in every if each.key not in left_out]
    if as_json:
        print(
            json.dumps({"listings": len(listings), "findings": list(map(asdict, found))}, ensure_ascii=False)
        )
    else:
        _print_findings(found, None if verbose else SHOWN_FINDINGS)
        counts = Counter(each.severity for each in found)
        totals = [f"{level.title()}s: {counts[level]:,}." for level in Severity]
        totals += [f"Dismissed: {len(every) - len(found):,}."] if len(every) > len(found) else []
        print(f"{len(listings):,} listings.", *totals)
    if any(each.severity is Severity.FAULT for each in found):
        raise typer.Exit(1)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Save listings, edits and calls in one file. The server may keep running."""
    from namedial.db.backup import back_up

    with opened(db, config, create=False) as (store, _):
        if store.is_scratch:
            raise InputError(f"There is no database {store.label}, so nothing was saved. Check --db.")
        print(f"Saved {store.label}, with {back_up(store, file):,} listings, in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Replace everything in the database by a backup. The server may keep running."""
    from namedial.db.backup import restore as restore_backup

    with opened(db, config) as (store, _):
        print(f"Restored {restore_backup(store, file):,} listings from {file} to {store.label}.")


def _print_findings(found: Sequence["Finding"], most: int | None) -> None:
    """Those that share a remedy stand together above it."""
    groups: dict[tuple[str, str], list[str]] = {}
    for finding in found:
        groups.setdefault((finding.severity, finding.remedy), []).append(finding.text)
    for (severity, remedy), texts in groups.items():
        for text in texts[:most]:
            print(f"{severity:9}{text}")
        if most and len(texts) > most:
            print(f"{severity:9}... and {len(texts) - most:,} more (--verbose)")
        print(f"{'':9}Remedy: {remedy}\n")


def _run_and_report(
    run: Callable[..., "Report"], answers: "Answers", dry_run: bool, force: bool, verbose: bool
) -> None:
    """At a terminal, the source's questions are put to the operator."""
    from namedial.app.commands.reports import print_report, showing_progress
    from namedial.db.importing.harm import NeedsForce

    try:
        with showing_progress() as progress:
            report = run(answers, dry_run=dry_run, force=force, progress=progress)
    except NeedsForce as refusal:
        print_report(refusal.report, verbose, f"Refused. {refusal.outcome()}")
        raise
    except NeedsAnswer as refusal:
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            raise
        return _run_and_report(run, answers | _ask(refusal.questions), dry_run, force, verbose)
    print_report(report, verbose, "A dry run: nothing was changed." if dry_run else "")


def _ask(questions: Sequence[SourceQuestion]) -> "Answers":
    print("The source may be hiding someone. It will remember your answers.")
    return {
        each.who: SourceAnswer.HIDE
        if typer.confirm(f"{each} Hide them?", default=None)
        else SourceAnswer.OFFER
        for each in questions
    }
