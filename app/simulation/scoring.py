"""Score whole calls: labelled recordings, simulated callers, or written calls."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.letters import RealLetters
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.responsive import ResponsiveLine
from namedial.app.simulation.scores import CallScores, ScoredCall
from namedial.app.simulation.simulated import SimulatedCaller, Speech
from namedial.app.simulation.stage import PROMPT_SPEED, OfflineSite
from namedial.app.simulation.written import Speak, WrittenCall, WrittenCaller
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.dialog.events import Action
from namedial.dialog.state import State
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.telephony.voice.speaker import Voice

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3")
NOBODY = "nobody"  # the label of a file that should reach no listing
FIRST_NUMBER = 2_000_000  # given to a list of names that has no numbers

Track = Callable[[Sequence[Any]], Iterable[Any]]  # such as a progress bar


def score_recorded_calls(
    calls: Path, listings: Sequence[Listing], settings: Settings, track: Track = iter
) -> CallScores:
    """`calls` is a manifest, or a folder that holds one, or a folder of files named like Meyer_17.wav.

    A label may be an extension, as in 4312_17.wav.
    """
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
    kind: Callers = Callers.LISTED,
) -> CallScores:
    """See `simulated_callers`."""
    listings, everyone = simulated_callers(manifest, listings, settings, opening, keypad, kind)
    if kind is Callers.CORRECTING:
        dialog = settings.dialog.model_copy(update={"confirm_always": True})
        settings = settings.model_copy(update={"dialog": dialog})
    engine = Engine.for_listings(listings, settings, MuteAnnouncer(PROMPT_SPEED))
    listed, scored = kind in (Callers.LISTED, Callers.CORRECTING), []
    for caller in track(everyone[:callers]):
        line = ResponsiveLine(caller)
        scored.append(ScoredCall.of(caller.label, engine.converse(line, line.watch), listed))
    first = {Mode.SPOKEN: "only say", Mode.SPELLED: "spell", Mode.BOTH: "say and spell"}[opening]
    keys = "key it if asked to" if keypad else "have no keypad"
    method = f"simulated callers ({kind}) who first {first} the name and {keys}; {len(listings):,} listings"
    return CallScores(scored, method)


def simulated_callers(
    manifest: Path,
    listings: Sequence[Listing],
    settings: Settings,
    opening: Mode,
    keypad: bool = True,
    kind: Callers = Callers.LISTED,
) -> tuple[list[Listing], list[SimulatedCaller]]:
    """The directory for this kind, and a caller for each row of `manifest`, a recording of a name.

    yes-no.jsonl beside it has their answers, and spliced.jsonl the letters of those whose recording marks no
    spelling. Where words.jsonl is there too, its words serve as the given names of listings that have none.
    """
    labels = read_manifest(manifest)
    words, spellings = (_beside(manifest, name) for name in ("words.jsonl", "spliced.jsonl"))
    marked = all(None not in (label.spoken_end, label.spelled_start) for label in labels)
    if not all(label.name for label in labels) or not (marked or spellings):
        raise InputError(
            f"{manifest}: to simulate callers, each row needs name, and either spoken_end and spelled_start "
            "or a spliced.jsonl beside it."
        )
    answers = answers_by_text([*read_manifest(manifest.with_name("yes-no.jsonl")), *words])
    speech = Speech(answers, RealLetters(spellings, settings.language))
    spare_words = sorted({word.name for word in words} - {label.name for label in labels} - {""})
    listings = with_given_names(numbered(listings), spare_words)
    given_names = {listing.surname.casefold(): listing.given for listing in listings}
    wanted = [
        row.model_copy(update={"given": row.given or given_names.get(row.name.casefold(), "")})
        for row in labels
    ]
    listings = _for_callers(listings, wanted, kind)
    callers = []
    for index, label in enumerate(wanted):
        callers.append(caller := SimulatedCaller(label, opening, speech, keypad, Random(index)))
        caller.adds_given = kind is Callers.OTHER_GIVEN and not labels[index].given
        if kind is Callers.CORRECTING:
            caller.mistake = SimulatedCaller(wanted[index - 1], opening, speech, keypad, Random(index))
    return listings, callers


def score_written_calls(
    calls: Sequence[WrittenCall], stage: OfflineSite, speak: Speak | None = None, track: Track = iter
) -> CallScores:
    """`speak` is the callers' voice. By default it is the line's own."""
    settings, scored = stage.settings, []
    speak = speak or cache(Voice.load(settings.language, settings.voice).say)
    for call in track(calls):
        line = ResponsiveLine(caller := WrittenCaller(call, speak, settings.language), objects=True)

        def watch(
            state: State, actions: list[Action], line: ResponsiveLine = line, caller: WrittenCaller = caller
        ) -> None:
            caller.hear(state, actions)
            line.watch(state, actions)

        journal = stage.converse(line, watch)
        said, wanted = " | ".join(call.turns), " or ".join(sorted(call.right))
        judged = ScoredCall.judged(said, wanted, journal, call.may_end_with(journal.result), call.kind)
        scored.append(replace(judged, wrong_offers=tuple(caller.wrong_offers), line=call.line))
    return CallScores(
        scored, f"written calls in a synthetic voice; {stage.occasion}; {len(stage.listings):,} listings"
    )


def _beside(manifest: Path, name: str) -> list[Recording]:
    return read_manifest(path) if (path := manifest.with_name(name)).exists() else []


def _for_callers(listings: list[Listing], wanted: Sequence[Recording], kind: Callers) -> list[Listing]:
    """The directory without the callers' surnames, or with other people who bear them."""
    surnames = {fold(label.name) for label in wanted}
    if kind is Callers.UNLISTED:
        return [each for each in listings if not surnames & {fold(surname) for surname, _ in each.names()}]
    if kind is not Callers.OTHER_GIVEN:
        return listings
    pool, chance = sorted({each.given for each in listings} - {""}), Random(0)

    def another(listing: Listing) -> Listing:
        taken = {fold(label.given)[:1] for label in wanted if fold(label.name) == fold(listing.surname)}
        # Another first letter rules out most other spellings and short forms of the same name.
        if not (others := [given for given in pool if fold(given)[:1] not in taken]):
            raise InputError("These callers need a directory with several given names, or a words.jsonl.")
        return listing._replace(given=chance.choice(others), nicknames=())

    return [another(each) if fold(each.surname) in surnames else each for each in listings]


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
        Recording(audio_filepath=file, extension=name)
        if name.isdigit()
        else Recording(audio_filepath=file, name="" if name.casefold() == NOBODY else name)
        for file, name in zip(files, names, strict=True)
    ]


def _recorded_line(label: Recording) -> RecordedLine:
    return RecordedLine.open(label.audio_filepath, label.channel, label.offset, label.duration)
