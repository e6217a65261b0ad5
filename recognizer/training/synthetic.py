"""Synthetic training speech for what no recording holds: names, code words and the dialog's phrases."""

import json
import logging
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language

log = logging.getLogger(__name__)


Speak = Callable[[str], Samples]


def piper_voice(path: Path) -> Speak:
    """Each utterance comes at another pace."""
    from piper import PiperVoice, SynthesisConfig

    try:
        voice = PiperVoice.load(path)
    except Exception as error:  # onnxruntime's errors share no narrower class
        raise RecognizerError(
            f"{path}: not a Piper voice. Give the .onnx file, with its .json beside it."
        ) from error
    chance = random.Random(0)

    def speak(text: str) -> Samples:
        manner = SynthesisConfig(length_scale=chance.uniform(0.9, 1.3), noise_w_scale=0.9)
        chunks = list(voice.synthesize(text, manner))
        samples = np.concatenate([chunk.audio_float_array for chunk in chunks])
        return soxr.resample(samples / 2, chunks[0].sample_rate, RATE)

    return speak


def synthesize(
    voices: Mapping[str, Speak], names: Sequence[str], language: Language, count: int, out: Path
) -> None:
    """Writes the manifest `out`, and its `count` utterances into a folder of the same name."""
    folder = out.with_suffix("")
    folder.mkdir(parents=True, exist_ok=True)
    chance = random.Random(0)
    with out.open("w", encoding="utf-8") as manifest:
        for number, text in zip(range(count), _texts(names, language, chance), strict=False):
            speaker = chance.choice(list(voices))
            path = folder / f"{number:05}.flac"
            soundfile.write(path, voices[speaker](text), RATE)
            row = {"audio_filepath": f"{folder.name}/{path.name}", "text": text, "speaker": speaker}
            print(json.dumps(row), file=manifest, flush=True)
            if number % 200 == 0:
                log.info("Synthesizing: %d of %d", number, count)


def _texts(names: Sequence[str], language: Language, chance: random.Random) -> Iterator[str]:
    # A voice reads a capital as a letter. The capital of ß would be two.
    capitals = {letter: letter.upper() if len(letter.upper()) == 1 else letter for letter in language.letters}
    letters = list(capitals.values())
    commands = [phrase for phrases in language.commands.values() for phrase in phrases]
    signs = [phrase for phrases in language.signs.values() for phrase in phrases]
    phrases = language.phrases
    while True:
        for _ in range(3):
            yield f"{chance.choice(names)}."
        yield f"{chance.choice(phrases['lead_in'] + phrases['title'])} {chance.choice(names)}."
        yield f"{chance.choice(commands)}."
        yield ", ".join(chance.choices(letters, k=5)) + "."
        yield (
            ", ".join(chance.choice(words) for words in chance.sample([*language.code_words.values()], 3))
            + "."
        )
        letter, words = chance.choice([*language.example_words.items(), *language.code_words.items()])
        example = f"{capitals[letter]}, {chance.choice(phrases['as_in'])} {chance.choice(words)}"
        prefix = chance.choice(phrases["double"] * 9 + phrases["capital"] * 3 + signs)
        yield f"{example}, {prefix} {chance.choice(letters)}."
