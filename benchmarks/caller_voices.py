"""Synthetic callers' voices that training never heard. Each sentence is made once, and kept in a folder."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from namedial.recognizer.audio import RATE, Samples
from namedial.telephony.voice.speaker import Voice

HELD_OUT = ("en_GB-cori-high", "af_heart", "am_michael")
KOKORO = "onnx-community/Kokoro-82M-v1.0-ONNX"
KOKORO_RATE = 24_000


class Kokoro:
    """Stands in for a Piper voice. `style` is a voice file of the npm package kokoro-js."""

    rate = KOKORO_RATE

    def __init__(self, style: Path) -> None:
        import onnxruntime
        from huggingface_hub import hf_hub_download

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(hf_hub_download(KOKORO, "onnx/model.onnx"), options)
        tokenizer = Path(hf_hub_download(KOKORO, "tokenizer.json")).read_text("utf-8")
        self._tokens = json.loads(tokenizer)["model"]["vocab"]
        self._styles = np.fromfile(style, np.float32).reshape(-1, 1, 256)  # one for each length of text
        self.language = "en-gb" if style.name.startswith("b") else "en-us"

    def speak(self, ipa: str) -> Samples:
        tokens = [self._tokens[symbol] for symbol in ipa if symbol in self._tokens]
        inputs = {
            "input_ids": [[0, *tokens, 0]],
            "style": self._styles[len(tokens)],
            "speed": np.ones(1, "f"),
        }
        return self._session.run(None, inputs)[0].ravel()


def kept_voice(
    name: str, kokoro_voices: Path, folder: Path, language: str = "en"
) -> Callable[[str], Samples]:
    @cache
    def voice() -> Voice:
        style = kokoro_voices / f"{name}.bin"
        return Voice("en", name, Kokoro(style)) if style.exists() else Voice.load(language, name)

    def speak(text: str) -> Samples:
        path = folder / name / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.flac"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, voice().say(text), RATE)
        return soundfile.read(path, dtype="float32")[0]

    return speak
