"""Measure the delay and the cut-offs of three endpointers on real speech, and draw one against the other.

python benchmarks/endpointing.py DATA --plot docs/images/endpointing.png
"""

import argparse
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from itertools import cycle, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from lists import common_names
from matplotlib.figure import Figure

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Entry, Expect, Stage
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.prosody.endpointer import WAITS, Endpointer, EndpointRules, TurnSoFar, Wait
from namedial.recognizer.prosody.pitch import HOP
from namedial.recognizer.prosody.track import FRAME, Track

LISTINGS = 10_000
CHUNK = RATE // 10
TAIL = 3.2  # seconds of the recording's own background, added after it
SLOW_PAUSE = 2.0  # seconds between letters
LONGEST_CODA = 0.3  # seconds of speech after the last nucleus
SETS = ("spelled", "accented", "slowed", "yes-no", "an4", "spoken", "both")
PLOTTED = ("an4", "spelled", "accented")
POOLS = (("spelled", "both", "accented"), PLOTTED)


class Trace(NamedTuple):
    """What the rules saw after each chunk of one turn, and when the speech really ended."""

    moments: list[TurnSoFar]
    expect: Expect
    speech_end: float

    def delay(self, rules: EndpointRules) -> float:
        """Negative for a cut-off, and infinite for a turn that was not heard."""
        ends = (moment.now for moment in self.moments if rules.is_over(moment, self.expect))
        return next(ends, np.inf) - self.speech_end


@cache
def directory_recognizer(shared: Path) -> Recognizer:
    """The sets' own names, filled up with the most common surnames. Everyone has a given name."""
    rows = [
        row for name in POOLS[0] for row in read_manifest(shared / f"speech/dev/{name}.jsonl") if row.name
    ]
    surnames, givens = (
        [name.title() for name in common_names(shared, file)]
        for file in ("us-surnames.tsv", "us-given-names.tsv")
    )
    known = {row.name: row.given for row in rows}
    listed = islice(dict.fromkeys([*known, *surnames]), LISTINGS)
    entries = [Entry(name, known.get(name) or given) for name, given in zip(listed, cycle(givens[:1000]))]
    return Recognizer(Vocabulary.build(Contents(entries)))


