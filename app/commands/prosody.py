"""The commands that report how something was said, and that rebuild the classifiers for it."""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from namedial.app.commands import SPEECH_PANEL
from namedial.app.errors import InputError

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def register(cli: typer.Typer) -> None:
    cli.command(rich_help_panel=SPEECH_PANEL)(prosody)
    cli.command(rich_help_panel=SPEECH_PANEL)(train_prosody)


def prosody(
    audio: Annotated[list[str], typer.Argument(metavar="AUDIO...", help="Recordings of up to two minutes.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each recording.")] = False,
    plot_file: Annotated[
        Path | None, typer.Option("--plot", help="Draw one recording into a PNG, SVG or PDF file.")
    ] = None,
) -> None:
    """Find the sentence mode, accents and phrase boundaries of recordings."""
    if plot_file and len(audio) > 1:
        raise InputError("--plot draws one recording. Give only one.")
    if plot_file and plot_file.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"{plot_file}: end the name of the plot in one of {', '.join(PLOT_SUFFIXES)}.")

    from namedial.recognizer.audio import read_audio
    from namedial.recognizer.prosody.listener import Listener

    for path in audio:
        samples = read_audio(Path(path))
        listener = Listener.of(samples)
        mode = listener.mode()
        accents, boundaries = (
            [round(t, 2) for t in found] for found in (listener.accents(), listener.boundaries())
        )
        if as_json:
            print(json.dumps({"audio": path, "mode": mode, "accents": accents, "boundaries": boundaries}))
        else:
            print(f"{path}: {mode}; accents: {_listed(accents)}; boundaries: {_listed(boundaries)}")
        if plot_file:
            from namedial.recognizer.prosody.plot import plot

            plot(samples, listener, Path(path).name, plot_file)


def train_prosody(
    phrases: Annotated[list[Path], typer.Option(help="Manifest of words or sentences, for sentence mode.")],
    turns: Annotated[list[Path], typer.Option(help="Manifest of whole answers, for the end of a turn.")],
    aligned: Annotated[list[Path], typer.Option(help="Manifest of English, for accents and boundaries.")],
    alignments: Annotated[Path, typer.Option(help="alignments.jsonl from the work folder of `train`.")],
    output: Annotated[Path, typer.Option(help="The JSON file of weights to write.")],
    limit: Annotated[int, typer.Option(min=1, help="Recordings to use of each manifest.")] = 700,
) -> None:
    """Rebuild the prosody classifiers. Each manifest option may be repeated."""
    if not output.parent.is_dir():
        raise InputError(f"{output}: its folder does not exist. Create it first.")

    from namedial.recognizer.prosody import model, training

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    classifiers = {}
    for name, examples in training.gather(phrases, turns, aligned, alignments, limit).items():
        classifiers[name], validation = training.fit(name, examples)
        print(
            f"{name}: {len(examples.rows):,} examples, {len(classifiers[name].columns)} features, "
            f"{validation.right:.1%} right on held-out speakers (mean of the classes)"
        )
    model.save(classifiers, output)


def _listed(times: list[float]) -> str:
    return ", ".join(f"{time:.2f}" for time in times) + " s" if times else "none"
