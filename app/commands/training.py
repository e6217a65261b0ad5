"""The commands that train a model, and that make synthetic speech for it."""

import importlib.util
import logging
import random
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from namedial.app.commands import SPEECH_PANEL
from namedial.app.errors import InputError
from namedial.recognizer.lexicon.language import Language, load_language

if TYPE_CHECKING:
    from namedial.recognizer.training.recipe import Start
    from namedial.recognizer.training.synthetic import Speak

COMMONEST = 60_000  # names that are taken from the top of each file
NETWORK = "The network"

LanguageOption = Annotated[str, typer.Option(help="The language of the speech.")]


def register(cli: typer.Typer) -> None:
    cli.command(rich_help_panel=SPEECH_PANEL)(train)
    cli.command(rich_help_panel=SPEECH_PANEL)(synthesize)
    cli.command(rich_help_panel=SPEECH_PANEL)(label)


def _number(text: str, default: int, least: int, most: int) -> Any:
    return typer.Option(help=text, show_default=str(default), min=least, max=most, rich_help_panel=NETWORK)


def train(
    output: Annotated[Path, typer.Option(help="The model folder to write.")],
    manifests: Annotated[
        list[Path] | None,
        typer.Argument(metavar="MANIFEST...", help="Transcribed speech. A row with no text is noise."),
    ] = None,
    language: LanguageOption = "en",
    work: Annotated[
        Path | None, typer.Option(help="Keeps each stage, to go on from.", show_default="OUTPUT-work")
    ] = None,
    names: Annotated[
        list[Path] | None,
        typer.Option(help="Names for the trigrams; with --adapt, the site's directory. May be repeated."),
    ] = None,
    start_from: Annotated[
        str | None, typer.Option(metavar="MODEL", help="A language's shipped model, or a model folder.")
    ] = None,
    states: Annotated[
        str | None, typer.Option(metavar="MODEL", help="Keep this model's states, and train new networks.")
    ] = None,
    borrow: Annotated[
        list[Path] | None,
        typer.Option(help="Manifest in the language of --start-from, for shared words. May be repeated."),
    ] = None,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Adapt a model to calls whose rows give the wanted `name`.")
    ] = False,
    steps: Annotated[int | None, _number("For the TDNN.", 13_000, 0, 10_000_000)] = None,
    batch: Annotated[int | None, _number("Times 10 s of audio in each step.", 8, 1, 512)] = None,
    frame_steps: Annotated[int | None, _number("Steps on frames alone.", 1000, 0, 10_000_000)] = None,
    leaves: Annotated[int | None, _number("Of the context trees.", 700, 0, 5000)] = None,
    width: Annotated[int | None, _number("Channels.", 256, 8, 2048)] = None,
    blocks: Annotated[int | None, _number("Residual blocks.", 8, 1, 32)] = None,
    front_end: Annotated[
        str | None,
        typer.Option(metavar="STAGES", help='Such as "mel,log,mean,deltas2,lda".', rich_help_panel=NETWORK),
    ] = None,
    modality: Annotated[
        list[str] | None,
        typer.Option(help="gender, rate, noise or region. May be repeated.", rich_help_panel=NETWORK),
    ] = None,
    encoder: Annotated[
        str | None,
        typer.Option(help="Also tune this Whisper model, or this encoder.onnx.", rich_help_panel=NETWORK),
    ] = None,
    encoder_steps: Annotated[int | None, _number("For the encoder.", 4000, 1, 10_000_000)] = None,
    encoder_batch: Annotated[int | None, _number("Times 10 s in each of those.", 2, 1, 512)] = None,
    compiled: Annotated[
        bool, typer.Option("--compile", help="Faster; needs a C++ compiler.", rich_help_panel=NETWORK)
    ] = False,
) -> None:
    """Train a model from transcribed speech. The same command again goes on where it stopped."""
    if not manifests:
        raise InputError("Give at least one manifest of transcribed speech.")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    if steps == 0 and not (start_from and encoder):
        raise InputError("--steps 0 adds an encoder to a model. Give --start-from and --encoder with it.")
    if adapt:
        network = (batch, frame_steps, leaves, width, blocks, front_end, modality, compiled)
        if any((work, states, borrow, encoder, encoder_batch, encoder_steps, *network)):
            raise InputError("--adapt takes only --names, --output, --language, --start-from and --steps.")
        return _adapt(manifests, names or [], language, start_from, output, steps)
    if borrow and not start_from:
        raise InputError("--borrow needs --start-from, whose model aligns the borrowed speech.")
    if states and (leaves is not None or steps == 0):
        raise InputError("--states sets the trees of a new TDNN. Leave --leaves and --steps 0 out.")
    if start_from and (front_end or width or blocks):
        raise InputError(
            "--start-from sets the front end, the width and the blocks. Leave those options out."
        )
    _need_torch()

    from namedial.recognizer.acoustic import gaussian
    from namedial.recognizer.acoustic.encoder import FILE_NAME as ENCODER_FILE
    from namedial.recognizer.training import recipe
    from namedial.recognizer.training.corpus import load_corpus
    from namedial.recognizer.training.plan import TrainingPlan

    spoken = load_language(language)
    start = _start(start_from, borrow or []) if start_from else None
    kept = _start(states, []) if states else start if steps == 0 else None
    if kept and (kept.acoustic.states.language is not spoken or kept.acoustic.lookup or modality):
        raise InputError("--states and --steps 0 need a model of the same --language, and no modalities.")
    if start:
        front_end, (blocks, _, width) = start.acoustic.recipe, start.acoustic.weights.taps.shape
    given = {
        "steps": steps, "frame_steps": frame_steps, "recipe": front_end, "leaves": leaves, "width": width,
        "blocks": blocks, "modalities": tuple(sorted(set(modality or ()))), "compiled": compiled,
        "encoder": encoder, "encoder_batch": encoder_batch, "encoder_steps": encoder_steps, "batch": batch,
        "states": states,
    }  # fmt: skip
    plan = TrainingPlan(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
    listed, corpus = _read_names(names or []), load_corpus(manifests)
    work = work or Path(f"{output.resolve()}-work")
    with _writing():
        output.mkdir(parents=True, exist_ok=True)
        recipe.train(corpus, spoken, plan, work, start, kept).save(output)
        if work.resolve() != output.resolve():
            shutil.copy(work / gaussian.FILE_NAME, output)
            if encoder:
                shutil.copy(work / ENCODER_FILE, output)
        if listed:
            _save_trigrams(listed, spoken, output)
    print(f"Wrote the model to {output}. Use it with --model {output}.")
    return None


def synthesize(
    voice: Annotated[
        list[str],
        typer.Option(help="A Piper voice's .onnx, a Kokoro voice's .bin, or espeak. May be repeated."),
    ],
    names: Annotated[list[Path], typer.Option(help="Names to say, commonest first. May be repeated.")],
    output: Annotated[Path, typer.Option(help="The manifest to write; its audio goes beside it.")],
    count: Annotated[int, typer.Option(min=1, max=1_000_000, help="Utterances.")] = 1400,
    language: LanguageOption = "en",
) -> None:
    """Make synthetic training speech: names, letters, code words and commands."""
    _check_manifest_name(output)

    from namedial.recognizer.training import synthetic

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    spoken = load_language(language)
    voices = {Path(name).stem: _voice(name, spoken) for name in voice}
    with _writing():
        synthetic.synthesize(voices, _read_names(names), spoken, count, output)
    print(f"Wrote {count:,} utterances to {output}.")


def label(
    manifest: Annotated[Path, typer.Argument(help="Recordings of sentences, with no text.")],
    output: Annotated[Path, typer.Option(help="The manifest to write.")],
    whisper: Annotated[
        str, typer.Option(metavar="MODEL", help="A faster-whisper model's name or folder.")
    ] = "small",
    language: LanguageOption = "en",
) -> None:
    """Transcribe recordings by Whisper, for training. Those that it is unsure of are left out."""
    _check_manifest_name(output)
    if output.resolve() == manifest.resolve():
        raise InputError(f"{output}: is the manifest to read. Give another --output.")

    from namedial.recognizer.training.corpus import load_corpus
    from namedial.recognizer.training.transcripts import label_utterances, whisper_transcriber

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    corpus = load_corpus([manifest])
    transcribe = whisper_transcriber(whisper, load_language(language))
    with _writing():
        kept = label_utterances(corpus, transcribe, output)
    print(f"Wrote {kept:,} of {len(corpus):,} recordings to {output}.")


def _check_manifest_name(output: Path) -> None:
    if output.suffix != ".jsonl":
        raise InputError(f"{output}: end the name of the manifest in .jsonl.")


def _adapt(
    manifests: list[Path],
    names: list[Path],
    language: str,
    model: str | None,
    output: Path,
    steps: int | None,
) -> None:
    if not names:
        raise InputError("--adapt needs --names with the site's directory, to judge the result by.")
    _need_torch()

    from namedial.app.evaluation.adaptation import adapt
    from namedial.app.evaluation.name_files import visible_listings
    from namedial.recognizer.manifest import read_manifest

    recordings = [recording for manifest in manifests for recording in read_manifest(manifest)]
    listings = [listing for path in names for listing in visible_listings(path)]
    with _writing():
        verdict = adapt(recordings, listings, language, _folder(model) if model else None, output, steps)
    for name, mark in (("Before", verdict.before), ("After", verdict.after)):
        print(
            f"{name}: {mark.right} of {verdict.aside} recordings set aside are right; "
            f"the right name's mean share is {mark.mean_share:.1%}."
        )
    print(f"Better. Use it with --model {output}." if verdict.kept else "No better, so nothing was written.")


def _need_torch() -> None:
    if importlib.util.find_spec("torch") is None:
        raise InputError('Training needs PyTorch. Install namedial with its extra: pip install ".[train]"')


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {error.filename or 'the result'}: {error.strerror}.") from error


def _folder(model: str) -> Path:
    from namedial.recognizer.acoustic.model import SHIPPED

    return SHIPPED / model if model.isalpha() and (SHIPPED / model).is_dir() else Path(model)


def _start(model: str, borrowed: list[Path]) -> "Start":
    from namedial.recognizer.acoustic.gaussian import GaussianModel
    from namedial.recognizer.acoustic.model import AcousticModel
    from namedial.recognizer.training.corpus import load_corpus
    from namedial.recognizer.training.recipe import Start

    folder = _folder(model)
    return Start(AcousticModel.load(folder), GaussianModel.load(folder), load_corpus(borrowed))


def _read_names(paths: list[Path]) -> list[str]:
    from namedial.db.importing.files import read_names

    listings = (listing for path in paths for listing in read_names(path)[:COMMONEST])
    return [name for listing in listings for name in (listing.surname, listing.given) if name]


def _save_trigrams(names: list[str], language: Language, folder: Path) -> None:
    from namedial.recognizer.lexicon.trigrams import Trigrams

    Trigrams.estimate(names, language).save(folder)


def _voice(name: str, language: Language) -> "Speak":
    from namedial.recognizer.training.synthetic import kokoro_voice, piper_voice

    if name == "espeak":
        return _espeak_voice(language)
    return kokoro_voice(Path(name), language) if name.endswith(".bin") else piper_voice(Path(name))


def _espeak_voice(language: Language) -> "Speak":
    import soxr

    from namedial.recognizer.audio import RATE
    from namedial.telephony.voice.espeak import espeak

    chance, engine = random.Random(0), espeak()
    variants = ("", "+m2", "+m3", "+m7", "+f2", "+f4")
    return lambda text: soxr.resample(
        engine.speak(text, language.voice + chance.choice(variants)) / 2, engine.rate, RATE
    )
