"""`recognize`, `evaluate` and `tune`: the recognizer on recordings."""

import json
import math
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from typer import Argument, Option

from namedial.app.commands import SPEECH_PANEL
from namedial.app.commands.database import ConfigOption, DbOption
from namedial.app.commands.serve import Model, SecondOpinion
from namedial.app.errors import InputError
from namedial.app.simulation.kinds import Callers
from namedial.recognizer.hearing import Hearing, Mode
from namedial.recognizer.transcript import DEFAULT

if TYPE_CHECKING:
    from namedial.db.listings.listing import Listing

SHOWN_NAMES = 20
Item = TypeVar("Item")


class ModeChoice(StrEnum):
    AUTO = "auto"
    SPOKEN = "spoken"
    SPELLED = "spelled"
    BOTH = "both"

    @property
    def mode(self) -> Mode | None:
        return None if self is ModeChoice.AUTO else Mode(self)


Names = Annotated[Path, Option(metavar="FILE", help="One surname a line, or any directory file.")]
Modes = Annotated[ModeChoice, Option(help="How the names are given, if that is known.")]
Language = Annotated[str, Option(metavar="CODE", help="The language of the recordings.")]
Encoder = Annotated[bool, Option(help="Rescore unsure turns with the encoder.")]
Transcriber = Annotated[
    str,
    Option(
        metavar="MODEL",
        envvar="NAMEDIAL_TRANSCRIBER",
        help="The model that writes down sentences: a name, a folder, or off.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def register(cli: typer.Typer) -> None:
    for command in (recognize, evaluate, tune):
        cli.command(rich_help_panel=SPEECH_PANEL)(command)


def recognize(
    audio: Annotated[list[str], Argument(help="Recordings: WAV, FLAC, Ogg, MP3, M4A, WebM or a PBX's own.")],
    names: Names,
    mode: Modes = ModeChoice.AUTO,
    language: Language = "en",
    second_opinion: SecondOpinion = None,
    model: Model = None,
    as_json: Json = False,
    channel: Annotated[
        int | None, Option(min=1, help="The caller's channel. By default the first that is not silent.")
    ] = None,
    encoder: Encoder = True,
    transcriber: Transcriber = DEFAULT,
) -> None:
    """Find the name that each recording says, spells, or says and spells."""
    from namedial.recognizer.audio import read_audio

    for path in audio:  # a bad file is reported before any slow work, and before any result
        read_audio(path, channel=channel)

    from namedial.app.evaluation.name_files import recognizer_for, visible_listings

    recognizer = recognizer_for(
        visible_listings(names), language, model, second_opinion, encoder, transcriber
    )
    for path in audio:
        hearing = recognizer.recognize(read_audio(path, channel=channel), mode=mode.mode)
        print(_as_json(path, hearing, mode.mode) if as_json else _as_text(path, hearing), flush=True)


def evaluate(
    manifest: Annotated[
        Path | None, Argument(help="Labelled recordings, as JSON Lines; or written calls, as a .tsv file.")
    ] = None,
    names: Annotated[
        Path | None,
        Option(metavar="FILE", help="Surnames, or any directory file. Written calls can use the database."),
    ] = None,
    mode: Modes = ModeChoice.AUTO,
    language: Language = "en",
    second_opinion: SecondOpinion = None,
    model: Model = None,
    plots: Annotated[
        Path | None, Option(metavar="FOLDER", help="Plot accuracy by list size and by λ.")
    ] = None,
    calls: Annotated[bool, Option("--calls", help="Score whole calls. MANIFEST may be a folder.")] = False,
    simulate: Annotated[Mode | None, Option(help="Score simulated callers who open in this way.")] = None,
    callers: Annotated[Callers | None, Option(help="Score simulated callers of this kind.")] = None,
    voice: Annotated[str | None, Option(metavar="NAME", help="The Piper voice of written calls.")] = None,
    db: DbOption = None,
    attendant: Annotated[str, Option(metavar="NAME", help="The one that answers written calls.")] = "",
    at: Annotated[str, Option(metavar="TIME", help='When they are made, such as "sat 22:30".')] = "",
    outside: Annotated[bool, Option("--outside", help="They come from outside callers.")] = False,
    config: ConfigOption = None,
    as_json: Json = False,
    encoder: Encoder = True,
    transcriber: Transcriber = DEFAULT,
) -> None:
    """Measure accuracy and speed on labelled recordings, or on whole calls."""
    from namedial.app.evaluation.measures import measure
    from namedial.app.evaluation.name_files import recognizer_for, visible_listings
    from namedial.app.evaluation.tables import print_measures
    from namedial.app.evaluation.trials import Trial, run_trials
    from namedial.recognizer.manifest import read_manifest

    if calls or simulate or callers or manifest is None or manifest.suffix.lower() == ".tsv":
        from namedial.app.commands.call_scores import score_calls
        from namedial.app.settings.loading import load_settings
        from namedial.app.simulation.occasion import Occasion

        options: dict[str, object] = {"second_opinion": second_opinion, "model": model, "voice": voice}
        # A default must not overrule the settings file.
        options |= {"language": None if language == "en" else language, "encoder": None if encoder else False}
        options["transcriber"] = None if transcriber == DEFAULT else transcriber
        settings = load_settings(config, options | {"db": db})
        occasion = Occasion.of(settings, attendant, at, outside)
        scores = score_calls(manifest, names, settings, simulate, callers, occasion, _tracked)
        return print(json.dumps(scores.as_json()) if as_json else scores)
    if names is None or attendant or at or outside:
        raise InputError(
            "Recordings need --names FILE. Only written calls take --attendant, --at and --outside."
        )
    recordings, listings = read_manifest(manifest), visible_listings(names)
    if plots:
        _make_folder(plots)
    recognizer = recognizer_for(listings, language, model, second_opinion, encoder, transcriber)
    trials = run_trials(recognizer, _tracked(recordings), mode.mode)
    measures = measure(trials, listings, recognizer.vocabulary.model.language)
    print(measures.model_dump_json()) if as_json else print_measures(measures)
    if plots:
        from namedial.app.evaluation.plots import save_plots, size_curve, weight_curve

        def rerun(fewer: list["Listing"]) -> list[Trial]:
            return run_trials(
                recognizer_for(fewer, language, model, second_opinion, encoder, transcriber),
                _tracked(recordings),
                mode.mode,
            )

        save_plots(size_curve(trials, listings, rerun), weight_curve(trials, recognizer.tuning), plots)
    return None


def tune(
    manifests: Annotated[list[Path], Argument(help="Labelled recordings. Rows without a name are chatter.")],
    names: Names,
    output: Annotated[Path, Option(metavar="FOLDER", help="The tuned model, for `--model`.")],
    language: Language = "en",
    second_opinion: SecondOpinion = None,
    model: Model = None,
    transcriber: Transcriber = DEFAULT,
) -> None:
    """Fit λ and the probabilities to labelled recordings."""
    from namedial.app.evaluation.examples import gather_turns
    from namedial.app.evaluation.name_files import recognizer_for, visible_listings
    from namedial.app.evaluation.tuning import fit_tuning
    from namedial.recognizer.manifest import read_manifest
    from namedial.recognizer.names.language_pack import load_model

    rows = [(recording, recording.samples()) for path in manifests for recording in read_manifest(path)]
    loaded, listings = load_model(language, model), visible_listings(names)
    _make_folder(output)
    build = partial(
        recognizer_for, language=language, model=model, second_opinion=second_opinion, transcriber=transcriber
    )
    tuning = fit_tuning(gather_turns(rows, listings, build), loaded.tuning)
    if not output.samefile(loaded.folder):
        loaded.copy_weights(output)
    tuning.save(output)
    print(f"λ = {tuning.spelled_weight}, sharpness = {tuning.sharpness}. Use it with --model {output}")


def _as_json(path: str, hearing: Hearing, mode: Mode | None) -> str:
    # Rounded down, so that the sum stays at or below 1.
    names = [{"name": name, "probability": math.floor(p * 1e6) / 1e6} for name, p in hearing.surnames()]
    line = {"audio": path, "mode": mode or hearing.mode, "boundary": hearing.boundary}
    return json.dumps(line | {"names": names[:SHOWN_NAMES]})


def _as_text(path: str, hearing: Hearing) -> str:
    if not (names := hearing.surnames()):
        return f"{path}: no name"
    shown = ", ".join(f"{name} {p:.0%}" for rank, (name, p) in enumerate(names[:5]) if not rank or p >= 0.005)
    boundary = "" if hearing.boundary is None else f", spelling from {hearing.boundary:.2f} s"
    return f"{path}: {shown} ({hearing.mode}{boundary})"


def _tracked(items: Sequence[Item]) -> Iterable[Item]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return track(items, "Listening", console=console, transient=True, disable=not console.is_terminal)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}.") from error
