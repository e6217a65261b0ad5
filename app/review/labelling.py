"""Marked calls as labelled recordings: an archive with a manifest for `evaluate` and `train`."""

import zipfile
from pathlib import Path
from typing import IO

from namedial.app.review.naming_turns import naming_turns
from namedial.app.review.wrong_guesses import each_call
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord, TurnRecord
from namedial.db.errors import NotFound
from namedial.db.importing.readers.names import split_name
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording

MANIFEST = "manifest.jsonl"


def write_archive(store: Store, calls: CallLog, file: IO[bytes]) -> None:
    rows = []
    with zipfile.ZipFile(file, "w") as archive:
        for call in each_call(calls, marked=True):
            wanted = _wanted(store, call)
            for each in naming_turns(call, wanted):
                if each.mode and each.is_of_wanted and (wav := calls.audio(call.id, each.number)):
                    path = f"audio/{call.id}-{each.number}.wav"
                    archive.writestr(path, wav)
                    row = Recording(
                        audio_filepath=Path(path),
                        text=_transcript(wanted, each.turn, each.mode),
                        speaker=f"call-{call.id}",
                        name=wanted.surname,
                        given=wanted.given,
                        mode=each.mode,
                    )
                    rows.append(row.model_dump_json(exclude_defaults=True) + "\n")
        archive.writestr(MANIFEST, "".join(rows))
    if not rows:
        raise NotFound(
            "No marked call has audio of a name. Set keep_audio = true under [calls], and mark later calls."
        )


def _wanted(store: Store, call: CallRecord) -> Listing:
    try:
        return store.get(call.wanted_id or 0)
    except NotFound:  # someone unlisted, or listed no longer
        surname, given, _ = split_name(call.wanted_name)
        return Listing(surname, given)


def _transcript(wanted: Listing, turn: TurnRecord, mode: Mode) -> str:
    """What the caller most likely said. Words around the name are not known."""
    with_given = bool(wanted.given) and f" {wanted.given} " in f" {turn.heard} "
    spoken = wanted.name if with_given else wanted.surname
    spelled = " ".join(filter(str.isalpha, wanted.surname))
    return {Mode.SPOKEN: spoken, Mode.SPELLED: spelled, Mode.BOTH: f"{spoken} {spelled}"}[mode].lower()
