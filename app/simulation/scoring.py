"""Score whole calls: labelled recordings, or simulated callers."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from random import Random

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.errors import InputError
from namedial.app.settings import Settings
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.scores import CallScores, ScoredCall
from namedial.app.simulation.simulated import ResponsiveLine, SimulatedCaller
from namedial.db.listing import Listing
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording, read_manifest

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3")
NOBODY = "nobody"  # the label of a file that should reach no listing
PROMPT_SPEED = 3.0  # a simulated caller waits for the end of each prompt, which only costs time
FIRST_NUMBER = 2_000_000  # given to a list of names that has no numbers

Track = Callable[[Sequence[Recording]], Iterable[Recording]]  # such as a progress bar


def score_recorded_calls(
    calls: Path, listings: Sequence[Listing], settings: Settings, track: Track = iter
) -> CallScores:
    """`calls` is a manifest, or a folder that holds one, or a folder of files named like Meyer_17.wav."""
    labels = _labels(calls)
    engine = Engine.for_listings(numbered(listings), settings, MuteAnnouncer())
    scored = [ScoredCall.of(label, engine.converse(_recorded_line(label))) for label in track(labels)]
    return CallScores(scored, f"recordings replayed against {len(listings):,} listings")


def score_simulated_calls(
    manifest: Path,
    listings: Sequence[Listing],
    settings: Settings,
    opening: Mode = Mode.BOTH,
    callers: int | None = None,
    keypad: bool = True,
    track: Track = iter,
) -> CallScores:
    """One caller for each row of `manifest`, which holds names said and then spelled, with the gap marked.

    yes-no.jsonl beside it has their answers. Where words.jsonl is there too, its words serve as the given
    names of listings that have none, so that callers can be asked for a given name.
    """
    labels = read_manifest(manifest)
    if any(not label.name or label.spoken_end is None or label.spelled_start is None for label in labels):
        raise InputError(
            f"{manifest}: to simulate callers, each row needs name, spoken_end and spelled_start."
        )
    words = read_manifest(path) if (path := manifest.with_name("words.jsonl")).exists() else []
    answers = answers_by_text([*read_manifest(manifest.with_name("yes-no.jsonl")), *words])
    spare_words = sorted({word.name for word in words} - {label.name for label in labels} - {""})
    listings = with_given_names(numbered(listings), spare_words)
    given_names = {listing.surname.casefold(): listing.given for listing in listings}
    engine = Engine.for_listings(listings, settings, MuteAnnouncer(PROMPT_SPEED))
    scored = []
    for index, row in enumerate(track(labels[:callers])):
        label = row.model_copy(update={"given": row.given or given_names.get(row.name.casefold(), "")})
        line = ResponsiveLine(SimulatedCaller(label, opening, answers, keypad, Random(index)))
        scored.append(ScoredCall.of(label, engine.converse(line, line.watch)))
    first = {Mode.SPOKEN: "only say", Mode.SPELLED: "spell", Mode.BOTH: "say and spell"}[opening]
    keys = "key it if asked to" if keypad else "have no keypad"
    return CallScores(
        scored, f"simulated callers who first {first} the name and {keys}; {len(listings):,} listings"
    )


def answers_by_text(recordings: Iterable[Recording]) -> dict[str, list[Recording]]:
    answers: dict[str, list[Recording]] = {}
    for recording in recordings:
        answers.setdefault(recording.text.casefold(), []).append(recording)
    return answers


def with_given_names(listings: Sequence[Listing], pool: Sequence[str]) -> list[Listing]:
    if not pool or any(listing.given for listing in listings):
        return list(listings)
    chance = Random(0)
    return [listing._replace(given=chance.choice(pool)) for listing in listings]


def numbered(listings: Sequence[Listing]) -> list[Listing]:
    if any(listing.number for listing in listings):
        return list(listings)
    return [listing._replace(number=str(number)) for number, listing in enumerate(listings, FIRST_NUMBER)]


def _labels(calls: Path) -> list[Recording]:
    if not calls.is_dir():
        return read_manifest(calls)
    if manifests := sorted(calls.glob("*.jsonl")):
        if len(manifests) > 1:
            raise InputError(f"{calls}: holds several manifests. Name one, such as {manifests[0]}.")
        return read_manifest(manifests[0])
    files = sorted(file for file in calls.iterdir() if file.suffix.lower() in AUDIO_SUFFIXES)
    if not files:
        raise InputError(f"{calls}: holds no manifest, and no recordings named like Meyer_17.wav.")
    names = (file.stem.partition("_")[0] for file in files)
    return [
        Recording(audio_filepath=file, name="" if name.casefold() == NOBODY else name)
        for file, name in zip(files, names, strict=True)
    ]


def _recorded_line(label: Recording) -> RecordedLine:
    return RecordedLine.open(label.audio_filepath, offset=label.offset, duration=label.duration)
