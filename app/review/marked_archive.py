"""Marked calls as labelled recordings: an archive with a manifest for `evaluate` and `train`."""

import zipfile
from pathlib import Path
from typing import IO

from namedial.app.review.labelling import labels_of, wanted_listings
from namedial.app.review.wrong_guesses import each_call
from namedial.db.calls.log import CallLog
from namedial.db.calls.record import TurnLabel, TurnRecord
from namedial.db.errors import NotFound
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording

MANIFEST = "manifest.jsonl"


def write_archive(calls: CallLog, file: IO[bytes]) -> None:
    store, rows = calls.store, []
    with zipfile.ZipFile(file, "w") as archive:
        for call in each_call(calls, marked=True, words=True):
            for number, (turn, label) in enumerate(zip(call.turns, labels_of(store, call), strict=True)):
                if label.saying and (wav := calls.audio(call.id, number)):
                    path = f"audio/{call.id}-{number}.wav"
                    archive.writestr(path, wav)
                    row = Recording(
                        audio_filepath=Path(path),
                        text=_text(turn, label).lower(),
                        speaker=f"call-{call.id}",
                        name=label.surname,
                        given=label.given or wanted_listings(store, call)[0].given,
                        mode=Mode.SPOKEN if label.saying == "sentence" else Mode(label.saying),
                    )
                    rows.append(row.model_dump_json(exclude_defaults=True) + "\n")
        archive.writestr(MANIFEST, "".join(rows))
    if not rows:
        raise NotFound(
            "No marked call has audio of a name. Set keep_audio = true under [calls], and mark later calls."
        )


def _text(turn: TurnRecord, label: TurnLabel) -> str:
    """What the caller said. Of a sentence that was not transcribed, it is not known."""
    spoken = f"{label.given} {label.surname}".strip()
    spelled = " ".join(filter(str.isalpha, label.surname))
    sentence = " ".join(word.strip('.,?!;:"') for word in turn.words.split())
    texts = {"spoken": spoken, "spelled": spelled, "both": f"{spoken} {spelled}", "sentence": sentence}
    return texts[label.saying]
