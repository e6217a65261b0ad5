"""An engine with no telephone behind it, set up as the server would be for one kind of call."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.call import Watcher
from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.engine.parts import within
from namedial.app.engine.plan import Part
from namedial.app.engine.snapshot import Snapshot
from namedial.app.errors import InputError
from namedial.app.file_import import directory_in_use
from namedial.app.settings.site import Settings
from namedial.app.simulation.occasion import Occasion
from namedial.app.simulation.offline import OfflineLine
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.timeline import read_rotas
from namedial.dialog.state import CallSettings

PROMPT_SPEED = 3.0  # a simulated caller waits for the end of each prompt, which only costs time
ROTA_SECONDS = 24 * 3600  # longer than any run of calls


@dataclass(frozen=True)
class OfflineSite:
    engine: Engine
    listings: Sequence[Listing]  # that its callers can reach
    occasion: Occasion

    @classmethod
    def of(
        cls,
        listings: Sequence[Listing],
        settings: Settings,
        occasion: Occasion | None = None,
        store: Store | None = None,
        speed: float = PROMPT_SPEED,
    ) -> Self:
        """`store` is where the listings come from. `speed` is that of the prompts."""
        occasion = occasion or Occasion()
        part = Part(settings.language, occasion.outside)
        if table := settings.attendants.get(occasion.attendant):
            part = part._replace(
                sources=table.sources, departments=table.departments, locations=table.locations
            )
        if not (reachable := [each for each in within(part, listings, store) if not each.hidden]):
            raise InputError(f"There is no listing that {occasion._replace(at=None)} may reach.")

        def attendant(own: Settings) -> Attendant:
            snapshot = Snapshot.of(reachable, own)
            second = attendant(own.in_second_language()) if own.second_language else None
            return Attendant(own, MuteAnnouncer(speed), snapshot, snapshot, second)

        engine = Engine({"": attendant(settings.for_attendant(occasion.attendant))})
        if store:
            start = occasion.at.timestamp() if occasion.at else time.time()
            rotas = read_rotas(store, start, start + ROTA_SECONDS, stale_by=time.time())
            engine.rotas = {role.listing.identity: rota for role, rota in rotas}
        return cls(engine, reachable, occasion)

    @classmethod
    def open(cls, settings: Settings, occasion: Occasion | None = None, speed: float = PROMPT_SPEED) -> Self:
        """On the listings that a server with these settings would have."""
        with Store.open(settings.db, create=False) as store:
            listings, own_store = directory_in_use(store, settings.directory)
            if all(each.hidden for each in listings):
                origin = store.label if own_store else settings.directory
                raise InputError(
                    f"{origin} has no listings that callers may reach. Import some, or name a file."
                )
            return cls.of(listings, settings, occasion, own_store, speed)

    @property
    def settings(self) -> Settings:
        return self.engine.attendants[""].settings

    @property
    def call_settings(self) -> CallSettings:
        return self.settings.policy(self.occasion.at, self.occasion.outside)

    def converse(self, line: OfflineLine, watcher: Watcher | None = None) -> Journal:
        line.caller = replace(line.caller, outside=self.occasion.outside)
        return self.engine.converse(line, watcher, self.occasion.at)
