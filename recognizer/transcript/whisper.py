"""A faster-whisper model as a transcriber, for `--second-opinion`. It needs the extra "whisper"."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.hearing import Word
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.transcript.dictation import Dictation, joined

WHISPER_RATE = 16_000
# Whisper expects 30 s. Less padding is as much quicker, and it still copes.
MIN_WINDOW_SECONDS = 10
MAX_WINDOW_SECONDS = 30
LEAST_TOKENS, TOKENS_A_SECOND, MOST_TOKENS = 12, 8, 150  # it may go on repeating itself


class Whisper:
    """Unlike Parakeet, it is a copy in each process, and cannot be stopped at a deadline."""

    def __init__(self, model: str) -> None:
        self._whisper = load_whisper(model)

    def dictate(self, samples: Samples, language: Language, deadline: float = math.inf) -> Dictation:
        samples = samples[: MAX_WINDOW_SECONDS * RATE]
        whisper, tokenizer = self._whisper, whisper_tokenizer(self._whisper, language)
        encoded = whisper.encode(whisper_mels(whisper, samples))
        example = tokenizer.encode(" " + language.whisper_prompt)
        prompt = whisper.get_prompt(tokenizer, example, without_timestamps=True)
        budget = min(LEAST_TOKENS + TOKENS_A_SECOND * len(samples) // RATE, MOST_TOKENS)
        result = whisper.model.generate(encoded, [prompt], beam_size=1, max_length=2 * (len(prompt) + budget))
        tokens = [token for token in result[0].sequences_ids[0][:budget] if token < tokenizer.eot]
        tokens = without_repetition(tokens)
        aligned = (
            whisper.find_alignment(tokenizer, [tokens], encoded, 100 * len(samples) // RATE)[0]
            if tokens
            else []
        )
        return Dictation(joined(Word(one["word"], float(one["start"]), float(one["end"])) for one in aligned))


def without_repetition(tokens: list[int]) -> list[int]:
    """In a short window it often begins again when it has come to the end."""
    starts = range(2, len(tokens) - 1)
    return tokens[: next((at for at in starts if tokens[at:] == tokens[:-at]), None)]


def load_whisper(model: str) -> Any:
    try:
        from faster_whisper import WhisperModel
    except ImportError as error:
        raise RecognizerError('Whisper needs the extra "whisper": pip install ".[whisper]"') from error
    if model.startswith((".", "/")) and not Path(model).is_dir():
        raise RecognizerError(f"{model}: no such folder. Give a faster-whisper model's folder or name.")
    try:
        return WhisperModel(model, device="cpu", compute_type="int8", cpu_threads=1)
    except Exception as error:  # the hub, the converter and the tokenizer each have their own
        reason = str(error).strip().partition("\n")[0]
        raise RecognizerError(f"{model}: cannot be loaded as a faster-whisper model: {reason}") from error


def whisper_mels(whisper: Any, samples: Samples) -> Frames:
    seconds = min(max(MIN_WINDOW_SECONDS, len(samples) // RATE + 3), MAX_WINDOW_SECONDS)
    audio = soxr.resample(samples, RATE, WHISPER_RATE)
    audio = np.pad(audio, (0, max(seconds * WHISPER_RATE - len(audio), 0)))
    return whisper.feature_extractor(audio)[:, : seconds * 100]


def whisper_tokenizer(whisper: Any, language: Language) -> Any:
    from faster_whisper.tokenizer import Tokenizer

    return Tokenizer(whisper.hf_tokenizer, whisper.model.is_multilingual, "transcribe", language.code)
