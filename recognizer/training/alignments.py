"""The first stage of training: a Gaussian HMM, and with it the time of every phone in the corpus."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from namedial.recognizer.acoustic.gaussian import FILE_NAME, GaussianModel
from namedial.recognizer.alignment.forced import Aligner, transcript
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.corpus import (
    Utterance,
    load_alignments,
    normalized_features,
    save_alignments,
)
from namedial.recognizer.training.flat_start import flat_start

log = logging.getLogger(__name__)

FLAT_START_UTTERANCES = 3500
FLAT_START_FRAMES = (100, 500)  # short enough for an even split to be near the truth, and more than a word

# From the corpus's features to a model. It is called only if something is left to align.
Source = Callable[[Sequence[Frames]], GaussianModel]


def align_corpus(corpus: Sequence[Utterance], language: Language, path: Path, source: Source) -> None:
    """Sets each utterance's words, or leaves them empty. What `path` holds already is not done again."""
    missing = {id(utterance) for utterance in load_alignments(corpus, path)}
    if not missing:
        return
    features = normalized_features(corpus)
    model = source(features)
    for index, (utterance, frames) in enumerate(zip(corpus, features, strict=True)):
        if id(utterance) in missing and len(frames):
            aligner = Aligner(transcript(utterance.recording.text, language), language)
            utterance.words = aligner.align(model.scores(frames)) or []
        if index % 2000 == 0:
            log.info("Aligning: %d of %d", index, len(corpus))
    save_alignments(corpus, path)


def gaussian_trainer(
    corpus: Sequence[Utterance], language: Language, work: Path, seed: GaussianModel | None = None
) -> Source:
    """Trains on the corpus, from `seed` or from nothing, unless `work` holds the model already."""

    def trained(features: Sequence[Frames]) -> GaussianModel:
        if (work / FILE_NAME).exists():
            return GaussianModel.load(work)
        shortest, longest = FLAT_START_FRAMES
        shuffled = np.random.default_rng(0).permutation(len(corpus))
        ranked = sorted(shuffled, key=lambda index: not shortest <= len(features[index]) <= longest)
        pairs = [
            (features[index], words)
            for index in ranked[:FLAT_START_UTTERANCES]
            if len(features[index]) and (words := transcript(corpus[index].recording.text, language))
        ]
        if not pairs:
            raise RecognizerError("No recording has both sound and words. Check the manifests.")
        model = flat_start([frames for frames, _ in pairs], [words for _, words in pairs], language, seed)
        model.save(work)
        return model

    return trained
