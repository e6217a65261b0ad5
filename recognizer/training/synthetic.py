"""Synthetic training speech for what no recording holds: names, code words and the dialog's phrases."""

import json
import logging
import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr

from namedial.recognizer.audio import RATE
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language

log = logging.getLogger(__name__)


def synthesize(
    voices: Sequence[Path], names: Sequence[str], language: Language, count: int, out: Path
) -> None:
    """Writes `count` utterances, by the Piper voices in turn, and the manifest `out` that lists them."""
    from piper import PiperVoice, SynthesisConfig

    for path in voices:
        if not path.is_file() or not Path(f"{path}.json").is_file():
            raise RecognizerError(
                f"{path}: not a Piper voice. Give the .onnx file, with its .json beside it."
            )
    speakers = [PiperVoice.load(path) for path in voices]
    folder = out.with_suffix("")
    folder.mkdir(parents=True, exist_ok=True)
    chance = random.Random(0)
    with out.open("w", encoding="utf-8") as manifest:
        for number, text in zip(range(count), _texts(names, language, chance), strict=False):
            voice = chance.randrange(len(voices))
            manner = SynthesisConfig(length_scale=chance.uniform(0.9, 1.3), noise_w_scale=0.9)
            chunks = list(speakers[voice].synthesize(text, manner))
            samples = np.concatenate([chunk.audio_float_array for chunk in chunks])
            path = folder / f"{number:05}.flac"
            soundfile.write(path, soxr.resample(samples / 2, chunks[0].sample_rate, RATE), RATE)
            row = {
                "audio_filepath": f"{folder.name}/{path.name}",
                "text": text,
                "speaker": voices[voice].stem,
            }
            print(json.dumps(row), file=manifest, flush=True)
            if number % 200 == 0:
                log.info("Synthesizing: %d of %d", number, count)


def _texts(names: Sequence[str], language: Language, chance: random.Random) -> Iterator[str]:
    letters = list(language.letters)
    commands = [phrase for phrases in language.commands.values() for phrase in phrases]
    signs = [phrase for phrases in language.signs.values() for phrase in phrases]
    phrases = language.phrases
    while True:
        for _ in range(3):
            yield f"{chance.choice(names)}."
        yield f"{chance.choice(phrases['lead_in'] + phrases['title'])} {chance.choice(names)}."
        yield f"{chance.choice(commands)}."
        yield ", ".join(chance.choices(letters, k=5)).upper() + "."
        yield (
            ", ".join(chance.choice(words) for words in chance.sample([*language.code_words.values()], 3))
            + "."
        )
        letter, words = chance.choice([*language.example_words.items(), *language.code_words.items()])
        yield (
            f"{letter.upper()}, {chance.choice(phrases['as_in'])} {chance.choice(words)}, "
            f"{chance.choice(phrases['double'] * 9 + phrases['capital'] * 3 + signs)} {chance.choice(letters).upper()}."
        )
