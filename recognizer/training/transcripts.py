"""Give text to recordings that have none, by Whisper, so that they can be trained on."""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.transcript.whisper import (
    MAX_WINDOW_SECONDS,
    load_whisper,
    whisper_mels,
    whisper_tokenizer,
)

log = logging.getLogger(__name__)

BATCH = 16
MOST_TOKENS = 40  # a longer text may be cut or go in circles, and is not kept
LEAST_CONFIDENCE = -0.5  # mean log probability of a token

# For each clip, its text and how sure that is.
Transcribe = Callable[[Sequence[Samples]], list[tuple[str, float]]]


def label_utterances(corpus: Sequence[Utterance], transcribe: Transcribe, out: Path) -> int:
    """Writes the manifest `out` with those whose text can be trusted, and returns how many.

    Digits do not say how a number was spoken, so a text with any is left out.
    """
    short = (utterance for utterance in corpus if len(utterance.samples) <= MAX_WINDOW_SECONDS * RATE)
    corpus = sorted(short, key=lambda utterance: len(utterance.samples))
    kept = 0
    with out.open("w", encoding="utf-8") as manifest:
        for first in range(0, len(corpus), BATCH):
            batch = corpus[first : first + BATCH]
            for utterance, (text, confidence) in zip(
                batch, transcribe([u.samples for u in batch]), strict=True
            ):
                if text and confidence > LEAST_CONFIDENCE and not any(map(str.isdigit, text)):
                    row = utterance.recording.model_dump(mode="json", exclude_defaults=True)
                    row |= {"audio_filepath": str(utterance.recording.audio_filepath.resolve()), "text": text}
                    print(json.dumps(row), file=manifest, flush=True)
                    kept += 1
            log.info("Labelling: %d of %d, %d kept", first + len(batch), len(corpus), kept)
    return kept


def whisper_transcriber(model: str, language: Language) -> Transcribe:
    """`model`: a faster-whisper model's folder or name."""
    whisper = load_whisper(model)
    tokenizer = whisper_tokenizer(whisper, language)
    prompt = whisper.get_prompt(tokenizer, [], without_timestamps=True)

    def transcribe(clips: Sequence[Samples]) -> list[tuple[str, float]]:
        longest = max(map(len, clips))
        mels = np.stack([whisper_mels(whisper, np.pad(clip, (0, longest - len(clip)))) for clip in clips])
        results = whisper.model.generate(
            whisper.encode(mels), [prompt] * len(clips), beam_size=1,
            max_length=2 * (len(prompt) + MOST_TOKENS), return_scores=True,
        )  # fmt: skip
        found = ((result.sequences_ids[0], result.scores[0]) for result in results)
        return [(tokenizer.decode(ids).strip() * (len(ids) < MOST_TOKENS), sure) for ids, sure in found]

    return transcribe
