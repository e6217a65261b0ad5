"""Build a plan's snapshots from the database into the cache. It is heavy work, for a process of its own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from namedial.app.engine.plan import Part, Plan
from namedial.app.errors import InputError
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.dialog.language import load_language
from namedial.recognizer.cache import SNAPSHOTS
from namedial.recognizer.cache_folder import cache_folder


def build_snapshots(url: str | None, plan: Plan, first: bool) -> str:
    """Those that are missing or damaged. Returns their revision, which may be later than the plan's.

    The `first` build of a start also compiles the kernels, or every worker would do so for itself.
    """
    # The server's own process must not load these.
    from namedial.app.engine.snapshot import build_graphs, pack_listings
    from namedial.recognizer.names.recognizer import Recognizer
    from namedial.recognizer.prosody import endpointer

    snapshots = {}
    with Store.open(url) as store:
        revision, listings = store.snapshot()
        plan = replace(plan, revision=revision)
        for part in dict.fromkeys(part for part, _ in plan.parts()):
            if (arrays := SNAPSHOTS.open_arrays(plan.key(part))) is None:
                chosen = _within(part, listings, store)
                arrays = pack_listings(chosen, load_language(part.language), store.recording)
                try:
                    arrays = SNAPSHOTS.store_arrays(plan.key(part), arrays)
                except OSError as error:
                    advice = "Set NAMEDIAL_CACHE to another folder."
                    raise InputError(
                        f"Cannot write to {cache_folder()}: {error.strerror}. {advice}"
                    ) from None
            snapshots[part] = arrays
    del listings  # the graphs need the memory
    # Each stays open until all are built, so that building one does not evict another.
    graphs = [build_graphs(snapshots[part], part.language, model) for part, model in plan.parts()]
    if first:
        Recognizer(graphs[0], encoder=False).warm_up()
        endpointer.warm_up()
    return revision


def _within(part: Part, listings: Iterable[Listing], store: Store) -> Iterator[Listing]:
    departments, locations = set(map(fold, part.departments)), set(map(fold, part.locations))
    ids = store.ids_of(part.sources) if part.sources else None
    for listing in listings:
        # A department's own listing belongs to it.
        names = (listing.department, listing.surname if listing.service else "")
        if (
            (listing.public or not part.outside)
            and (ids is None or listing.id in ids)
            and (not departments or not departments.isdisjoint(map(fold, names)))
            and (not locations or not locations.isdisjoint(map(fold, (listing.site, listing.city))))
        ):
            yield listing
