"""The figures of an evaluation, as plain data."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import NormalDist, fmean, median

from pydantic import BaseModel
from rapidfuzz.distance import Levenshtein

from namedial.app.evaluation.trials import Trial
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Mode
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import pronounce

TOP = (2, 5, 10, 20)
ACCEPT_AT = 0.9
BOUNDARY_TOLERANCE = 0.05  # seconds
CALIBRATION_EDGES = (0.0, 0.3, 0.5, 0.7, 0.9, 0.99, 1.01)
WORST_ERRORS = 10
_Z = NormalDist().inv_cdf(0.975)


class Share(BaseModel):
    """`count` of `total`, with Wilson's 95% interval."""

    count: int
    total: int
    share: float
    low: float
    high: float

    @classmethod
    def of(cls, outcomes: Iterable[bool]) -> "Share | None":
        """None where there is nothing to count."""
        outcomes = list(outcomes)
        if not (total := len(outcomes)):
            return None
        count = sum(outcomes)
        middle = (count + _Z**2 / 2) / (total + _Z**2)
        reach = _Z * (count * (total - count) / total + _Z**2 / 4) ** 0.5 / (total + _Z**2)
        return cls(
            count=count,
            total=total,
            share=count / total,
            low=max(middle - reach, 0),
            high=min(middle + reach, 1),
        )

    def __str__(self) -> str:
        return f"{self.share:.1%} ({self.count} of {self.total}; {self.low:.1%} to {self.high:.1%})"


class Bin(BaseModel):
    """Answers whose probability lies in one range: how sure they were, and how often right."""

    lowest: float
    mean_probability: float
    right: Share


class Mistake(BaseModel):
    audio: str
    name: str
    heard: str
    probability: float
    rank: int | None
    letters: str


class Measures(BaseModel):
    recordings: int
    listings: int
    right: Share | None
    right_by_sound: Share | None  # or, of a name that was only said, one that is said alike
    candidate: Share | None  # the search found the right listing; what is missing here is the search's error
    top: dict[int, Share]
    sure_and_right: Share | None  # of the answers at ACCEPT_AT or more
    accepted_and_right: Share | None
    accepted_and_wrong: Share | None
    unlisted_accepted: Share | None  # recordings with no name, or with one that is not in the list
    letter_accuracy: float | None  # of the letter loop, on recordings whose text has letters
    mode_right: Share | None
    modes: dict[str, dict[str, int]]  # right mode, then the mode that was found
    boundary_in_gap: Share | None
    boundary_error_seconds: float | None  # the median distance from the gap's middle
    calibration: list[Bin]
    calibration_error: float
    encoder_asked: Share | None
    transcribed: Share | None
    second_opinion_asked: Share | None
    cpu_per_second: float
    worst_errors: list[Mistake]


def measure(trials: Sequence[Trial], listings: Sequence[Listing], language: Language) -> Measures:
    surnames = [surname for listing in listings for surname in (listing.surname, *listing.aliases)]
    known = {surname.casefold() for surname in surnames}
    people = {(last.casefold(), first.casefold()) for one in listings for last, first in one.names() if first}
    listed = [trial for trial in trials if trial.name in known]
    moded = [(trial.recording.mode, trial.hearing.mode or "none") for trial in trials if trial.recording.mode]
    gaps = [
        (trial.recording.spoken_end, trial.hearing.boundary, trial.recording.spelled_start)
        for trial in trials
        if trial.recording.spoken_end is not None and trial.recording.spelled_start is not None
    ]
    errors = [abs(found - (start + end) / 2) for start, found, end in gaps if found is not None]
    bins = _calibration(trials)
    wrong = [trial for trial in trials if trial.rank != 1 and (trial.name in known or trial.best[1] >= 0.5)]
    return Measures(
        recordings=len(trials),
        listings=len(surnames),
        right=Share.of(trial.rank == 1 for trial in listed),
        right_by_sound=Share.of(_right_by_sound(trial, language) for trial in listed),
        candidate=Share.of(trial.was_candidate((trial.name, trial.given) in people) for trial in listed),
        sure_and_right=Share.of(trial.rank == 1 for trial in trials if trial.best[1] >= ACCEPT_AT),
        top={n: share for n in TOP if (share := Share.of((t.rank or n + 1) <= n for t in listed))},
        accepted_and_right=Share.of(t.best[1] >= ACCEPT_AT and t.rank == 1 for t in listed),
        accepted_and_wrong=Share.of(t.best[1] >= ACCEPT_AT and t.rank != 1 for t in listed),
        unlisted_accepted=Share.of(t.best[1] >= ACCEPT_AT for t in trials if t.name not in known),
        letter_accuracy=letter_accuracy(trials),
        mode_right=Share.of(right == found for right, found in moded),
        modes={
            mode: Counter(found for right, found in moded if right == mode) for mode, _ in dict(moded).items()
        },
        boundary_in_gap=Share.of(
            found is not None and start - BOUNDARY_TOLERANCE <= found <= end + BOUNDARY_TOLERANCE
            for start, found, end in gaps
        ),
        boundary_error_seconds=median(errors) if errors else None,
        calibration=bins,
        calibration_error=sum(b.right.total * abs(b.right.share - b.mean_probability) for b in bins)
        / len(trials),
        encoder_asked=Share.of(trial.evidence.mixed for trial in trials),
        transcribed=Share.of(trial.evidence.transcript is not None for trial in trials),
        second_opinion_asked=Share.of(trial.hearing.asked_second_opinion for trial in trials),
        cpu_per_second=sum(t.cpu_seconds for t in trials) / sum(t.seconds for t in trials),
        worst_errors=[_mistake(t) for t in sorted(wrong, key=lambda t: -t.best[1])[:WORST_ERRORS]],
    )


def _right_by_sound(trial: Trial, language: Language) -> bool:
    if trial.rank == 1 or trial.hearing.mode is not Mode.SPOKEN:
        return trial.rank == 1
    return not set(pronounce(trial.best[0], language)).isdisjoint(pronounce(trial.name, language))


def letter_accuracy(trials: Sequence[Trial]) -> float | None:
    """One less the edits for each letter."""
    pairs = [
        (letters, trial.evidence.letters)
        for trial in trials
        if len(letters := "".join(word for word in trial.recording.text.lower().split() if len(word) == 1))
        > 2
    ]
    total = sum(len(letters) for letters, _ in pairs)
    return 1 - sum(Levenshtein.distance(*pair) for pair in pairs) / total if total else None


def _calibration(trials: Sequence[Trial]) -> list[Bin]:
    bins = []
    for lowest, highest in pairwise(CALIBRATION_EDGES):
        inside = [trial for trial in trials if lowest <= trial.best[1] < highest]
        if right := Share.of(trial.rank == 1 for trial in inside):
            bins.append(Bin(lowest=lowest, mean_probability=fmean(t.best[1] for t in inside), right=right))
    return bins


def _mistake(trial: Trial) -> Mistake:
    return Mistake(
        audio=str(trial.recording.audio_filepath),
        name=trial.recording.name,
        heard=trial.best[0],
        probability=trial.best[1],
        rank=trial.rank,
        letters=trial.evidence.letters,
    )
