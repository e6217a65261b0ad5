"""Derive examples of sentence modes and of turn endings from pauses, punctuation and resynthesized tunes."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.signal import butter, sosfilt

from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.prosody.features import CODA, ENDING_FEATURES, ending_features
from namedial.recognizer.prosody.filters import Floats
from namedial.recognizer.prosody.pitch import HOP
from namedial.recognizer.prosody.resynthesis import Tune, retune
from namedial.recognizer.prosody.track import Track

Example = tuple[Floats, str]

_PAUSE = 30  # frames between two nuclei
_SHORTEST_WAIT = 20  # frames between two nuclei, below which an endpointer is never asked
_RISE = 2.5  # semitones
_MOST_SYLLABLES = 8
_TELEPHONE = butter(6, (300, 3400), "bandpass", fs=RATE, output="sos")
_TELEPHONE_SHARE = 0.7
_SNR_DB = (18, 50)
# Questions that begin with a question word mostly fall, so they are examples of neither class.
_OPEN_QUESTION = re.compile(r"(wh(at|o|y|en|ere|ich)|how|wa(s|nn|rum)|we[rmn]|welche\w*|wie|wo\w*)\b", re.I)
_POLAR_QUESTION = re.compile(
    r"(do|does|did|is|are|can|could|will|would|have) (you|i|we|he|she|they|it)\b", re.I
)


def through_a_line(samples: Samples, random: np.random.Generator) -> Samples:
    """In noise, and mostly without the band below 300 Hz."""
    heard = sosfilt(_TELEPHONE, samples) if random.random() < _TELEPHONE_SHARE else samples
    noise = random.normal(0, heard.std() * 10 ** (-random.uniform(*_SNR_DB) / 20), len(heard))
    return (heard + noise).astype(np.float32)


def mode_examples(samples: Samples, text: str, random: np.random.Generator) -> Iterator[Example]:
    """The last phrase and one before a pause, each as it was said and with two other tunes."""
    track = Track.of(samples)
    if not track.nuclei:
        return
    written = _written_mode(text)
    # As in the paper, a statement needs a low boundary tone: many readers end a word of a list on a rise.
    if _ends_high(track) != (written == Tune.RISE):
        written = None
    endings = [(len(track.nuclei) - 1, written)]
    if inner := _before_pauses(track, _PAUSE):
        endings.append((random.choice(inner), "continuation/natural"))
    for last, label in endings:
        phrase = _cut(samples, track, max(0, last - int(random.integers(_MOST_SYLLABLES))), last)
        tunes = [Tune(tune) for tune in random.choice(list(Tune), 2, replace=False)]
        for version, name in [(phrase, label), *((retune(phrase, tune, random), tune) for tune in tunes)]:
            if version is None or name is None:
                continue
            heard = Track.of(through_a_line(version, random))
            if heard.nuclei and (row := ending_features(heard, len(heard.nuclei) - 1)) is not None:
                yield row, str(name)


def ending_examples(samples: Samples, random: np.random.Generator) -> Iterator[Example]:
    """Every pause of one turn: "final" at its end and "inner" before."""
    track = Track.of(through_a_line(samples, random))
    if not track.nuclei:
        return
    last = len(track.nuclei) - 1
    for index in [*_before_pauses(track, _SHORTEST_WAIT), last]:
        if (row := ending_features(track, index)) is not None:
            yield row, "final" if index == last else "inner"


def _written_mode(text: str) -> str | None:
    if _OPEN_QUESTION.match(text):
        return None
    return Tune.RISE if text.endswith("?") or _POLAR_QUESTION.match(text) else "statement/natural"


def _ends_high(track: Track) -> bool:
    row = ending_features(track, len(track.nuclei) - 1)
    return row is not None and bool(row[ENDING_FEATURES.index("end.over_low")] > _RISE)


def _before_pauses(track: Track, frames: int) -> list[int]:
    pairs = enumerate(pairwise(track.nuclei))
    return [index for index, (before, after) in pairs if after.start - before.end >= frames]


def _cut(samples: Samples, track: Track, first: int, last: int) -> Samples:
    start = track.nuclei[first - 1].end if first else 0
    return samples[start * HOP : (track.nuclei[last].end + CODA) * HOP]
