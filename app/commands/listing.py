"""`namedial listing`: add, edit and hide one listing, and see the sources."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from namedial.app.commands.database import ConfigOption, DbOption, opened
from namedial.app.errors import InputError
from namedial.app.listing_input import check_pronunciation, read_recording
from namedial.db.listings.fields import FIELDS, pronunciations_in, shown
from namedial.db.listings.listing import Listing

if TYPE_CHECKING:
    from namedial.db.listings.store import Store

commands = typer.Typer(help="Add, edit or hide one listing. Edits survive imports.", no_args_is_help=True)

Which = Annotated[
    str, typer.Argument(metavar="LISTING", help="Its id, as `lookup` shows it, or its exact name.")
]
Given = Annotated[str | None, typer.Option(help="The given name.")]
Number = Annotated[str | None, typer.Option(help="Digits with an optional +, or a sip: URI.")]
Department = Annotated[str | None, typer.Option(help="Tells namesakes apart.")]
City = Annotated[str | None, typer.Option(help="Tells namesakes apart.")]
Aliases = Annotated[
    list[str] | None, typer.Option("--alias", help="A former surname, or a service's other name. Repeatable.")
]
Nicknames = Annotated[list[str] | None, typer.Option("--nickname", help="Another given name. Repeatable.")]
SurnameSound = Annotated[
    str | None, typer.Option("--pronunciation", help='Of the surname: a respelling ("CHUM-lee") or IPA.')
]
GivenSound = Annotated[str | None, typer.Option(help='Of the given name: a respelling ("shiv-AWN") or IPA.')]
Recording = Annotated[
    str | None, typer.Option(metavar="AUDIO", help="The recorded name, to play for the voice.")
]
Announce = Annotated[
    bool | None, typer.Option(help="Whether callers may hear the number.", show_default=False)
]
Public = Annotated[
    bool | None,
    typer.Option("--public/--internal", help="Whether outside callers may ask for it.", show_default=False),
]
Service = Annotated[
    bool | None,
    typer.Option("--service/--person", help="A department or service, or a person.", show_default=False),
]
Weight = Annotated[float | None, typer.Option(help="How often it is asked for; most listings have 1.")]
Title = Annotated[str | None, typer.Option(help="Said before the name, such as Dr.")]
Site = Annotated[str | None, typer.Option(help="A campus or building. Tells namesakes apart.")]
Mobile = Annotated[str | None, typer.Option(metavar="NUMBER", help="Short for --labelled mobile=NUMBER.")]
Pager = Annotated[str | None, typer.Option(metavar="NUMBER", help="Short for --labelled pager=NUMBER.")]
Labelled = Annotated[
    list[str] | None,
    typer.Option(metavar="LABEL=NUMBER", help="A further number. Other labels stay as they are. Repeatable."),
]
Message = Annotated[str | None, typer.Option(help="Said to whoever asks. With no number it is all they get.")]
Hours = Annotated[
    list[str] | None, typer.Option(metavar="SPAN", help='When it is open: "mon-fri 08:00-17:00". Repeatable.')
]
ClosedNumber = Annotated[str | None, typer.Option(help="Dialled outside the hours.")]
ClosedMessage = Annotated[str | None, typer.Option(help="Said outside the hours.")]
JobTitle = Annotated[str | None, typer.Option(help="Such as Cardiologist. Tells namesakes apart.")]
Examples = Annotated[
    list[str] | None, typer.Option("--example", help="A sentence of a caller who wants it. Repeatable.")
]
AcceptByKey = Annotated[
    bool | None,
    typer.Option(help="Whoever answers hears who calls, and takes the call with a key.", show_default=False),
]
NumberLabel = Annotated[
    str | None, typer.Option(metavar="LABEL", help="What the main number is, if no desk number: mobile.")
]
OtherSurnameSounds = Annotated[
    list[str] | None,
    typer.Option("--also-said", help="Another way that callers say the surname. Repeatable."),
]
OtherGivenSounds = Annotated[
    list[str] | None, typer.Option("--given-also-said", help="Likewise for the given name. Repeatable.")
]


@commands.command()
def add(
    context: typer.Context,
    surname: Annotated[str, typer.Argument(help="Or the name of a service.")],
    given: Given = None,
    number: Number = None,
    department: Department = None,
    city: City = None,
    aliases: Aliases = None,
    nicknames: Nicknames = None,
    surname_pronunciation: SurnameSound = None,
    given_pronunciation: GivenSound = None,
    recording: Recording = None,
    announce: Announce = None,
    public: Public = None,
    service: Service = None,
    weight: Weight = None,
    title: Title = None,
    site: Site = None,
    mobile: Mobile = None,
    pager: Pager = None,
    labelled: Labelled = None,
    message: Message = None,
    hours: Hours = None,
    closed_number: ClosedNumber = None,
    closed_message: ClosedMessage = None,
    job_title: JobTitle = None,
    examples: Examples = None,
    accept_by_key: AcceptByKey = None,
    number_label: NumberLabel = None,
    other_surname_pronunciations: OtherSurnameSounds = None,
    other_given_pronunciations: OtherGivenSounds = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Add a listing that belongs to no source."""
    with opened(db, config) as (store, settings):
        fields, wav = _given_fields(context, settings.language), read_recording(recording)
        _show(store, store.add(Listing(**fields), wav).id)


