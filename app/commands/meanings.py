"""The command that trains the sentence encoder on a language's catalogue."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from namedial.app.commands import SPEECH_PANEL
from namedial.app.errors import InputError
from namedial.recognizer.meaning.catalogue import load_catalogue
from namedial.recognizer.training.meaning_examples import Sayings

COMMONEST = 30_000  # names that are taken from the top of each file


def register(cli: typer.Typer) -> None:
    cli.command(rich_help_panel=SPEECH_PANEL)(train_meanings)


def train_meanings(
    surnames: Annotated[Path, typer.Option(help="Surnames to fill the examples with, commonest first.")],
    given_names: Annotated[Path, typer.Option(help="Given names, likewise.")],
    output: Annotated[Path, typer.Option(help="The folder to write the encoder to.")],
    language: Annotated[str, typer.Option(help="The language of the catalogue.")] = "en",
    remarks: Annotated[
        list[Path] | None, typer.Option(help="A manifest of sentences that ask for nothing. May be repeated.")
    ] = None,
    words: Annotated[
        Path | None,
        typer.Option(help="The language's words, one a line, to cut a multilingual encoder down to."),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Times through the catalogue.")] = 2,
) -> None:
    """Train the sentence encoder on a language's catalogue of example sentences."""
    try:
        from namedial.recognizer.training import meaning_training
    except ModuleNotFoundError as error:
        raise InputError(f'Training needs {error.name}. Install the extra: pip install ".[train]"') from error
    from namedial.db.importing.files import read_names
    from namedial.recognizer.manifest import read_manifest

    logging.basicConfig(format="%(message)s")
    meaning_training.log.setLevel(logging.INFO)
    givens, families = (
        [each.surname for each in read_names(path)[:COMMONEST]] for path in (given_names, surnames)
    )
    texts = [recording.text for path in remarks or () for recording in read_manifest(path) if recording.text]
    try:
        vocabulary = words.read_text(encoding="utf-8-sig").split() if words else []
        sayings = Sayings(givens, families, texts, seed=0)
        meaning_training.train_meanings(load_catalogue(language), sayings, rounds, vocabulary, output)
    except (OSError, UnicodeError) as error:
        raise InputError(f"The encoder was not written: {error}") from error
    print(f"Wrote the encoder to {output}.")
