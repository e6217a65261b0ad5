"""Turn a plan into attendants. They share voices and snapshots, and what the last plan had is kept."""

import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from namedial.app.engine.announcer import VoiceAnnouncer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.plan import Loaded, Plan
from namedial.app.engine.scheduler import scheduler
from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.db.listings.reach import ANYONE, INSIDE, Reach
from namedial.recognizer.cache import NETWORKS, SENTENCES
from namedial.recognizer.prosody import endpointer
from namedial.telephony.line import RATE
from namedial.telephony.voice.speaker import Voice

OPENING_PROMPTS = ("greeting", "ask_name", "connecting")  # are made before the first call; the rest after
TRIAL_SECONDS = 2

_VoiceName = tuple[str, str | None]  # the language, and the settings' word


@dataclass(frozen=True)
class LoadedPlan:
    plan: Plan
    attendants: dict[str, Attendant]  # by name
    summary: Loaded

    def within(self, reach: Reach | None) -> dict[str, Attendant]:
        """The attendants without the listings that were hidden or removed after the plan was built."""
        if reach is None or reach.edition == self.plan.edition:
            return self.attendants
        callers = np.frombuffer(reach.callers, np.uint8)
        allowed = {False: callers >= INSIDE, True: callers >= ANYONE}

        @cache
        def narrowed(snapshot: Snapshot, language: str, outside: bool) -> Snapshot:
            return snapshot.within(allowed[outside], language)

        def attendant(name: str, whole: Attendant) -> Attendant:
            language = whole.settings.language
            inside, outside = (
                narrowed(whole.snapshot(outside), language, self.plan.part(name, language, outside).outside)
                for outside in (False, True)
            )
            second = whole.second and attendant(name, whole.second)
            return replace(whole, inside=inside, outside=outside, second=second)

        return {name: attendant(name, whole) for name, whole in self.attendants.items()}


class Loader:
    def __init__(self) -> None:
        self._voices: dict[_VoiceName, Voice] = {}
        self._snapshots: dict[object, Snapshot] = {}

    def load(self, plan: Plan) -> LoadedPlan:
        """Raises `NotBuilt`, or the mistake in a voice, a model or a recording."""
        endpointer.warm_up()
        snapshots: dict[object, Snapshot] = {}
        voices: dict[_VoiceName, Voice] = {}

        def snapshot(name: str, settings: Settings, outside: bool) -> Snapshot:
            key = plan.keys[plan.part(name, settings.language, outside)]
            wanted = (key, *Snapshot.depends_on(settings))
            if not (found := snapshots.get(wanted) or self._snapshots.get(wanted)):
                found = Snapshot.open(key, settings)
                found.recognizer.warm_up()
            return snapshots.setdefault(wanted, found)

        def attendant(name: str, settings: Settings, *second: Settings) -> Attendant:
            inside, outside = snapshot(name, settings, False), snapshot(name, settings, True)
            wanted = (settings.language, settings.voice)
            voice = voices.get(wanted) or self._voices.get(wanted)
            voices[wanted] = voice or Voice.load(*wanted, NETWORKS, SENTENCES, scheduler.voice)
            announcer = VoiceAnnouncer(voices[wanted], settings.wording(), settings.all_recordings())
            for prompt in OPENING_PROMPTS:
                announcer.rehearse(prompt)
            return Attendant(
                settings, announcer, inside, outside, attendant(name, *second) if second else None
            )

        attendants = {
            name: attendant(name, *plan.languages(name)) for name in ("", *plan.settings.attendants)
        }
        self._voices, self._snapshots = voices, snapshots
        listings = {name: each.inside.count for name, each in attendants.items()}
        voice = voices[plan.settings.language, plan.settings.voice]
        return LoadedPlan(plan, attendants, Loaded(listings, voice.name, _trial_cpu(attendants[""], voice)))


def _trial_cpu(attendant: Attendant, voice: Voice) -> float:
    """It tells what calls will cost with this machine, model and directory, before the first has come."""
    words = voice.say(attendant.settings.wording().fixed_words("ask_name")[0])
    began, turn = time.thread_time(), attendant.inside.recognizer.listen()
    turn.feed(np.resize(words, TRIAL_SECONDS * RATE))
    turn.finish(rescore=False)
    return time.thread_time() - began
