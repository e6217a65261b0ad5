"""An attendant: a language, a voice, routes, hours and a part of the directory, ready to take calls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from namedial.app.engine.announcer import Announcer
from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.rotas.duty import Rotas, duties
from namedial.dialog import conversation
from namedial.dialog.events import Say
from namedial.dialog.state import Transition
from namedial.dialog.wording import Name, Phrase, Private
from namedial.telephony.line import Caller, Samples

OFFER = "offer_language"
LONGEST_CALLER = 40  # characters of a display name that are said

_SAYABLE_NUMBER = re.compile(r"\+?[0-9]{1,15}")


@dataclass(frozen=True)
class Attendant:
    settings: Settings  # as they hold for its calls
    announcer: Announcer
    inside: Snapshot
    outside: Snapshot
    second: "Attendant | None" = None  # itself in its second language

    def snapshot(self, outside: bool) -> Snapshot:
        return self.outside if outside else self.inside

    def begin(
        self, outside: bool, announcement: str = "", rotas: Rotas | None = None, now: datetime | None = None
    ) -> Transition:
        """The dialog's opening. The announcement and the offers of keys follow the greeting."""
        settings, now = self.settings, now or datetime.now(UTC)
        policy = replace(settings.policy(now, outside), duties=duties(rotas or {}, now))
        state, (say, *then) = conversation.begin(self.snapshot(outside).directory, settings.wording(), policy)
        assert isinstance(say, Say)
        greeting, *question = say.phrases
        between = [Phrase("announcement", (announcement,))] if announcement else []
        if offer := self.offer():
            between.append(offer)
        offered = ((key, each) for key, each in sorted(settings.keys.items()) if each.words or each.recording)
        between += [Phrase(key, (each.words,)) for key, each in offered]
        return state, [replace(say, phrases=(greeting, *between, *question)), *then]

    def offer(self) -> Phrase | None:
        if not (self.second and self.settings.second_language):
            return None
        wording = self.second.settings.wording()
        return wording.phrase(OFFER, key=wording.number(self.settings.second_language.key))

    def call_for(self, listing: Listing, caller: Caller) -> Samples:
        """What whoever answers an announced call hears."""
        wording = self.settings.wording()
        name = "".join(c for c in caller.name[:LONGEST_CALLER] if c.isalpha() or c in " '-").strip()
        number = wording.number(caller.number) if _SAYABLE_NUMBER.fullmatch(caller.number) else ""
        phrases = [wording.phrase("call_for", name=Name(listing))]
        if (name or number) and not caller.withheld:
            phrases.append(wording.phrase("call_from", caller=Private(name or number)))
        phrases.append(wording.phrase("accept_call"))
        return np.concatenate([sound for phrase in phrases for sound in self.sounds(phrase, caller.outside)])

    def sounds(self, phrase: Phrase, outside: bool) -> Iterator[Samples]:
        speaker = self.second if self.second and phrase.prompt == OFFER else self
        return speaker.announcer.sounds(phrase, speaker.snapshot(outside))

    def rehearse_opening(self, announcement: str) -> None:
        """Make the sounds that every call begins with, so that no caller waits for them."""
        say = self.begin(False, announcement)[1][0]
        for phrase in say.phrases if isinstance(say, Say) else ():
            list(self.sounds(phrase, False))

    def rehearse_prompts(self) -> None:
        self.announcer.rehearse_all()
        if self.second:
            self.second.rehearse_prompts()
