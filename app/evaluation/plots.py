"""Accuracy against the size of the list, and against λ."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from namedial.app.evaluation.measures import Share
from namedial.app.evaluation.trials import Trial
from namedial.db.listings.listing import Listing
from namedial.recognizer.names.tuning import Tuning

SIZES = (100, 1000, 10_000, 100_000)

Curve = Mapping[float, Share | None]


def size_curve(
    trials: Sequence[Trial], listings: Sequence[Listing], run: Callable[[list[Listing]], list[Trial]]
) -> Curve:
    """A smaller list is the recordings' own names, filled up from the top of the whole list."""
    wanted = {trial.name for trial in trials}
    own = [listing for listing in listings if listing.surname.casefold() in wanted]
    others = [listing for listing in listings if listing.surname.casefold() not in wanted]
    runs = {size: run(own + others[: size - len(own)]) for size in SIZES if len(own) <= size < len(listings)}
    return {size: _right(found) for size, found in (runs | {len(listings): list(trials)}).items()}


def weight_curve(trials: Sequence[Trial], tuning: Tuning) -> Curve:
    tunings = [tuning.model_copy(update={"spelled_weight": step / 10}) for step in range(11)]
    return {tuned.spelled_weight: _right([trial.weighed(tuned) for trial in trials]) for tuned in tunings}


def save_plots(sizes: Curve, weights: Curve, folder: Path) -> None:
    _plot(sizes, "Listings", "log").savefig(folder / "list-size.png")
    _plot(weights, "λ, the weight of the spelled part", "linear").savefig(folder / "lambda.png")


def _right(trials: Sequence[Trial]) -> Share | None:
    return Share.of(trial.rank == 1 for trial in trials if trial.name)


def _plot(curve: Curve, label: str, scale: str) -> Figure:
    points = {x: share for x, share in curve.items() if share}
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    lows, shares, highs = (
        [100 * getattr(s, part) for s in points.values()] for part in ("low", "share", "high")
    )
    axes.fill_between(list(points), lows, highs, alpha=0.2, label="95% interval")
    axes.plot(list(points), shares, marker="o")
    axes.set(xlabel=label, xscale=scale, ylabel="Names right, %")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure
