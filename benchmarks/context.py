"""Context trees with each modality, the detectors, the regions, and λ and the priors' weight by noise.

Usage: python benchmarks/context.py DATA [STEPS]
"""

import logging
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from lists import name_counts
from short_training import ENGLISH, NameDecoder, Trainer, dev_items, in_noise, list_for

from namedial.recognizer.acoustic.modalities import EDGES
from namedial.recognizer.alignment.scores import PhoneScorer
from namedial.recognizer.alignment.segmentation import segment
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.channel import add_noise
from namedial.recognizer.frontend import detectors
from namedial.recognizer.frontend.spectrum import PowerSpectrum
from namedial.recognizer.hearing import Entry
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring.terms import n_best_scores
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.training.corpus import Utterance, load_corpus
from namedial.recognizer.training.plan import MODALITIES, TrainingPlan
from namedial.recognizer.training.regions import cluster_regions


def estimate(detector: detectors.Detector, samples: Samples) -> float:
    return float(detector(samples, PowerSpectrum()(samples))[-1])


def vowels_a_second(samples: Samples, text: str, scorer: PhoneScorer) -> float:
    """By alignment, with pauses left out."""
    phones = [phone for phone in segment(samples, text, scorer).phones if phone.label]
    vowels = sum(phone.label in ENGLISH.classes["vowel"] for phone in phones)
    return vowels / sum(phone.end - phone.start for phone in phones)


def check_detectors(shared: Path) -> None:
    rows = read_manifest(shared / "speech/dev/sentences.jsonl")[::2]
    audio = [row.samples() for row in rows]
    women = [estimate(detectors.Pitch(), samples) > EDGES["gender"][0] for samples in audio]
    print(
        f"Gender: {sum(w == (row.gender == 'f') for w, row in zip(women, rows, strict=True))} of {len(rows)}"
    )
    model = load_model("en")
    scorer = PhoneScorer(model.acoustic, model.folder)
    rates = [vowels_a_second(samples, row.text, scorer) for row, samples in zip(rows, audio, strict=True)]
    mrates = [estimate(detectors.Rate(), samples) for samples in audio]
    print(f"mrate: r = {np.corrcoef(rates, mrates)[0, 1]:.2f}, median {np.median(mrates):.1f}")
    chance = np.random.default_rng(0)
    hiss = chance.standard_normal(10 * RATE, np.float32)
    for decibels in (0, 10, 20, 60):
        steady = [add_noise(samples, hiss, decibels, chance) for samples in audio]
        everyday = [samples for samples, _ in in_noise(shared, [(a, "") for a in audio], decibels)]
        found = [np.median([estimate(detectors.Noise(), a) for a in each]) for each in (steady, everyday)]
        print(f"Noise at {decibels} dB: {found[0]:.0f} dB if it is white, {found[1]:.0f} dB from `noise`")
    others = [
        row for n in ("speechocean", "an4") for row in read_manifest(shared / f"speech/train/{n}.jsonl")[::40]
    ]
    corpus = load_corpus([shared / "speech/train/accented.jsonl"]) + [
        Utterance(r, "", r.samples()) for r in others
    ]
    print("Regions:", list(cluster_regions(corpus)), flush=True)


def weights_by_noise(shared: Path) -> None:
    """With the shipped model. The priors' weight is the inverse of the sharpness."""
    clean = dev_items(shared, "both", 3)
    counts = dict(zip(*name_counts(shared, "us-surnames.tsv"), strict=True))
    entries = [Entry(name, weight=float(counts.get(name, 100))) for name in list_for(shared, clean, 10_000)]
    recognizer = Recognizer(Vocabulary.build(Contents(entries)))
    items = [*clean, *in_noise(shared, clean, 10), *in_noise(shared, clean, 3)]
    heard = [recognizer.listen().evidence(samples) for samples, _ in items]
    noisy = np.array([estimate(detectors.Noise(), samples) < EDGES["noise"][0] for samples, _ in items])
    print(f"| Setting | Right of {noisy.sum()} detected as noisy | of the other {(~noisy).sum()} |")
    for field, values in (
        ("spelled_weight", (0.3, 0.4, 0.5, 0.6, 0.7)),
        ("sharpness", (0.5, 0.7, 1.0, 1.4, 2.0)),
    ):
        for value in values:
            tuning = recognizer.tuning.model_copy(update={field: value})
            bests = [e.names[n_best_scores(e, tuning).argmax()].surname if e.names else "" for e in heard]
            right = np.array([best == name for best, (_, name) in zip(bests, items, strict=True)])
            print(f"| {field} {value} | {right[noisy].sum()} | {right[~noisy].sum()} |", flush=True)


def compare_trees(shared: Path, steps: int) -> None:
    trainer = Trainer(shared, {"librispeech": 12, "speechocean": 6, "noise": 4})
    sets = [dev_items(shared, "spoken"), dev_items(shared, "words")]
    sets.append(in_noise(shared, sets[0]))
    names = list_for(shared, [*sets[0], *sets[1]])
    base = TrainingPlan(steps=steps, frame_steps=steps, leaves=300, width=64, blocks=3)
    plans = {"No context": replace(base, leaves=0), "Context": base}
    plans |= {f"Context and {name}": replace(base, modalities=(name,)) for name in MODALITIES}
    print(f"{steps} steps\n| Trees | Columns | spoken | words | spoken in noise |")
    for title, plan in plans.items():
        model = trainer(plan)
        decoder = NameDecoder(model.states, names, spelled=False)
        cells = [decoder.accuracy([model.scores(audio) for audio, _ in items], items) for items in sets]
        row = [title, str(model.states.first_letter_column - 1), *(f"{100 * cell:.1f}" for cell in cells)]
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("namedial.recognizer.training.context_trees").setLevel(logging.INFO)
    check_detectors(Path(sys.argv[1]))
    compare_trees(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 400)
    weights_by_noise(Path(sys.argv[1]))