def background(samples: Samples, seconds: float) -> Samples:
    """Noise with the spectrum and the level of the recording's quietest tenth of a second."""
    blocks = samples[: len(samples) // CHUNK * CHUNK].reshape(-1, CHUNK)
    quietest = blocks[blocks.std(axis=1).argmin()]
    shape = (quietest - quietest.mean()) * np.hanning(CHUNK)
    noise = np.convolve(np.random.default_rng(0).normal(size=int(seconds * RATE) + CHUNK - 1), shape, "valid")
    return (noise * quietest.std() / (noise.std() + 1e-12)).astype(np.float32)


def slowed(samples: Samples) -> Samples:
    """Every pause that a speller made, drawn out to `SLOW_PAUSE`."""
    track = Track.of(samples)
    loudness = track.loudness
    letters = [nucleus for nucleus in track.nuclei if loudness[nucleus.peak] > loudness.max() - 15]
    pieces, done = [], 0
    for before, after in pairwise(letters):
        gap = loudness[before.end : after.start + 1]
        if quiet := np.count_nonzero(gap < loudness.max() - 30):
            cut = (before.end + int(gap.argmin())) * HOP
            pieces += [samples[done:cut], background(samples, max(0.1, SLOW_PAUSE - quiet * FRAME))]
            done = cut
    return np.concatenate([*pieces, samples[done:]])


def record(recognizer: Recognizer, samples: Samples, expect: Expect) -> Trace:
    samples = np.concatenate([samples, background(samples, TAIL)])
    turn, endpointer, moments = recognizer.listen(expect), Endpointer(), []
    for start in range(0, len(samples), CHUNK):
        chunk = samples[start : start + CHUNK]
        endpointer.feed(chunk, turn.feed(chunk))
        moments.append(endpointer.moment)
    # The network alone takes a breath or a click after the name for speech.
    nuclei = Track.of(samples).nuclei
    by_voice = nuclei[-1].end * FRAME + LONGEST_CODA if nuclei else np.inf
    return Trace(moments, expect, min(moments[-1].progress.speech_end or 0.0, by_voice))


def traces_of(name: str, shared: Path, kept: Path | None, most: int) -> list[Trace]:
    if kept and (kept / name).exists():
        return pickle.loads((kept / name).read_bytes())
    rows = read_manifest(shared / f"speech/dev/{'spelled' if name == 'slowed' else name}.jsonl")
    clips = [row.samples() for row in rows[:: -(-len(rows) // most)]]
    expect = Expect.YES_NO if name == "yes-no" else Expect.NAME
    recognizer = directory_recognizer(shared)
    traces = [record(recognizer, slowed(clip) if name == "slowed" else clip, expect) for clip in clips]
    if kept:
        kept.mkdir(parents=True, exist_ok=True)
        (kept / name).write_bytes(pickle.dumps(traces))
    return traces


def fixed_timeout(scale: float) -> EndpointRules:
    return EndpointRules(dict.fromkeys(Stage, Wait(scale, scale)), {})


def search_alone(scale: float) -> EndpointRules:
    middles = {stage: scale * (wait.after_fall + wait.after_rise) / 2 for stage, wait in WAITS.items()}
    return EndpointRules(
        {stage: Wait(wait, wait, scale * WAITS[stage].paces) for stage, wait in middles.items()}, {}
    )


def search_with_prosody(scale: float) -> EndpointRules:
    return EndpointRules(
        {stage: Wait(*(scale * value for value in wait)) for stage, wait in WAITS.items()}, {}
    )


ENDPOINTERS: dict[str, Callable[[float], EndpointRules]] = {
    "Fixed timeout": fixed_timeout,
    "Search alone": search_alone,
    "Search with prosody": search_with_prosody,
}
SCALES = np.geomspace(0.1, 3, 60)


def score(delays: np.ndarray) -> tuple[float, float]:
    """The share of turns cut off, and the median delay of the others."""
    return float(np.mean(delays < 0)), float(np.median(delays[delays >= 0]))


def print_shipped(traces: dict[str, list[Trace]]) -> None:
    print("| Set | Turns | Cut off | Median delay, s | 90th percentile, s |\n| --- | --- | --- | --- | --- |")
    for names in [*((name,) for name in traces), POOLS[0]]:
        delays = np.array([trace.delay(EndpointRules()) for name in names for trace in traces[name]])
        share, median = score(delays)
        slow = np.percentile(delays[delays >= 0], 90, method="nearest")
        print(
            f"| {' + '.join(names)} | {len(delays)} | {sum(delays < 0)} ({share:.1%}) "
            f"| {median:.2f} | {slow:.2f} |"
        )


def curves(traces: dict[str, list[Trace]]) -> dict[tuple[str, ...], dict[str, list[tuple[float, float]]]]:
    """For each set or pool of sets, and each endpointer: its score at every scale of its waits."""
    delays = {
        (name, kind): np.array(
            [[trace.delay(rules) for trace in traces[name]] for rules in map(make, SCALES)]
        )
        for name in {*POOLS[0], *POOLS[1]}
        for kind, make in ENDPOINTERS.items()
    }
    return {
        names: {
            kind: [score(row) for row in np.hstack([delays[name, kind] for name in names])]
            for kind in ENDPOINTERS
        }
        for names in [*((name,) for name in PLOTTED), *POOLS]
    }


def delay_at(points: Sequence[tuple[float, float]], cut_offs: float) -> float:
    return min((delay for share, delay in points if share <= cut_offs), default=np.inf)


def draw(scores: dict[tuple[str, ...], dict[str, list[tuple[float, float]]]], path: Path) -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(PLOTTED), sharey=True), PLOTTED, strict=True):
        shares = np.linspace(0, 0.3, 121)
        for kind, points in scores[name,].items():
            axes.step(100 * shares, [delay_at(points, share) for share in shares], where="post", label=kind)
        axes.axvline(5, color="0.7", linestyle=":")
        axes.set(title=name, xlabel="Turns cut off, %", ylim=(0, 2.5))
    figure.axes[0].set_ylabel("Median delay, s")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--plot", type=Path, help="where to draw the curves")
    parser.add_argument(
        "--traces", type=Path, help="a folder that keeps the search's traces, to try other rules on"
    )
    parser.add_argument("--most", type=int, default=300, help="recordings of each set")
    arguments = parser.parse_args()
    traces = {name: traces_of(name, arguments.shared, arguments.traces, arguments.most) for name in SETS}
    print_shipped(traces)
    scores = curves(traces)
    print(f"\n| Median delay at 5% cut-offs, s | {' | '.join(ENDPOINTERS)} |\n| --- | --- | --- | --- |")
    for names, kinds in scores.items():
        delays = " | ".join(f"{delay_at(points, 0.05):.2f}" for points in kinds.values())
        print(f"| {' + '.join(names)} | {delays} |")
    if arguments.plot:
        draw(scores, arguments.plot)


if __name__ == "__main__":
    main()
