"""`evaluate` on whole calls: recorded, simulated or written."""

from pathlib import Path

from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation import scoring
from namedial.app.simulation.generated import generated_calls
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.occasion import Occasion
from namedial.app.simulation.scores import CallScores
from namedial.app.simulation.stage import OfflineSite
from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.files import read_names
from namedial.recognizer.hearing import Mode


def score_calls(
    source: Path | None,
    names: Path | None,
    settings: Settings,
    opening: Mode | None,
    kind: Callers | None,
    occasion: Occasion,
    track: scoring.Track,
) -> CallScores:
    """`source` is a table of written calls, a manifest or a folder. `Callers.REQUESTS` needs none.

    Without `names`, written calls go to the directory that the settings name.
    """
    if (source is None) != (kind is Callers.REQUESTS):
        raise InputError(
            "Give either a MANIFEST or --callers requests, which makes its calls from the listings."
        )
    if source is None or source.suffix.lower() == ".tsv":
        if source and (opening or kind):
            raise InputError(
                f"{source}: written calls say what their rows say. Drop --simulate and --callers."
            )
        calls = read_written_calls(source) if source else []
        listings = scoring.numbered(read_names(names)) if names else None
        stage = (
            OfflineSite.open(settings, occasion)
            if listings is None
            else OfflineSite.of(listings, settings, occasion)
        )
        if not (calls := calls or [*generated_calls(stage.listings, stage.settings, stage.call_settings)]):
            raise InputError("There is no department or extension to ask for, and no route is set.")
        return scoring.score_written_calls(calls, stage, track=track)
    if names is None or occasion != Occasion():
        raise InputError(
            "Recordings need --names FILE. Only written calls take --attendant, --at and --outside."
        )
    if opening is None and kind is None:
        return scoring.score_recorded_calls(source, read_names(names), settings, track)
    return scoring.score_simulated_calls(
        source, read_names(names), settings, opening or Mode.SPOKEN, track=track, kind=kind or Callers.LISTED
    )
