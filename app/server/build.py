"""Build a plan's snapshots from the database into the cache. It is heavy work, for a process of its own.

A snapshot's key is a digest of its listings. So a change builds only the parts that it touches, and parts
with the same listings share one snapshot.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from namedial.app.engine.parts import within
from namedial.app.engine.plan import Part, Plan, code_digest
from namedial.app.engine.snapshot import build_graphs, pack_listings
from namedial.app.errors import InputError
from namedial.app.server.built_plans import remember_plan
from namedial.db.listings.listing import Listing
from namedial.db.listings.reach import unserved_ids
from namedial.db.listings.store import Store
from namedial.dialog.directory.tables import Arrays
from namedial.dialog.language import load_language
from namedial.recognizer.cache import SNAPSHOTS, key_of
from namedial.recognizer.cache_folder import cache_folder
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.prosody import endpointer


def build_snapshots(url: str | None, plan: Plan, first: bool) -> Plan:
    """Those that are missing or damaged. The plan comes back with their keys, and perhaps a later revision.

    The `first` build of a start also compiles the kernels, or every worker would do so for itself.
    """
    keys: dict[Part, str] = {}
    snapshots: dict[str, Arrays] = {}
    with Store.open(url, create=False) as store:
        revision, listings = store.snapshot()
        unserved = unserved_ids(store, plan.edition)
        listings = [each for each in listings if not (each.hidden or each.id in unserved)]
        digests = {
            each.id: hashlib.blake2b(repr(each).encode(), digest_size=12).digest() for each in listings
        }
        for part in dict.fromkeys(part for part, _ in plan.parts()):
            chosen = list(within(part, listings, store))
            contents = hashlib.sha256(b"".join(digests[each.id] for each in chosen)).digest()
            key = keys[part] = key_of(contents, part.language, code_digest())
            if key not in snapshots:
                snapshots[key] = SNAPSHOTS.open_arrays(key) or _stored(key, chosen, part.language, store)
    del listings, chosen, digests  # the graphs need the memory
    # Each stays open until all are built, so that building one does not evict another.
    wanted = dict.fromkeys((keys[part], part.language, model) for part, model in plan.parts())
    graphs = [build_graphs(snapshots[key], language, model) for key, language, model in wanted]
    if first:
        Recognizer(graphs[0], encoder=False).warm_up()
        endpointer.warm_up()
    plan = replace(plan, edition=plan.edition._replace(revision=revision), keys=keys)
    remember_plan(plan)
    return plan


def _stored(key: str, listings: Sequence[Listing], language: str, store: Store) -> Arrays:
    arrays = pack_listings(listings, load_language(language), store.recording)
    try:
        return SNAPSHOTS.store_arrays(key, arrays)
    except OSError as error:
        advice = "Set NAMEDIAL_CACHE to another folder."
        raise InputError(f"Cannot write to {cache_folder()}: {error.strerror}. {advice}") from None
