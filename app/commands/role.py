"""`namedial role`: listings that lead to whoever has a duty, and their rotas."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from namedial.app.commands.database import ConfigOption, DbOption, opened
from namedial.app.commands.listing import find_listing
from namedial.app.errors import InputError
from namedial.db.rotas.duty import Lapse
from namedial.db.rotas.role import RoleSettings

if TYPE_CHECKING:
    from namedial.db.listings.store import Store
    from namedial.db.rotas.duty import Stretch
    from namedial.db.rotas.role import DutyRole

commands = typer.Typer(help='Roles, such as "Cardiologist on call", and their rotas.', no_args_is_help=True)

_TIME_FORMATS = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M%z"]

Which = Annotated[str, typer.Argument(metavar="ROLE", help="Its name, or its listing's id.")]
Person = Annotated[str, typer.Argument(help="A listing's exact name, or its id as `lookup` shows it.")]
Number = Annotated[
    str | None,
    typer.Option(
        metavar="LABEL", help="The person's number to dial: desk, mobile, pager or home. At first desk."
    ),
]
Second = Annotated[
    str | None,
    typer.Option(metavar="LISTING", help="The second in line: a person, a service or another role."),
]
Calendar = Annotated[
    str | None,
    typer.Option(metavar="FILE|ADDRESS", help="An iCalendar file or address for the server to follow."),
]
Events = Annotated[
    str | None, typer.Option(metavar="WORDS", help="Use only the events with these in their title.")
]
DayStarts = Annotated[
    datetime | None,
    typer.Option(
        formats=["%H:%M"], metavar="HH:MM", help="When an all-day event takes over. At first 00:00."
    ),
]
StaleHours = Annotated[
    float | None,
    typer.Option(help="How long the last copy counts if the calendar cannot be read. At first 6."),
]
Renewed = Annotated[
    bool | None,
    typer.Option(
        help="A program rewrites the file, so it is also stale once that stops.", show_default=False
    ),
]
Public = Annotated[
    bool | None,
    typer.Option(
        "--public/--internal",
        help="Whether outside callers may ask for it. At first not.",
        show_default=False,
    ),
]


@commands.command()
def add(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help='What callers ask for, such as "Cardiologist on call".')],
    number: Number = None,
    second: Second = None,
    calendar: Calendar = None,
    events: Events = None,
    day_starts: DayStarts = None,
    stale_hours: StaleHours = None,
    renewed: Renewed = None,
    public: Public = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Add a role. `namedial listing edit` gives it other names, examples and hours."""
    from namedial.db.rotas.editing import add_role
    from namedial.db.rotas.following import read_calendar

    with opened(db, config) as (store, settings):
        zone = settings.hours.timezone
        _show(
            store,
            add_role(store, name, partial(read_calendar, zone), bool(public), **_chosen(context, store)),
            zone,
        )


