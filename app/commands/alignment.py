"""The command that segments a recording into words and phones."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from namedial.app.commands import SPEECH_PANEL
from namedial.app.commands.serve import Model
from namedial.app.errors import InputError


def register(cli: typer.Typer) -> None:
    cli.command(rich_help_panel=SPEECH_PANEL)(align)


def align(
    audio: Annotated[Path, typer.Argument(help="A recording of up to two minutes.")],
    text: Annotated[str, typer.Option(help="What is said in it.")],
    output: Annotated[Path, typer.Option(metavar="FILE.TextGrid", help="The TextGrid to write.")],
    language: Annotated[str, typer.Option(metavar="CODE", help="The language of the recording.")] = "en",
    model: Model = None,
    force: Annotated[bool, typer.Option("--force", help="Write it even if the text does not match.")] = False,
) -> None:
    """Find the time of each word and phone, as a TextGrid for Praat."""
    from namedial.recognizer.alignment.scores import PhoneScorer
    from namedial.recognizer.alignment.segmentation import segment
    from namedial.recognizer.audio import read_audio
    from namedial.recognizer.names.language_pack import load_model

    samples = read_audio(audio)
    if output.exists() and output.samefile(audio):
        raise InputError(f"{output}: that is the recording. Name another file for the TextGrid.")
    loaded = load_model(language, model)
    segmentation = segment(samples, text, PhoneScorer(loaded.acoustic, loaded.folder))
    if not segmentation.matches and not force:
        raise InputError(
            f"{audio}: the text does not match the audio. Check the text and --language, "
            "or add --force to align it all the same."
        )
    segmentation.save(output)
    for start, end, word in segmentation.doubts:
        fault = f"{word!r} does not match the audio" if word else "there is speech that the text lacks"
        print(f"namedial: warning: from {start:.2f} to {end:.2f} s, {fault}.", file=sys.stderr)
