"""The `namedial` command: gathers the commands and turns mistakes in the input into one message."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

# Set before numpy, onnxruntime or the Hugging Face client is imported, as they read it once.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

from namedial.app.commands import (
    alignment,
    call,
    directory,
    history,
    meanings,
    operations,
    prosody,
    serve,
    speech,
    training,
)
from namedial.app.errors import MISTAKES

cli = typer.Typer(
    help="A directory-assistance line: callers say or spell a name and are put through.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (serve, call, operations, directory, history, speech, alignment, training, meanings, prosody):
    module.register(cli)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"namedial {version('namedial')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        cli()
    except MISTAKES as error:
        print(f"namedial: {error}", file=sys.stderr)
        sys.exit(2)
