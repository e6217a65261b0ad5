"""`init` writes a settings file, `doctor` checks an installation, and `account` admits to the console."""

import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from namedial.app.commands.database import ConfigOption, DbOption
from namedial.app.commands.serve import Bind, Demo, Directory, Http, Port, server_settings
from namedial.app.console.access.roles import Role
from namedial.app.errors import InputError

if TYPE_CHECKING:
    from namedial.app.console.access.accounts import Accounts, ConsoleAccount

accounts = typer.Typer(help="Admit people and programs to the console.", no_args_is_help=True)

Name = Annotated[str, Argument(help="Letters, digits and . @ + - _")]
RoleOption = Annotated[
    Role | None, Option(help="By default the first person is an administrator, and all others viewers.")
]
Audio = Annotated[
    bool | None,
    Option(
        help="Whether it may hear callers' audio. By default only administrators may.", show_default=False
    ),
]


def register(cli: typer.Typer) -> None:
    cli.command()(init)
    cli.command()(doctor)
    cli.add_typer(accounts, name="account")


def init(file: Annotated[Path, Argument(help="Where to write it.")] = Path("namedial.toml")) -> None:
    """Write a settings file with every key explained. An existing file is left alone."""
    from namedial.app.operations.template import settings_template

    text = settings_template()
    try:
        file.touch(0o640, exist_ok=False)  # it may come to hold a database's password
        file.write_text(text, encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{file} exists, and was left as it is. Name another file.") from None
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    print(f"Wrote {file}. Edit it, then run `namedial doctor --config {file}`.")


def doctor(
    demo: Demo = False,
    directory: Directory = None,
    db: DbOption = None,
    bind: Bind = None,
    port: Port = None,
    http: Http = None,
    config: ConfigOption = None,
) -> None:
    """Check the settings, database, voice, ports and registration, and make a test call."""
    ports = {"sip.bind": bind, "sip.port": port, "console.port": http}
    settings = server_settings(config, demo, directory, db, None, None, None, ports)

    from namedial.app.logs import LogSettings, start_logging
    from namedial.app.operations.doctor import examine

    start_logging(LogSettings(level="error"))
    faults = 0
    for name, finding in examine(settings):
        print(f"{finding.verdict:9}{name:14}{finding.text}", flush=True)
        faults += finding.verdict == "fault"
    if faults:
        raise typer.Exit(1)


@accounts.command()
def add(name: Name, role: RoleOption = None, audio: Audio = None, config: ConfigOption = None) -> None:
    """Let a person sign in, or set a new password. It is asked for, or read from standard input."""
    from namedial.app.console.access.accounts import check_name

    known = _accounts(config)
    check_name(name)
    account = known.set_password(name, _read_password(), role, audio)
    print(f"{name} can sign in to the console: {_rights(account)}.")


@accounts.command()
def token(name: Name, role: RoleOption = None, audio: Audio = None, config: ConfigOption = None) -> None:
    """Print a new token for the API. It replaces that name's old one, and cannot be shown again."""
    known = _accounts(config)
    print(known.new_token(name, role, audio))
    print(f"{name}: {_rights(known.named(name))}.", file=sys.stderr)


@accounts.command("set")
def set_(name: Name, role: RoleOption = None, audio: Audio = None, config: ConfigOption = None) -> None:
    """Change what an account may do. Its password or token stays."""
    if role is None and audio is None:
        raise InputError("Say what to change, as in --role editor or --no-audio.")
    print(f"{name}: {_rights(_accounts(config).set_rights(name, role, audio))}.")


@accounts.command("list")
def list_(config: ConfigOption = None) -> None:
    """Show the accounts."""
    from namedial.app.commands.reports import print_table

    known = _accounts(config).all()
    print_table([(each.name, each.kind, f"set {each.created:%Y-%m-%d}", _rights(each)) for each in known])


@accounts.command()
def remove(name: Name, config: ConfigOption = None) -> None:
    """Remove an account. Its sessions end at once."""
    _accounts(config).remove(name)
    print(f"Removed {name}.")


def _accounts(config: Path | None) -> "Accounts":
    from namedial.app.console.access.accounts import Accounts
    from namedial.app.settings.loading import load_settings

    return Accounts(load_settings(config).console.accounts_path)


def _rights(account: "ConsoleAccount") -> str:
    return f"{account.role}, {'with' if account.audio else 'without'} callers' audio"


def _read_password() -> str:
    try:
        if not sys.stdin.isatty():
            return sys.stdin.readline(1000).rstrip("\r\n")
        password = getpass.getpass()
        if getpass.getpass("Again: ") == password:
            return password
    except (EOFError, UnicodeError):
        raise InputError("No password could be read. Nothing was changed.") from None
    raise InputError("The two passwords differ. Nothing was changed.")