@commands.command()
def edit(
    context: typer.Context,
    which: Which,
    number: Number = None,
    second: Second = None,
    calendar: Calendar = None,
    events: Events = None,
    day_starts: DayStarts = None,
    stale_hours: StaleHours = None,
    renewed: Renewed = None,
    public: Public = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Change a role. An empty value clears --second, --calendar or --events."""
    from namedial.db.rotas.editing import change_role
    from namedial.db.rotas.following import read_calendar

    with _opened(which, db, config) as (store, role, zone):
        if not (chosen := _chosen(context, store)) and public is None:
            raise InputError("Say what to change, as in --number mobile. --help lists the options.")
        _show(store, change_role(store, role, partial(read_calendar, zone), public, **chosen), zone)


@commands.command()
def shift(
    which: Which,
    person: Person,
    starts: Annotated[
        datetime, typer.Argument(formats=_TIME_FORMATS, metavar="FROM", help='"2027-03-01 08:00"')
    ],
    ends: Annotated[datetime, typer.Argument(formats=_TIME_FORMATS, metavar="UNTIL", help="Likewise.")],
    every: Annotated[int, typer.Option(metavar="DAYS", min=0, help="Repeat it after so many days.")] = 0,
    last_day: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The last day on which a repeat may start.")
    ] = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Give someone the duty for a time on the site's clock. It overrides the calendar and older shifts."""
    from namedial.db.rotas.editing import add_shift

    with _opened(which, db, config) as (store, role, zone):
        holder = find_listing(store, person)
        add_shift(store, role, holder, starts, ends, zone, every, last_day.date() if last_day else None)
        _show(store, role, zone)


@commands.command()
def remove_shift(
    which: Which,
    shift_id: Annotated[str, typer.Argument(metavar="SHIFT", help="Its id, as `show` lists it.")],
    repeats: Annotated[bool, typer.Option("--repeats", help="Remove its later repeats too.")] = False,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Remove a shift that was entered here."""
    from namedial.db.rotas.store import Roles

    with _opened(which, db, config) as (store, role, zone):
        Roles(store).remove_shift(role, shift_id, repeats)
        _show(store, role, zone)


@commands.command()
def title(
    which: Which,
    text: Annotated[str, typer.Argument(metavar="TITLE", help="Of the calendar's events.")],
    means: Annotated[str | None, typer.Option(metavar="PERSON", help="Whom it means.")] = None,
    ignore: Annotated[bool, typer.Option("--ignore", help="Such events are not shifts.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Take back either of these.")] = False,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Say what a title in the calendar means, where it names nobody or several people."""
    from namedial.db.rotas.editing import mean_title
    from namedial.db.rotas.store import Roles

    if bool(means) + ignore + forget != 1:
        raise InputError("Give one of --means PERSON, --ignore and --forget.")
    with _opened(which, db, config) as (store, role, zone):
        if forget:
            Roles(store).forget(role, text)
        else:
            mean_title(store, role, text, find_listing(store, means) if means else None)
        _show(store, role, zone)


@commands.command()
def show(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Read a role's calendar now, and show who has the duty in the next two weeks."""
    from namedial.db.rotas.following import refresh

    with _opened(which, db, config) as (store, role, zone):
        refresh(store, zone, [role.listing.identity])
        _show(store, role, zone)


@commands.command("list")
def list_(db: DbOption = None, config: ConfigOption = None) -> None:
    """Read all calendars now, and show whom each role leads to."""
    from namedial.app.commands.reports import print_table
    from namedial.db.rotas.following import refresh
    from namedial.db.rotas.troubles import look_ahead

    with opened(db, config, create=False) as (store, settings):
        refresh(store, zone := settings.hours.timezone)
        outlooks = look_ahead(store, zone)
    print_table(
        [
            (
                f"#{each.role.listing.id}",
                each.role.listing.name,
                *_row(each.role, each.rota.stretches[0], zone)[1:],
            )
            for each in outlooks
        ]
    )
    if not outlooks:
        print("There are no roles. `namedial role add NAME` makes one.")


@commands.command()
def remove(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Delete a role with its shifts. A listing that came from a file or a sync stays."""
    from namedial.db.rotas.store import Roles

    with _opened(which, db, config) as (store, role, _):
        Roles(store).remove(role)
        print(f"Removed the role {role.listing.name}.")


@contextmanager
def _opened(
    which: str, db: str | None, config: Path | None
) -> Iterator[tuple["Store", "DutyRole", tzinfo | None]]:
    from namedial.db.rotas.store import Roles

    with opened(db, config, create=False) as (store, settings):
        yield store, Roles(store).get(find_listing(store, which).id), settings.hours.timezone


def _chosen(context: typer.Context, store: "Store") -> dict[str, Any]:
    """The settings of a role that have an option on this command line."""
    chosen = {
        key: value
        for key, value in context.params.items()
        if hasattr(RoleSettings, key) and value is not None
    }
    if chosen.get("second"):
        chosen["second"] = find_listing(store, chosen["second"]).identity
    if "day_starts" in chosen:
        chosen["day_starts"] = chosen["day_starts"].time()
    if (calendar := chosen.get("calendar")) is not None:
        is_file = calendar and "://" not in calendar
        chosen |= {"calendar": str(Path(calendar).absolute()) if is_file else calendar, "uploaded": False}
    return chosen


def _show(store: "Store", role: "DutyRole", zone: tzinfo | None) -> None:
    from namedial.app.commands.reports import print_table
    from namedial.db.rotas.store import Roles
    from namedial.db.rotas.troubles import clock, look_ahead

    (outlook,) = (each for each in look_ahead(store, zone) if each.role.listing.id == role.listing.id)
    role, settings = outlook.role, outlook.role.settings
    people = store.identified([settings.second, *role.meanings.values()])
    names = {identity: person.name for identity, person in people.items()}
    facts = {
        "role": f"{role.listing.name} (#{role.listing.id})",
        "callers": "none: it is hidden"
        if role.listing.hidden
        else "all"
        if role.listing.public
        else "inside only",
        "dials": f"the {settings.number} number",
        "second in line": names.get(settings.second, "gone" if settings.second else "the operator"),
        "calendar": settings.shown_calendar,
        "events with": settings.events,
        **{
            f"“{text}”": names.get(each, "gone" if each else "ignored")
            for text, each in role.meanings.items()
        },
    }
    print_table([fact for fact in facts.items() if fact[1]])
    print()
    print_table([_row(role, stretch, zone) for stretch in outlook.rota.stretches])
    if entered := Roles(store).entered_shifts(role, datetime.now(UTC).timestamp()):
        print("\nShifts entered here:")
        print_table(
            [
                (each.id, clock(each.starts, zone), f"until {clock(each.ends, zone)}", each.written)
                for each in entered
            ]
        )
    for trouble in outlook.troubles:
        print(
            f"\n{'fault' if trouble.is_urgent else 'warning':9}{trouble.text}\n{'':9}Remedy: {trouble.remedy}"
        )


def _row(role: "DutyRole", stretch: "Stretch", zone: tzinfo | None) -> tuple[str, ...]:
    from namedial.db.rotas.troubles import cause_of, clock

    holder = stretch.holder
    who = (
        f"the operator: {cause_of(role, stretch)}"
        if isinstance(holder, Lapse)
        else f"{holder.name}, {holder.number}"
    )
    return clock(stretch.starts, zone), f"until {clock(stretch.ends, zone)}", who
