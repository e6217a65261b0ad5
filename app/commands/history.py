"""`namedial history`: who changed the directory, and undoing it."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from namedial.app.commands.database import ConfigOption, DbOption, opened
from namedial.db.paging import LARGEST_PAGE

if TYPE_CHECKING:
    from namedial.db.listings.history import Change

commands = typer.Typer(help="See who changed the directory, and undo a change.", no_args_is_help=True)

Which = Annotated[int, typer.Argument(metavar="CHANGE", help="Its number, as `history list` shows it.")]


def register(cli: typer.Typer) -> None:
    cli.add_typer(commands, name="history")


@commands.command("list")
def list_(
    listing: Annotated[int | None, typer.Option(metavar="ID", help="Only the changes of this one.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=1000, help="Show at most this many.")] = 20,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Show the changes, the newest first."""
    from namedial.app.commands.reports import print_table
    from namedial.db.listings.history import History

    with opened(db, config, create=False) as (store, _):
        print_table(list(map(_cells, History(store).page(listing, limit=limit).items)))


@commands.command()
def show(change: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Show one change, with the old and new values of all its listings."""
    from namedial.app.commands.reports import print_table
    from namedial.app.console.listings.differences import compare
    from namedial.db.listings.history import History

    with opened(db, config, create=False) as (store, _):
        history, after = History(store), None
        print_table([_cells(history.get(change))])
        while True:
            found = history.transitions(change, after, LARGEST_PAGE)
            for each in (compare(transition.old, transition.new) for transition in found.items):
                print(f"{each.kind:8}#{each.listing_id} {each.name}: {each.in_words()}")
            if not (after := found.next):
                return


@commands.command()
def undo(change: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Undo one change, and keep later ones. This can be undone in turn."""
    from namedial.app.commands.reports import print_table
    from namedial.db.listings import undoing

    with opened(db, config, create=False) as (store, _):
        print_table([_cells(undoing.undo(store, change))])


@commands.command()
def forget(
    before: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="As in 2026-01-31.")],
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Delete older changes for good, with the former values and recordings that they hold."""
    from namedial.db.listings.history import History

    with opened(db, config, create=False) as (store, _):
        print(f"Changes deleted from the history: {History(store).forget(before):,}.")


def _cells(change: "Change") -> list[str]:
    action = f"undo of {change.undoes}" if change.undoes else change.action.replace("_", " ")
    counts = {"added": change.added, "changed": change.changed, "removed": change.removed}
    return [
        str(change.id),
        f"{change.time.astimezone():%Y-%m-%d %H:%M}",
        f"{change.author} ({change.channel})",
        f"{action} {change.source}".strip(),
        change.announcement.text
        if change.announcement
        else ", ".join(f"{count:,} {word}" for word, count in counts.items() if count),
        f"undone by {change.undone_by}" if change.undone_by else "",
    ]
