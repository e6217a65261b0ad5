"""The options that choose the settings and the database, for every command that uses them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from namedial.app.settings.site import Settings
    from namedial.db.listings.store import Store

DbOption = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="URL",
        help="sqlite:///FILE or postgresql://...; by default a file in your data folder.",
    ),
]
ConfigOption = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The settings file.")]


@contextmanager
def opened(db: str | None, config: Path | None, create: bool = True) -> Iterator[tuple["Store", "Settings"]]:
    from namedial.app.settings.loading import load_settings
    from namedial.db.listings.store import Store

    settings = load_settings(config, {"db": db})
    with Store.open(settings.db, create=create) as store:
        yield store, settings
