"""Synthetic training speech for what no recording holds: names, code words and the dialog's phrases."""

import json
import logging
import random
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig

from namedial.recognizer.acoustic.encoder import open_network
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import espeak_voice

log = logging.getLogger(__name__)

KOKORO, KOKORO_RATE, KOKORO_STYLE = "onnx-community/Kokoro-82M-v1.0-ONNX", 24_000, 256
KOKORO_LACKS = frozenset("yʏøœ")  # it says "Müller" as "Miller", which would teach that they are the same

Speak = Callable[[str], Samples | None]  # None if the voice cannot say it


def piper_voice(path: Path) -> Speak:
    """Each utterance comes at another pace."""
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


def kokoro_voice(path: Path, language: Language) -> Speak:
    """`path` holds a style for each length of text. A voice of another language gives an accent."""
    try:
        styles = np.fromfile(path, np.float32).reshape(-1, 1, KOKORO_STYLE)
    except (OSError, ValueError) as error:
        raise RecognizerError(f"{path}: not a Kokoro voice. Give a .bin file of its voices.") from error
    network, symbols = _kokoro()
    chance = random.Random(path.stem)

    def speak(text: str) -> Samples | None:
        with espeak_voice(language) as espeak:
            ipa = " ".join(sounds + mark for sounds, mark, _ in espeak.get_phonemes(text))
        if not KOKORO_LACKS.isdisjoint(ipa):
            return None
        ids = [symbols[symbol] for symbol in re.sub(r"\([^)]*\)", "", ipa) if symbol in symbols]
        inputs = {
            "input_ids": np.array([[0, *ids, 0]]),
            "style": styles[min(len(ids), len(styles) - 1)],
            "speed": np.array([chance.uniform(0.85, 1.2)], np.float32),
        }
        return soxr.resample(network.run(None, inputs)[0].ravel() / 2, KOKORO_RATE, RATE)

    return speak


@cache
def _kokoro() -> tuple[Any, dict[str, int]]:
    tokenizer = json.loads(Path(hf_hub_download(KOKORO, "tokenizer.json")).read_bytes())
    return open_network(Path(hf_hub_download(KOKORO, "onnx/model.onnx"))), tokenizer["model"]["vocab"]


def synthesize(
    voices: Mapping[str, Speak], names: Sequence[str], language: Language, count: int, out: Path
) -> None:
    """Writes the manifest `out`, and its `count` utterances into a folder of the same name."""
    folder = out.with_suffix("")
    folder.mkdir(parents=True, exist_ok=True)
    with out.open("w", encoding="utf-8") as manifest:
        for number, (text, speaker, samples) in enumerate(islice(_said(voices, names, language), count)):
            path = folder / f"{number:05}.flac"
            soundfile.write(path, samples, RATE)
            row = {"audio_filepath": f"{folder.name}/{path.name}", "text": text, "speaker": speaker}
            print(json.dumps(row), file=manifest, flush=True)
            if number % 200 == 0:
                log.info("Synthesizing: %d of %d", number, count)


def _said(
    voices: Mapping[str, Speak], names: Sequence[str], language: Language
) -> Iterator[tuple[str, str, Samples]]:
    chance = random.Random(0)
    for text in _texts(names, language, chance):
        speaker = chance.choice(list(voices))
        if (samples := voices[speaker](text)) is not None:
            yield text, speaker, samples


def _texts(names: Sequence[str], language: Language, chance: random.Random) -> Iterator[str]:
    # A voice reads a capital as a letter. The capital of ß would be two.
    capitals = {letter: letter.upper() if len(letter.upper()) == 1 else letter for letter in language.letters}
    letters = list(capitals.values())
    commands = [phrase for phrases in language.commands.values() for phrase in phrases]
    signs = [phrase for phrases in language.signs.values() for phrase in phrases]
    phrases = language.phrases
    while True:
        yield f"{chance.choice(names)}."
        for _ in range(2):
            yield f"{chance.choice(names)} {chance.choice(names)}."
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
