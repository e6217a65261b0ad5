"""Marked calls as labelled recordings: an archive with a manifest for `evaluate` and `train`."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from namedial.app.console.review import each_call
from namedial.db.call_record import CallRecord, TurnRecord
from namedial.db.calls import CallLog
from namedial.db.errors import NotFound
from namedial.db.listing import Listing
from namedial.db.store import Store
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording

MANIFEST = "manifest.jsonl"
_ASKED_FOR = {"ask_name": Mode.SPOKEN, "ask_spelling": Mode.SPELLED}


def write_archive(store: Store, calls: CallLog, file: IO[bytes]) -> None:
    rows = []
    with zipfile.ZipFile(file, "w") as archive:
        for call in each_call(calls, marked=True):
            wanted = _wanted(store, call)
            for index, turn, mode in naming_turns(call):
                if wav := calls.audio(call.id, index):
                    path = f"audio/{call.id}-{index}.wav"
                    archive.writestr(path, wav)
                    row = Recording(
                        audio_filepath=Path(path),
                        text=_transcript(wanted, turn, mode),
                        speaker=f"call-{call.id}",
                        name=wanted.surname,
                        given=wanted.given,
                        mode=mode,
                    )
                    rows.append(row.model_dump_json(exclude_defaults=True) + "\n")
        archive.writestr(MANIFEST, "".join(rows))
    if not rows:
        raise NotFound(
            "No marked call has audio of a name. Set keep_audio = true under [calls], and mark later calls."
        )


def naming_turns(call: CallRecord) -> list[tuple[int, TurnRecord, Mode]]:
    """The turns in which the caller was asked for the surname and gave one, since the last start."""
    starts = [index + 1 for index, turn in enumerate(call.turns) if "start over" in turn.reason]
    return [each for each in _answers(call) if each[0] >= max(starts, default=0)]


def _answers(call: CallRecord) -> Iterator[tuple[int, TurnRecord, Mode]]:
    questions = ("ask_name", *(turn.decision for turn in call.turns))
    for index, (question, turn) in enumerate(zip(questions, call.turns, strict=False)):
        if question not in _ASKED_FOR or turn.details.get("no_name", 0) >= 0.5:
            continue
        if turn.mode in tuple(Mode):
            yield index, turn, Mode(turn.mode)
        elif turn.details.get("unlisted", 0) >= 0.5:
            yield index, turn, _ASKED_FOR[question]


def _wanted(store: Store, call: CallRecord) -> Listing:
    try:
        return store.get(call.wanted_id or 0)
    except NotFound:  # someone unlisted, or listed no longer
        given, _, surname = call.wanted_name.rpartition(" ")
        return Listing(surname, given)


def _transcript(wanted: Listing, turn: TurnRecord, mode: Mode) -> str:
    """What the caller most likely said. Words around the name are not known."""
    with_given = bool(wanted.given) and wanted.given in turn.heard.split()
    spoken = wanted.name if with_given else wanted.surname
    spelled = " ".join(filter(str.isalpha, wanted.surname))
    return {Mode.SPOKEN: spoken, Mode.SPELLED: spelled, Mode.BOTH: f"{spoken} {spelled}"}[mode].lower()
