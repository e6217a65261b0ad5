"""The first stage of training: a Gaussian HMM, and with it the time of every phone in the corpus."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from namedial.recognizer.acoustic.gaussian import GaussianModel
from namedial.recognizer.alignment.forced import Aligner, transcript
from namedial.recognizer.frontend.spectrum import Frames
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.training.corpus import Utterance, load_alignments, save_alignments
from namedial.recognizer.training.flat_start import flat_start

log = logging.getLogger(__name__)

FLAT_START_UTTERANCES = 3500
FLAT_START_FRAMES = (100, 500)  # short enough for an even split to be near the truth, and more than a word


def align_corpus(
    corpus: Sequence[Utterance], features: Sequence[Frames], language: Language, work: Path
) -> None:
    """Sets each utterance's words, or leaves them empty. What `work` holds already is not done again."""
    missing = {id(utterance) for utterance in load_alignments(corpus, work / "alignments.jsonl")}
    if not missing:
        return
    model = _gaussian_model(corpus, features, language, work / "gaussian.npz")
    for index, (utterance, frames) in enumerate(zip(corpus, features, strict=True)):
        if id(utterance) in missing:
            aligner = Aligner(transcript(utterance.recording.text, language), language)
            utterance.words = aligner.align(model.scores(frames)) or []
        if index % 2000 == 0:
            log.info("Aligning: %d of %d", index, len(corpus))
    save_alignments(corpus, work / "alignments.jsonl")


def _gaussian_model(
    corpus: Sequence[Utterance], features: Sequence[Frames], language: Language, path: Path
) -> GaussianModel:
    if path.exists():
        return GaussianModel(**np.load(path))
    shortest, longest = FLAT_START_FRAMES
    shuffled = np.random.default_rng(0).permutation(len(corpus))
    chosen = sorted(shuffled, key=lambda i: not shortest <= len(features[i]) <= longest)[
        :FLAT_START_UTTERANCES
    ]
    transcripts = [transcript(corpus[index].recording.text, language) for index in chosen]
    model = flat_start([features[index] for index in chosen], transcripts, language)
    np.savez(path, means=model.means, variances=model.variances, log_weights=model.log_weights)
    return model
