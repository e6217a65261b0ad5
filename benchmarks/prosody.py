"""Measure the prosody system and its uses on real speech.

python benchmarks/prosody.py DATA [--parts pitch,mode,features,accents,boundaries,questions,cpu]
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import parselmouth
from endpointing import CHUNK, directory_recognizer
from praatio import textgrid
from scipy.signal import butter, sosfilt

from namedial.recognizer.acoustic.model import shipped_model
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.alignment.forced import Aligner, transcript
from namedial.recognizer.audio import RATE, Samples, read_audio
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.prosody.endpointer import Endpointer, warm_up
from namedial.recognizer.prosody.features import ENDING_FEATURES, ending_features
from namedial.recognizer.prosody.gaussian import Examples, select
from namedial.recognizer.prosody.listener import Listener, SentenceMode
from namedial.recognizer.prosody.phrase_labels import mode_examples
from namedial.recognizer.prosody.resynthesis import Tune, retune
from namedial.recognizer.prosody.track import FRAME, Track

Row = dict[str, Any]
TELEPHONE = butter(6, (300, 3400), "bandpass", fs=RATE, output="sos")
CHANNELS: dict[str, Callable[[Samples], Samples]] = {
    "as recorded": lambda samples: samples,
    "300 to 3400 Hz": lambda samples: sosfilt(TELEPHONE, samples).astype(np.float32),
}
FEATURE_GROUPS = {
    "Fujisaki model": ("fujisaki.",),
    "filter bank": ("bank.", ".slow", ".middle", ".fast"),
    "both": ("fujisaki.", "bank.", ".slow", ".middle", ".fast"),
    "both, and direct measures of the final movement": (
        "fujisaki.",
        "bank.",
        ".slow",
        ".middle",
        ".fast",
        "end.",
    ),
}


def dev_set(shared: Path, name: str) -> list[tuple[Row, Samples]]:
    path = shared / f"speech/dev/{name}.jsonl"
    rows = map(json.loads, path.read_text("utf-8").splitlines())
    return [(row, recording.samples()) for row, recording in zip(rows, read_manifest(path), strict=True)]


def rises_and_falls(shared: Path) -> tuple[list[Samples], np.ndarray]:
    chosen = [(row["contour"], samples) for row, samples in dev_set(shared, "contours")]
    chosen = [
        (contour, samples) for contour, samples in chosen if contour == "Yes/No Rise" or "Fall" in contour
    ]
    return [samples for _, samples in chosen], np.array([contour == "Yes/No Rise" for contour, _ in chosen])


def by_class(truth: Sequence[bool] | np.ndarray, found: Sequence[bool] | np.ndarray) -> str:
    truth, right = np.array(truth), np.array(truth) == np.array(found)
    counts = " and ".join(f"{right[side].sum()} of {side.sum()}" for side in (truth, ~truth))
    balanced = (right[truth].mean() + right[~truth].mean()) / 2
    return f"{right.mean():.1%} right, mean of the classes {balanced:.1%} ({counts})"


def pitch(shared: Path) -> Iterator[str]:
    """Against Praat on the unfiltered speech."""
    clips = [samples for _, samples in dev_set(shared, "sentences")]
    for channel, send in CHANNELS.items():
        pairs = []
        for samples in clips:
            praat = parselmouth.Sound(samples.astype(float), RATE).to_pitch_ac(FRAME, 60, pitch_ceiling=570)
            ours = Track.of(send(samples)).pitch[(praat.xs() / FRAME).astype(int)]
            pairs.append((ours, praat.selected_array["frequency"]))
        ours, theirs = np.hstack(pairs)
        both = (ours > 0) & (theirs > 0)
        errors = np.abs(ours[both] / theirs[both] - 1)
        yield (
            f"{channel}: same voicing in {np.mean((ours > 0) == (theirs > 0)):.1%} of {len(ours):,} frames; "
            f"F0 more than 20% off in {np.mean(errors > 0.2):.1%}, median error {np.median(errors):.1%}"
        )


def mode(shared: Path) -> Iterator[str]:
    clips, rises = rises_and_falls(shared)
    for channel, send in CHANNELS.items():
        found = np.array([Listener.of(send(samples)).mode() for samples in clips])
        yield f"{channel}, question or not: {by_class(rises, found == SentenceMode.QUESTION)}"
        strict = np.where(rises, found == SentenceMode.QUESTION, found != SentenceMode.STATEMENT)
        yield f"{channel}, with continuation always wrong: {by_class(rises, strict)}"


def features(shared: Path) -> Iterator[str]:
    """Question classifiers, each fitted to training speech with one group of features."""
    random = np.random.default_rng(0)
    listed = [
        read_manifest(shared / f"speech/train/{name}.jsonl") for name in ("an4", "speechocean", "commands")
    ]
    labelled = [
        (row, label, source.speaker)
        for rows in listed
        for source in rows[:: len(rows) // 300]
        for row, label in mode_examples(source.samples(), source.text, random)
    ]
    examples = Examples(*map(np.array, zip(*labelled, strict=True)))
    examples = examples.where(examples.classes != SentenceMode.CONTINUATION)
    clips, rises = rises_and_falls(shared)
    endings = [ending_features(track, len(track.nuclei) - 1) for track in map(Track.of, clips)]
    for group, marks in FEATURE_GROUPS.items():
        columns = [
            column for column, name in enumerate(ENDING_FEATURES) if any(mark in name for mark in marks)
        ]
        classifier, held_out = select(examples, columns, 12)
        found = [row is not None and classifier.posteriors(row)["question"] > 0.5 for row in endings]
        yield f"{group}: held-out training speakers {held_out.right:.1%}; contours {by_class(rises, found)}"


def word_starts(samples: Samples, text: str) -> list[float]:
    """By forced alignment, with each phone state scored as the best of its contexts."""
    model = shipped_model("en")
    scores, states = model.scores(samples), model.states
    columns = [
        np.unique(states.leaves[:, phone, :, part]) for phone in range(states.edge) for part in (0, 1, 1)
    ]
    plain = np.column_stack([scores[:, group].max(axis=1) for group in [*columns, [SILENCE]]])
    words = Aligner(transcript(text, states.language), states.language).align(np.repeat(plain, 2, axis=0))
    return [word.edges[0] * FRAME for word in words or []]


def accents(shared: Path) -> Iterator[str]:
    on_verb, found = [], []
    for row, samples in dev_set(shared, "contours"):
        _, verb, rest = word_starts(samples, row["text"])[:3]
        syllables = [syllable for syllable in Listener.of(samples).syllables() if syllable.time >= verb]
        on_verb.append(row["prominence"] == "Verb")
        found.append(bool(syllables) and max(syllables, key=lambda syllable: syllable.accent).time < rest)
    yield f"contours, the prominent word (verb, object): {by_class(on_verb, found)}"

    accent, boundary, inner = [], [], []
    for path in sorted((shared / "speech/dev/phonetics").glob("*.wav")):
        grid = textgrid.openTextgrid(str(path.with_suffix(".TextGrid")), includeEmptyIntervals=False)
        listener = Listener.of(read_audio(path))
        stars = [tone.time for tone in grid.getTier("Tone").entries if "*" in tone.label]
        for start, end, _ in grid.getTier("Syllable").entries:
            accent.append(
                [any(start <= time < end for time in times) for times in (stars, listener.accents())]
            )
        syllables = listener.syllables()
        ends = [phrase.end for phrase in grid.getTier("Intermediate").entries]
        for syllable, following in zip(
            syllables, [*(each.time for each in syllables[1:]), np.inf], strict=True
        ):
            boundary.append([any(syllable.time <= end < following for end in ends), syllable.boundary > 0.5])
        inner += boundary[-len(syllables) : -1]
    yield f"phonetics, accents: {by_class(*np.array(accent).T)}"
    yield f"phonetics, boundaries after each detected syllable: {by_class(*np.array(boundary).T)}"
    yield f"phonetics, the same without the sentences' ends: {by_class(*np.array(inner).T)}"


def boundaries(shared: Path) -> Iterator[str]:
    """The search with the boundary odds at weight 1, and at 0, which is without them."""
    recognizer = directory_recognizer(shared)
    for name in ("accented", "both"):
        clips = [
            (row, samples, Listener.of(samples).boundary_odds()) for row, samples in dev_set(shared, name)
        ]
        clips = clips[::3] if name == "both" else clips
        for weight in (0, 1):
            names = givens = in_gap = 0
            for row, samples, odds in clips:
                hearing = recognizer.recognize(samples, boundary_odds=weight * odds)
                right = bool(hearing.surnames()) and hearing.surnames()[0][0] == row["name"]
                names += right
                givens += right and hearing.guesses[0].given == row.get("given")
                if hearing.mode is Mode.BOTH and hearing.boundary is not None and "spoken_end" in row:
                    in_gap += row["spoken_end"] - 0.05 <= hearing.boundary <= row["spelled_start"] + 0.05
            yield (
                f"{name} ({len(clips)}), weight {weight}: surname right {names}, "
                f"with the given name {givens}, boundary in the gap {in_gap}"
            )


def questions(shared: Path) -> Iterator[str]:
    """How often one word counts as a question: as it was said, and resynthesized with a rise and a fall."""
    random = np.random.default_rng(0)
    groups = {
        "names": [samples for _, samples in dev_set(shared, "words")],
        "yes": [samples for row, samples in dev_set(shared, "yes-no") if row["text"] == "yes"],
    }
    for group, clips in groups.items():
        for tune in (None, Tune.RISE, Tune.FALL):
            versions = [retune(samples, tune, random) if tune else samples for samples in clips]
            asked = [
                Listener.of(each).modes()[SentenceMode.QUESTION] >= 0.5
                for each in versions
                if each is not None
            ]
            yield f"{group}, {tune or 'as said'}: {sum(asked)} of {len(asked)} ({np.mean(asked):.0%})"


def cpu(shared: Path) -> Iterator[str]:
    """All in chunks of 100 ms, as in a call."""
    recognizer = directory_recognizer(shared)
    recognizer.warm_up()
    warm_up()
    clips = [samples for name in ("spelled", "accented") for _, samples in dev_set(shared, name)]
    spent = np.zeros(3)
    for samples in clips:
        chunks = [samples[start : start + CHUNK] for start in range(0, len(samples), CHUNK)]
        marks = [time.process_time()]
        turn = recognizer.listen()
        progresses = [turn.feed(chunk) for chunk in chunks]
        turn.finish()
        marks.append(time.process_time())
        endpointer = Endpointer()
        for chunk, progress in zip(chunks, progresses, strict=True):
            endpointer.feed(chunk, progress)
        endpointer.question()
        marks.append(time.process_time())
        listener = Listener()
        for chunk in chunks:
            listener.feed(chunk)
            listener.syllables()
        listener.finish()
        listener.syllables()
        listener.modes()
        spent += np.diff([*marks, time.process_time()])
    seconds = sum(map(len, clips)) / RATE
    for work, used in zip(("recognizing", "the endpointer", "all findings"), spent, strict=True):
        yield f"{work}: {used / seconds:.4f} CPU s a second of audio, {used / spent[0]:.2f} of recognizing"


PARTS = {part.__name__: part for part in (pitch, mode, features, accents, boundaries, questions, cpu)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--parts", default=",".join(PARTS))
    arguments = parser.parse_args()
    for name in arguments.parts.split(","):
        for line in PARTS[name](arguments.shared):
            print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
