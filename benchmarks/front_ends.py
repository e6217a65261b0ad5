"""Bird's front ends, the Gaussian HMM against the TDNN, and training on frames against training on words.

Usage: python benchmarks/front_ends.py DATA [STEPS]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from short_training import (
    NameDecoder,
    Score,
    Trainer,
    dev_items,
    in_noise,
    letter_accuracy,
    list_for,
    through_new_channels,
)

from namedial.recognizer.acoustic.gaussian import GaussianModel
from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.frontend.pipeline import DEFAULT_RECIPE, FrontEnd
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.flat_start import reestimate, split_components
from namedial.recognizer.training.plan import TrainingPlan
from namedial.recognizer.training.splicing import Splicer

PLP_WITH_DELTAS = "bark,log,plp,mean,deltas"
RECIPES = {
    "Default": DEFAULT_RECIPE,
    "PLP with deltas": PLP_WITH_DELTAS,
    "Mel with LDA": "mel,log,mean,deltas2,lda",
    "Mel": "mel,log,mean",
    "J-RASTA": "bark,jrasta,mean",
    "Auditory": "bark,log,mean",
    "PLP": "bark,log,plp,mean",
    "RASTA-PLP": "bark,log,rasta,plp,mean",
    "Spectral subtraction": "mel,subtract,log,mean",
}
GAUSSIAN_SCALE = 0.3


def gaussian_hmm(trainer: Trainer, states: StateTable, steps: int) -> Score:
    """On the same kind of batches as the network, with the same states."""
    chance = np.random.default_rng(0)
    noises = [utterance.samples for utterance in trainer.corpus if not utterance.recording.text]
    source = Batches(Splicer(trainer.corpus, states, chance), noises, PLP_WITH_DELTAS, chance)
    batches = [source.draw() for _ in range(steps)]
    features = np.concatenate([batch.features[1::STACK][batch.real] for batch in batches])
    columns = np.concatenate([batch.columns[batch.real] for batch in batches])
    shape = (1, states.size, 1)
    model = GaussianModel(
        np.tile(features.mean(0), shape), np.tile(features.var(0), shape), np.zeros(shape[:2], "f")
    )
    for components in (1, 2, 2, 4, 4, 8, 8, 8, 8):
        model = reestimate(split_components(model, components), features, columns)
    return lambda samples: GAUSSIAN_SCALE * model.scores(FrontEnd(PLP_WITH_DELTAS)(samples)[1::STACK])


def main(shared: Path, steps: int) -> None:
    trainer = Trainer(shared, {"an4": 1, "letters-en": 1, "noise": 4})
    letters = [item for item in dev_items(shared, "an4") if all(len(word) == 1 for word in item[1].split())]
    names = dev_items(shared, "spliced", 5)
    conditions = [[items, in_noise(shared, items), through_new_channels(items)] for items in (letters, names)]
    print(f"{steps} steps; {sum(len(text.split()) for _, text in letters)} letters; {len(names)} names")
    print("| Model | Letters: clean | noise | channels | Names: clean | noise | channels |")
    plan = TrainingPlan(steps=steps, frame_steps=steps // 2, leaves=0, width=64, blocks=3)
    listed = list_for(shared, names)

    def report(title: str, states: StateTable, score: Score) -> None:
        decoder = NameDecoder(states, listed, spelled=True)
        cells = [
            letter_accuracy(states, [score(audio) for audio, _ in items], items) for items in conditions[0]
        ]
        cells += [decoder.accuracy([score(audio) for audio, _ in items], items) for items in conditions[1]]
        print(f"| {title} | " + " | ".join(f"{100 * cell:.1f}" for cell in cells) + " |", flush=True)

    for title, recipe in RECIPES.items():
        model = trainer(replace(plan, recipe=recipe))
        report(f"{title} | `{recipe}`", model.states, model.scores)
    model = trainer(replace(plan, recipe=PLP_WITH_DELTAS, frame_steps=steps))
    report("TDNN on frames alone", model.states, model.scores)
    report("Gaussian HMM", model.states, gaussian_hmm(trainer, model.states, steps))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 400)
