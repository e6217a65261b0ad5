"""Give text to recordings that have none, by Whisper, so that they can be trained on."""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import soxr
import torch

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.training.feed import training_device

log = logging.getLogger(__name__)

WHISPER_RATE, WHISPER_SECONDS = 16_000, 30
BATCH = 64
MOST_TOKENS = 60  # a longer text is cut, and so not kept
LEAST_CONFIDENCE = -0.5  # mean log probability of a token

# For each clip, its text and how sure that is.
Transcribe = Callable[[Sequence[Samples]], list[tuple[str, float]]]


def label_utterances(corpus: Sequence[Utterance], transcribe: Transcribe, out: Path) -> int:
    """Writes the manifest `out` with those whose text can be trusted, and returns how many.

    Digits do not say how a number was spoken, so a text with any is left out.
    """
    corpus = [utterance for utterance in corpus if len(utterance.samples) <= WHISPER_SECONDS * RATE]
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
    """`model`: a Whisper model's folder, or its name on huggingface.co."""
    from transformers import GenerationMixin, WhisperForConditionalGeneration, WhisperProcessor

    device = training_device()
    precision = torch.float16 if device.type == "cuda" else torch.float32
    try:
        processor = WhisperProcessor.from_pretrained(model)
        whisper = WhisperForConditionalGeneration.from_pretrained(model, dtype=precision).to(device)
    except (OSError, ValueError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise RecognizerError(f"{model}: cannot be loaded as a Whisper model: {reason}") from error
    start = ["<|startoftranscript|>", f"<|{language.code}|>", "<|transcribe|>", "<|notimestamps|>"]
    prompt = torch.tensor(processor.tokenizer.convert_tokens_to_ids(start), device=device)

    def transcribe(clips: Sequence[Samples]) -> list[tuple[str, float]]:
        audio = [soxr.resample(clip, RATE, WHISPER_RATE) for clip in clips]
        mels = processor.feature_extractor(
            audio, sampling_rate=WHISPER_RATE, return_tensors="pt", device=device.type
        )
        result = GenerationMixin.generate(
            whisper, mels.input_features.to(device, precision),
            decoder_input_ids=prompt.repeat(len(clips), 1),
            max_length=len(prompt) + MOST_TOKENS, return_dict_in_generate=True, output_scores=True,
        )  # fmt: skip
        tokens = result.sequences[:, len(prompt) :]
        said = tokens != processor.tokenizer.eos_token_id
        scores = whisper.compute_transition_scores(result.sequences, result.scores, normalize_logits=True)
        confidences = (scores.where(said, 0).sum(dim=1) / said.sum(dim=1)).where(~said[:, -1], -torch.inf)
        texts = processor.batch_decode(tokens, skip_special_tokens=True)
        return [(text.strip(), sure) for text, sure in zip(texts, confidences.tolist(), strict=True)]

    return transcribe