@commands.command()
def edit(
    context: typer.Context,
    which: Which,
    surname: Annotated[str | None, typer.Option(help="Or the name of a service.")] = None,
    given: Given = None,
    number: Number = None,
    department: Department = None,
    city: City = None,
    aliases: Aliases = None,
    nicknames: Nicknames = None,
    surname_pronunciation: SurnameSound = None,
    given_pronunciation: GivenSound = None,
    recording: Recording = None,
    announce: Announce = None,
    public: Public = None,
    service: Service = None,
    weight: Weight = None,
    title: Title = None,
    site: Site = None,
    mobile: Mobile = None,
    pager: Pager = None,
    labelled: Labelled = None,
    message: Message = None,
    hours: Hours = None,
    closed_number: ClosedNumber = None,
    closed_message: ClosedMessage = None,
    job_title: JobTitle = None,
    examples: Examples = None,
    accept_by_key: AcceptByKey = None,
    number_label: NumberLabel = None,
    other_surname_pronunciations: OtherSurnameSounds = None,
    other_given_pronunciations: OtherGivenSounds = None,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Change a listing. An empty value clears a field; --alias and the like replace the whole list."""
    with opened(db, config, create=False) as (store, settings):
        fields, wav = _given_fields(context, settings.language), read_recording(recording)
        if not fields and recording is None:
            raise InputError("Say what to change, as in --number 2001. --help lists the fields.")
        listing = find_listing(store, which)
        if "numbers" in fields:
            fields["numbers"] = dict(listing.numbers) | fields["numbers"]
        _show(store, store.edit(listing.id, b"" if recording == "" else wav, **fields).id)


@commands.command()
def hide(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Never offer or reveal a listing to callers."""
    with opened(db, config, create=False) as (store, _):
        _show(store, store.edit(find_listing(store, which).id, hidden=True).id)


@commands.command()
def unhide(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Offer a hidden listing again."""
    with opened(db, config, create=False) as (store, _):
        _show(store, store.edit(find_listing(store, which).id, hidden=False).id)


@commands.command()
def show(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Show a listing's fields, its source, and which fields were edited here."""
    with opened(db, config, create=False) as (store, _):
        _show(store, find_listing(store, which).id)


@commands.command()
def revert(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Undo all edits, so that the listing follows its source again."""
    with opened(db, config, create=False) as (store, _):
        _show(store, store.revert(find_listing(store, which).id).id)


@commands.command()
def remove(which: Which, db: DbOption = None, config: ConfigOption = None) -> None:
    """Delete a listing that was added by hand."""
    with opened(db, config, create=False) as (store, _):
        listing = find_listing(store, which)
        store.remove(listing.id)
        print(f"Removed {listing.name}.")


@commands.command()
def sources(db: DbOption = None, config: ConfigOption = None) -> None:
    """Show each source with its size and its age."""
    from namedial.app.commands.reports import print_table

    with opened(db, config, create=False) as (store, _):
        rows = []
        for source in store.sources():
            time = f"{source.refreshed.astimezone():%Y-%m-%d %H:%M}" if source.refreshed else "never"
            rows.append([source.name, f"{source.listings:,} listings", f"updated {time}", source.failure])
        print_table(rows)


@commands.command()
def remove_source(
    name: Annotated[str, typer.Argument(help="As `sources` shows it.")],
    force: Annotated[bool, typer.Option("--force", help="Needed, as it deletes so much.")] = False,
    db: DbOption = None,
    config: ConfigOption = None,
) -> None:
    """Delete a source with all its listings and their edits."""
    if not force:
        raise InputError(
            f"This deletes every listing of {name}, with its edits. If that is meant, add --force."
        )
    with opened(db, config, create=False) as (store, _):
        print(f"Removed {name} and its {store.remove_source(name):,} listings.")


def _given_fields(context: typer.Context, language: str) -> dict[str, Any]:
    """The fields of a listing that have an option on this command line."""
    fields = {
        name: value
        for name, value in context.params.items()
        if name in FIELDS and value not in (None, (), [])
    }
    for text in pronunciations_in(fields):
        check_pronunciation(text, language)
    numbers = {
        label: context.params[label] for label in ("mobile", "pager") if context.params[label] is not None
    }
    for pair in context.params["labelled"] or ():
        label, equals, number = pair.partition("=")
        if not equals:
            raise InputError(f"--labelled {pair}: write LABEL=NUMBER, as in --labelled home=5550100.")
        numbers[label.strip().lower()] = number
    fields |= {"numbers": numbers} if numbers else {}
    return fields


def find_listing(store: "Store", which: str) -> Listing:
    from namedial.db.listings.search import listing_named

    return listing_named(store, which)


def _show(store: "Store", listing_id: int) -> None:
    from namedial.app.commands.reports import print_table

    listing, origin = store.get(listing_id), store.origin(listing_id)
    rows = [["id", str(listing.id), ""], ["source", origin.source or "added by hand", ""]]
    for name, value, usual in zip(Listing._fields[:-2], listing, Listing(""), strict=False):
        if value != usual or name in origin.edited:
            text = shown(bool(value) if name == "recording" else value)
            rows.append([name.replace("_", " "), text, "(edited here)" if name in origin.edited else ""])
    print_table(rows)
