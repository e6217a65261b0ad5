"""`evaluate` on whole calls: recorded, simulated or written."""

from pathlib import Path

from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation import scoring
from namedial.app.simulation.generated import generated_calls
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.scores import CallScores
from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.files import read_names
from namedial.recognizer.hearing import Mode


def score_calls(
    source: Path | None,
    names: Path,
    settings: Settings,
    opening: Mode | None,
    kind: Callers | None,
    track: scoring.Track,
) -> CallScores:
    """`source` is a table of written calls, a manifest or a folder. `Callers.REQUESTS` needs none."""
    if (source is None) != (kind is Callers.REQUESTS):
        raise InputError("Give either a MANIFEST or --callers requests, which makes its calls from --names.")
    if source is None:
        listings = read_names(names)
        if not (calls := [*generated_calls(listings, settings)]):
            raise InputError(f"{names}: has no department or extension to ask for, and no route is set.")
        return scoring.score_written_calls(calls, listings, settings, track=track)
    if source.suffix.lower() == ".tsv":
        if opening or kind:
            raise InputError(
                f"{source}: written calls say what their rows say. Drop --simulate and --callers."
            )
        return scoring.score_written_calls(
            read_written_calls(source), read_names(names), settings, track=track
        )
    if opening is None and kind is None:
        return scoring.score_recorded_calls(source, read_names(names), settings, track)
    return scoring.score_simulated_calls(
        source, read_names(names), settings, opening or Mode.SPOKEN, track=track, kind=kind or Callers.LISTED
    )
