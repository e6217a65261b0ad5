"""`namedial call`: a scripted caller over real SIP."""

import asyncio
import functools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from namedial.app.errors import InputError
from namedial.telephony.tls_files import TlsFiles

if TYPE_CHECKING:
    from namedial.telephony.caller.script import Item
    from namedial.telephony.line import Samples

TURN_OPTIONS = ("--say", "--play", "--key")
MAX_TURN_CHARACTERS = 1000
_BETWEEN_LETTERS = re.compile(r"(?<![\w'’])([^\W\d]) +(?=[^\W\d](?![\w'’]))")


class _TurnsInOrder(TyperCommand):
    """Lets each turn option take several values, and keeps the order among the three."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelled_out: list[str] = []
        option, order = None, []
        for argument in args:
            name = argument.partition("=")[0]
            if argument.startswith("--"):
                option = name if name in TURN_OPTIONS else None
                order += [option] if option else []
            elif option and spelled_out[-1] != option and not argument.startswith(("sip:", "sips:")):
                order.append(option)
                spelled_out.append(option)
            spelled_out.append(argument)
        ctx.meta["turns"] = order
        return super().parse_args(ctx, spelled_out)


def call(
    context: typer.Context,
    uri: Annotated[
        str, typer.Argument(metavar="SIP_URI", help="Such as sip:411@127.0.0.1:5060, or sips:411@HOST.")
    ],
    say: Annotated[list[str] | None, typer.Option(metavar="TEXT…", help="Speak each text in a turn.")] = None,
    play: Annotated[
        list[str] | None, typer.Option(metavar="AUDIO…", help="Play each file in a turn.")
    ] = None,
    key: Annotated[
        list[str] | None, typer.Option(metavar="KEYS…", help="Press keys, such as 63937#.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.wav", help="Save the call in stereo, the caller on the left.")
    ] = None,
    language: Annotated[str, typer.Option(help="The language of --say.")] = "en",
    voice: Annotated[
        str | None, typer.Option(envvar="NAMEDIAL_VOICE", help="espeak, or a Piper voice's name or file.")
    ] = None,
    srtp: Annotated[bool, typer.Option("--srtp", help="Encrypt the audio.")] = False,
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For sips: the authority to trust, in PEM.")
    ] = None,
    cert_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For sips: the caller's certificate and key, in PEM.")
    ] = None,
) -> None:
    """Call a server over SIP, take one turn for each item, and print what happened."""
    from namedial.telephony.caller.phone import Phone, Security
    from namedial.telephony.caller.script import perform
    from namedial.telephony.sip.tls import client_context

    files = TlsFiles(str(ca_file or ""), str(cert_file or ""))
    phone = Phone(uri, security=Security(client_context(files) if any(files) else None, srtp))
    values = {option: iter(given or []) for option, given in zip(TURN_OPTIONS, (say, play, key), strict=True)}
    turns = [
        (option, value)
        for option in context.meta["turns"]
        if (value := next(values[option], None)) is not None
    ]
    if not turns:
        raise InputError('Give the caller something to do: --say "Meyer, M E Y E R", --play FILE or --key 0.')
    if save and (save.is_dir() or not save.parent.is_dir()):
        raise InputError(f"{save}: not a file in a folder that exists. Correct --save.")
    items = _items(turns, language, voice)
    asyncio.run(perform(phone, items, lambda seconds, text: print(f"{seconds:5.1f} s  {text}", flush=True)))
    if save:
        _save(save, phone.media.recording())


def _items(turns: list[tuple[str, str]], language: str, voice_name: str | None) -> list["Item"]:
    from namedial.recognizer.audio import read_audio
    from namedial.telephony.caller.script import Item
    from namedial.telephony.dtmf import KEYS, tones
    from namedial.telephony.voice.speaker import Voice

    voice = functools.cache(lambda: Voice.load(language, voice_name))
    items = []
    for option, value in turns:
        if not value.strip() or len(value) > MAX_TURN_CHARACTERS:
            raise InputError(f"{option} takes 1 to {MAX_TURN_CHARACTERS} characters.")
        if option == "--play":
            items.append(Item(f"played {value}", read_audio(Path(value))))
        elif option == "--say":
            items.append(Item(f'said "{value}"', voice().say(with_letters_apart(value))))
        elif set(value) <= set(KEYS):
            items.append(Item(f"pressed {value}", tones(value)))
        else:
            raise InputError(f"--key {value}: a keypad has only 0 to 9, * and #.")
    return items


def with_letters_apart(text: str) -> str:
    """Without commas a voice reads the A of "M A I" as the article."""
    return _BETWEEN_LETTERS.sub(r"\1, ", text)


def _save(path: Path, audio: "Samples") -> None:
    import soundfile

    from namedial.telephony.line import RATE

    try:
        with path.open("wb") as file:
            soundfile.write(file, audio, RATE, "PCM_16", format="FLAC" if path.suffix == ".flac" else "WAV")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Correct --save.") from error


def register(cli: typer.Typer) -> None:
    cli.command(cls=_TurnsInOrder)(call)
