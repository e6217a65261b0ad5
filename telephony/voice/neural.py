"""Piper's voices: find or fetch one, and run it on one thread."""

import json
import logging
import os
import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from namedial.telephony.errors import TelephonyError
from namedial.telephony.line import Samples
from namedial.telephony.voice.caching import VoiceCache, origin_of
from namedial.telephony.voice.network import open_network

# Read once, when these libraries are first imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"

REPOSITORY = "rhasspy/piper-voices"
ANSWER_SECONDS = 3.0  # a network that drops packets must not hold up the start
_NAME = re.compile(r"(([a-z]{2,3})_[A-Z]{2})-(\w+)-(x_low|low|medium|high)")

log = logging.getLogger(__name__)


class Piper:
    def __init__(self, model: Path, networks: VoiceCache | None = None) -> None:
        """From `networks` it loads faster, and shares its weights with other processes."""
        from piper import PiperConfig, PiperVoice

        try:
            config = PiperConfig.from_dict(json.loads(Path(f"{model}.json").read_text(encoding="utf-8")))
            self.origin = origin_of(model)
            session = open_network(model, self.origin, networks)
        except Exception as error:  # onnxruntime's errors share no other base
            raise TelephonyError(
                f"{model}: not a Piper voice. It needs a whole .onnx file with its .onnx.json beside it."
            ) from error
        # Without its random variation, a sentence sounds the same in every call, process and test.
        config.noise_scale = config.noise_w_scale = 0.0
        self._voice = PiperVoice(session=session, config=config)
        # Every thread that has ever spoken keeps about 30 MB, so the calls' own threads must not.
        self._speakers = ThreadPoolExecutor(1, "voice")
        # A voice may have one symbol for a diphthong. The longest that fits is taken.
        clusters = sorted(map("".join, config.vowel_clusters or ()), key=len, reverse=True)
        self._symbol = re.compile("|".join([*map(re.escape, clusters), "."]))
        self.rate: int = config.sample_rate
        self.language: str = config.espeak_voice

    def speak(self, ipa: str) -> Samples:
        known = self._voice.config.phoneme_id_map
        symbols = self._symbol.findall(unicodedata.normalize("NFD", ipa))
        phonemes = [symbol for symbol in symbols if symbol in known]
        audio = self._speakers.submit(
            self._voice.phoneme_ids_to_audio, self._voice.phonemes_to_ids(phonemes)
        ).result()
        return audio[0] if isinstance(audio, tuple) else audio


def find_model(name: str) -> Path | None:
    """The model of a file, a folder or a voice's name. None if it would have to be fetched and cannot be."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if path.is_dir():
        if len(models := sorted(path.glob("*.onnx"))) != 1:
            raise TelephonyError(f"{path}: holds {len(models)} .onnx files. Name the voice's own file.")
        return models[0]
    if not (parts := _NAME.fullmatch(name)):
        raise TelephonyError(
            f"{name}: no such voice. Give espeak, a Piper voice such as en_US-ljspeech-medium, or its file."
        )
    locale, language, speaker, quality = parts.groups()
    return _fetch(f"{language}/{locale}/{speaker}/{quality}/{name}.onnx")


def _fetch(file: str) -> Path | None:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

    files = (f"{file}.json", file)
    paths = [try_to_load_from_cache(REPOSITORY, each) for each in files]
    if not all(isinstance(path, str) for path in paths):
        try:
            # With no network, a download would try again for minutes.
            get_hf_file_metadata(hf_hub_url(REPOSITORY, file), timeout=ANSWER_SECONDS)
            log.info("Fetching the voice %s from huggingface.co", Path(file).stem)
            paths = [hf_hub_download(REPOSITORY, each) for each in files]
        except Exception as error:  # the client passes on those of its HTTP library
            log.info("No voice from huggingface.co: %s", error)
            return None
    return Path(str(paths[-1]))
