"""What the comparisons of acoustic models share: a small corpus, a short training, and two plain decoders."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from lists import common_names
from rapidfuzz.distance import Levenshtein
from scipy.signal import butter, iirnotch, lfilter, sosfilt
from threadpoolctl import threadpool_limits

from namedial.recognizer import channel
from namedial.recognizer.acoustic.gaussian import FILE_NAME
from namedial.recognizer.acoustic.model import SHIPPED, AcousticModel
from namedial.recognizer.acoustic.states import SILENCE, StateTable
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.grammar.name_list import build_name_list
from namedial.recognizer.search.graph import ENTRY, START, Floats, GraphBuilder, UnitsBuilder
from namedial.recognizer.search.inventory import Inventory
from namedial.recognizer.search.trees import add_letter_tree, add_pronunciation_tree
from namedial.recognizer.search.viterbi import Search
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.training.plan import TrainingPlan
from namedial.recognizer.training.recipe import train

ENGLISH = load_language("en")
LIST_SIZE = 1000
LETTER_WEIGHT = -5.0

Item = tuple[Samples, str]
Score = Callable[[Samples], Floats]

threadpool_limits(1)
torch.set_num_threads(1)


class Trainer:
    """Every model gets the same alignments, by the shipped Gaussian HMM, and the same first seed."""

    def __init__(self, shared: Path, every: dict[str, int]) -> None:
        """`every`: of each training manifest, the step with which its rows are taken."""
        self.corpus = [
            Utterance(row, name, row.samples())
            for name, step in every.items()
            for row in read_manifest(shared / f"speech/train/{name}.jsonl")[::step]
        ]
        self._alignments = ""
        speech = [utterance for utterance in self.corpus if utterance.recording.text]
        print(f"{len(speech)} utterances, {sum(len(u.samples) for u in speech) / RATE / 60:.0f} minutes")

    def __call__(self, plan: TrainingPlan) -> AcousticModel:
        with tempfile.TemporaryDirectory() as folder:
            alignments = Path(folder) / "alignments.jsonl"
            alignments.write_text(self._alignments)
            shutil.copy(SHIPPED / "en" / FILE_NAME, folder)
            model = train(self.corpus, ENGLISH, plan, Path(folder))
            self._alignments = alignments.read_text()
        return model


def dev_items(shared: Path, name: str, step: int = 1) -> list[Item]:
    """Each recording with its name, or else its text."""
    rows = read_manifest(shared / f"speech/dev/{name}.jsonl")[::step]
    return [(row.samples(), row.name or row.text) for row in rows]


def in_noise(shared: Path, items: Sequence[Item], decibels: float = 10) -> list[Item]:
    chance, noises = np.random.default_rng(0), dev_items(shared, "noise")
    return [
        (channel.add_noise(samples, noises[chance.integers(len(noises))][0], decibels, chance), truth)
        for samples, truth in items
    ]


def through_new_channels(items: Sequence[Item]) -> list[Item]:
    """In turn a narrow band, a deep notch and a steep tilt. Training has none of them."""
    narrow = butter(2, (700, 2200), "bandpass", fs=RATE, output="sos")
    filters = [
        lambda samples: sosfilt(narrow, samples),
        lambda samples: lfilter(*iirnotch(1500, 1.0, fs=RATE), samples),
        lambda samples: lfilter([0.04], [1, -1.6, 0.64], samples),
    ]
    return [(filters[n % 3](samples).astype(np.float32), truth) for n, (samples, truth) in enumerate(items)]


def list_for(shared: Path, items: Sequence[Item], size: int = LIST_SIZE) -> list[str]:
    names = [name for _, name in items] + common_names(shared, "us-surnames.tsv")
    return sorted(list(dict.fromkeys(names))[:size])


class NameDecoder:
    """One name of a list, by the letter tree or the pronunciation tree alone."""

    def __init__(self, states: StateTable, names: list[str], spelled: bool) -> None:
        self._names, self._inventory = names, Inventory(states)
        listed, builder = (
            build_name_list(names, np.full(len(names), -np.log(len(names))), {}, ENGLISH),
            GraphBuilder(),
        )
        root, end = builder.nodes(), builder.nodes()
        builder.arcs(START, root, [-1, self._inventory.silence])
        add_tree, ways = (
            (add_letter_tree, listed.spelled) if spelled else (add_pronunciation_tree, listed.spoken)
        )
        add_tree(builder, self._inventory, ways, listed.priors, np.arange(len(names)), root, 0.0)
        self._graph = builder.build()
        self._graph.targets[self._graph.labels >= 0] = end

    def accuracy(self, scores: Sequence[Floats], items: Sequence[Item]) -> float:
        return float(np.mean([self._decode(s) == name for s, (_, name) in zip(scores, items, strict=True)]))

    def _decode(self, scores: Floats) -> str:
        search = Search(self._graph, self._inventory.units, 30.0, 400)
        search.advance(np.pad(scores, ((0, 0), (0, 3)), constant_values=-1e3))  # no unknown words
        return next((self._names[path.marks[-1].label] for path in search.n_best(1)), "")


def letter_accuracy(states: StateTable, scores: Sequence[Floats], items: Sequence[Item]) -> float:
    """By a free loop of letters: 1 less the edits for each letter."""
    units, builder = UnitsBuilder(), GraphBuilder()
    builder.arc(START, START, units.finish(units.extend(ENTRY, [[SILENCE]])))
    for (letter, _), columns in states.letter_columns.items():
        builder.arc(START, START, units.finish(units.extend(ENTRY, [columns])), LETTER_WEIGHT, ord(letter))
    graph, built, edits = builder.build(), units.build(), 0
    for frames, (_, text) in zip(scores, items, strict=True):
        search = Search(graph, built, 40.0, 200)
        search.advance(frames)
        heard = (search.path_to(START) or search.best_path()).marks
        edits += Levenshtein.distance([chr(mark.label) for mark in heard], text.split())
    return 1 - edits / sum(len(text.split()) for _, text in items)
