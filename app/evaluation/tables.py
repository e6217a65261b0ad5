"""An evaluation's figures as tables for a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from namedial.app.evaluation.measures import ACCEPT_AT, Measures


def print_measures(measures: Measures) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    heading = f"{measures.recordings:,} recordings, {measures.listings:,} listings"
    console.print(_table([heading, "With the 95% interval"], _summary(measures)))
    found = sorted({mode for counts in measures.modes.values() for mode in counts})
    modes = [[mode, *(counts.get(other, 0) for other in found)] for mode, counts in measures.modes.items()]
    bins = [[f"{b.lowest:.2f}", f"{b.mean_probability:.1%}", b.right] for b in measures.calibration]
    errors = [
        [e.name or "(nobody)", e.heard, f"{e.probability:.2f}", e.rank or "", e.letters, e.audio]
        for e in measures.worst_errors
    ]
    for header, rows in (
        (["Mode", *(f"found {mode}" for mode in found)], modes),
        (["Probability from", "Mean", "Right"], bins),
        (["Worst errors", "Heard", "Probability", "Rank", "Letters", "Recording"], errors),
    ):
        if rows:
            console.print(_table(header, rows))


def _summary(measures: Measures) -> list[tuple[str, object]]:
    letters, boundary, asked = (
        measures.letter_accuracy,
        measures.boundary_error_seconds,
        measures.second_opinion_asked,
    )
    rows: list[tuple[str, object]] = [
        ("Names right", measures.right),
        ("Right by sound", measures.right_by_sound),
        ("The search found the right listing", measures.candidate),
        *((f"Among the best {count}", share) for count, share in measures.top.items()),
        (f"Accepted at {ACCEPT_AT} and right", measures.accepted_and_right),
        (f"Accepted at {ACCEPT_AT} and wrong", measures.accepted_and_wrong),
        (f"Of those accepted at {ACCEPT_AT}, right", measures.sure_and_right),
        ("Not listed, yet accepted", measures.unlisted_accepted),
        ("Letter accuracy, with no list", None if letters is None else f"{letters:.1%}"),
        ("Mode right", measures.mode_right),
        ("Boundary in the gap, to 50 ms", measures.boundary_in_gap),
        ("Boundary from the gap's middle, median", None if boundary is None else f"{1000 * boundary:.0f} ms"),
        ("Calibration error", f"{measures.calibration_error:.1%}"),
        ("Encoder asked", measures.encoder_asked),
        ("Transcribed", measures.transcribed),
        ("Second opinion asked", asked if asked and asked.count else None),
        ("CPU seconds for a second of audio", f"{measures.cpu_per_second:.4f}"),
    ]
    return [row for row in rows if row[1] is not None]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    return table
