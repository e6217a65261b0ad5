"""`serve` answers calls, `replay` runs a recorded one through the engine, and `fetch` gets its models."""

import json
import signal
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from namedial.app.commands.database import ConfigOption, DbOption
from namedial.app.errors import InputError

if TYPE_CHECKING:
    from namedial.app.settings.site import Settings
    from namedial.db.calls.record import CallRecord

DEMO_ROUTES = {"operator": "100", "emergency": "5555"}  # as fictional as its listings

Demo = Annotated[bool, Option("--demo", help="Use the bundled directory of fictional listings.")]
Directory = Annotated[Path | None, Option(metavar="FILE", help="Take the listings from this file.")]
Bind = Annotated[str | None, Option(metavar="ADDRESS", help="Where to listen for SIP; 127.0.0.1 by default.")]
Port = Annotated[int | None, Option(help="The SIP port; 5060 by default.")]
Http = Annotated[int | None, Option(metavar="PORT", help="The port of the web console; none by default.")]
Language = Annotated[str | None, Option(metavar="CODE", help="en (the default) or de.")]
Operator = Annotated[str | None, Option(metavar="NUMBER", help="Where key 0 and three failures lead.")]
SecondOpinion = Annotated[
    str | None, Option(metavar="MODEL", help="A faster-whisper model to ask when unsure.")
]
Model = Annotated[Path | None, Option(metavar="FOLDER", help="A model from `namedial train`.")]


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
    cli.command()(replay)
    cli.command()(fetch)


def serve(
    demo: Demo = False,
    directory: Directory = None,
    db: DbOption = None,
    bind: Bind = None,
    port: Port = None,
    http: Http = None,
    lines: Annotated[int | None, Option(metavar="N", help="Calls at once; 4 by default.")] = None,
    language: Language = None,
    operator: Operator = None,
    second_opinion: SecondOpinion = None,
    model: Model = None,
    config: ConfigOption = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Engine processes; one a core by default.")
    ] = None,
    encoder: Annotated[bool | None, Option(help="Hear unsure turns again with the larger network.")] = None,
    force: Annotated[bool, Option("--force", help="Take the served file, however much it removes.")] = False,
) -> None:
    """Answer calls over SIP and put them through."""
    from namedial.app.logs import start_logging
    from namedial.app.server.server import Server

    def read_settings() -> "Settings":
        more = {"sip.bind": bind, "sip.port": port, "sip.lines": lines, "workers": workers}
        more |= {"model": model, "console.port": http, "encoder": encoder}  # type: ignore[dict-item]
        return server_settings(config, demo, directory, db, language, operator, second_opinion, more)

    settings = read_settings()
    start_logging(settings.log)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the server is ready to reload
    with Server(settings, console=True, force=force) as server:
        listings = server.router.workers.listings
        ready = f"ready on sip:{server.board.address} with {settings.sip.lines} lines and {listings} listings"
        if settings.console.port:
            ready += f"; the console is at {settings.console.url}"
        server.run_until_signal(lambda: print(ready, flush=True), read_settings)


def replay(
    recording: Annotated[Path, Argument(help="The caller's side of a call, or a stereo file of both.")],
    directory: Directory = None,
    as_json: Annotated[bool, Option("--json", help="JSON Lines: each turn, then the outcome.")] = False,
    channel: Annotated[
        int | None, Option(min=1, help="The caller's; by default the first with sound.")
    ] = None,
    demo: Demo = False,
    db: DbOption = None,
    language: Language = None,
    operator: Operator = None,
    second_opinion: SecondOpinion = None,
    model: Model = None,
    config: ConfigOption = None,
) -> None:
    """Run a recorded call through the whole dialog. Nothing is dialled or stored."""
    from namedial.app.simulation.offline import RecordedLine
    from namedial.app.simulation.stage import OfflineSite

    settings = server_settings(
        config, demo, directory, db, language, operator, second_opinion, {"model": model}
    )
    line = RecordedLine.open(recording, channel)
    record = OfflineSite.open(settings, speed=1.0).converse(line).record()
    print("\n".join(_json_lines(record) if as_json else _transcript(record)))


def fetch(config: ConfigOption = None) -> None:
    """Download and prepare the pretrained models now, and not at the first start."""
    from namedial.app.engine.models import fetch_models, fetch_voices, models_are_missing
    from namedial.app.logs import start_logging
    from namedial.app.settings.loading import load_settings

    settings = load_settings(config)
    start_logging(settings.log)
    fetch_models(settings)
    if not fetch_voices(settings) or models_are_missing(settings):
        raise InputError(
            "A model could not be fetched. Check the network, or name its folder in the settings."
        )
    print("The models are ready.")


def server_settings(
    config: Path | None,
    demo: bool,
    directory: Path | None,
    db: str | None,
    language: str | None,
    operator: str | None,
    second_opinion: str | None,
    more: dict[str, Any],
) -> "Settings":
    from namedial.app.settings.loading import load_settings
    from namedial.db.database import demo_url
    from namedial.db.importing.files import DEMO

    if demo and directory:
        raise InputError("Give --demo or --directory, not both.")
    options = {
        "directory": DEMO if demo else directory,
        "db": db,
        "language": language,
        "routes.operator": operator,
        "second_opinion": second_opinion,
    }
    return load_settings(config, options | more, {"routes": DEMO_ROUTES, "db": demo_url()} if demo else None)


def _json_lines(record: "CallRecord") -> list[str]:
    ending = {"outcome": record.outcome, "number": record.number, "route": record.route}
    return [json.dumps(item, default=float) for item in (*map(asdict, record.turns), ending)]


def _transcript(record: "CallRecord") -> list[str]:
    lines = [f"  0.0  namedial: {record.turns[0].prompt}"] if record.turns else []
    for turn in record.turns:
        how = f" ({turn.mode})" if turn.mode else ""
        lines.append(f"{turn.start:5.1f}  caller:   {turn.heard or '(silence)'}{how}")
        lines.append(f"       namedial: {turn.details['reply']}  [{turn.reason}]")
    reached = " ".join(filter(None, (record.listing_name, record.number)))
    return [*lines, f"{record.outcome}: {reached}" if reached else record.outcome]
