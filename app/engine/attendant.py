"""An attendant: a language, a voice, routes, hours and a part of the directory, ready to take calls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from namedial.app.engine.announcer import Announcer
from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.dialog import conversation
from namedial.dialog.events import Say
from namedial.dialog.state import Transition
from namedial.dialog.wording import Phrase
from namedial.telephony.line import Samples

OFFER = "offer_language"


@dataclass(frozen=True)
class Attendant:
    settings: Settings  # as they hold for its calls
    announcer: Announcer
    inside: Snapshot
    outside: Snapshot
    second: "Attendant | None" = None  # itself in its second language

    def snapshot(self, outside: bool) -> Snapshot:
        return self.outside if outside else self.inside

    def begin(self, outside: bool, announcement: str = "") -> Transition:
        """The dialog's opening. The announcement and the offer of the second language follow the greeting."""
        settings = self.settings
        policy = settings.policy(outside=outside)
        state, (say, *then) = conversation.begin(self.snapshot(outside).directory, settings.wording(), policy)
        assert isinstance(say, Say)
        greeting, *question = say.phrases
        between = [Phrase("announcement", (announcement,))] if announcement else []
        if offer := self.offer():
            between.append(offer)
        return state, [replace(say, phrases=(greeting, *between, *question)), *then]

    def offer(self) -> Phrase | None:
        if not (self.second and self.settings.second_language):
            return None
        wording = self.second.settings.wording()
        return wording.phrase(OFFER, key=wording.number(self.settings.second_language.key))

    def sounds(self, phrase: Phrase, outside: bool) -> Iterator[Samples]:
        speaker = self.second if self.second and phrase.prompt == OFFER else self
        return speaker.announcer.sounds(phrase, speaker.snapshot(outside))

    def rehearse(self, announcement: str) -> None:
        """Make the sounds that are known beforehand, so that no caller waits for them."""
        say = self.begin(False, announcement)[1][0]
        for phrase in say.phrases if isinstance(say, Say) else ():
            list(self.sounds(phrase, False))
        self.announcer.rehearse_all()
        if self.second:
            self.second.rehearse("")
