"""Turn a plan into attendants. They share voices and snapshots, and the last plan's voices are kept."""

from pathlib import Path

from namedial.app.engine.announcer import VoiceAnnouncer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.plan import Plan
from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.recognizer.cache import NETWORKS, SENTENCES
from namedial.recognizer.prosody import endpointer
from namedial.telephony.voice.speaker import Voice

OPENING_PROMPTS = ("greeting", "ask_name", "connecting")  # are made before the first call; the rest after

_VoiceName = tuple[str, str | None]  # the language, and the settings' word


class Loader:
    def __init__(self) -> None:
        self._voices: dict[_VoiceName, Voice] = {}

    def load(self, plan: Plan) -> dict[str, Attendant]:
        """By name. Raises `NotBuilt`, or the mistake in a voice, a model or a recording."""
        endpointer.warm_up()
        snapshots: dict[tuple[str, Path | None], Snapshot] = {}
        voices: dict[_VoiceName, Voice] = {}

        def snapshot(name: str, settings: Settings, outside: bool) -> Snapshot:
            key = plan.key(plan.part(name, settings.language, outside))
            if (key, settings.model) not in snapshots:
                snapshots[key, settings.model] = Snapshot.open(key, settings)
                snapshots[key, settings.model].recognizer.warm_up()
            return snapshots[key, settings.model]

        def attendant(name: str, settings: Settings, *second: Settings) -> Attendant:
            inside, outside = snapshot(name, settings, False), snapshot(name, settings, True)
            wanted = (settings.language, settings.voice)
            voice = voices.get(wanted) or self._voices.get(wanted)
            voices[wanted] = voice or Voice.load(*wanted, networks=NETWORKS, sentences=SENTENCES)
            announcer = VoiceAnnouncer(voices[wanted], settings.wording(), settings.all_recordings())
            for prompt in OPENING_PROMPTS:
                announcer.rehearse(prompt)
            return Attendant(
                settings, announcer, inside, outside, attendant(name, *second) if second else None
            )

        attendants = {
            name: attendant(name, *plan.languages(name)) for name in ("", *plan.settings.attendants)
        }
        self._voices = voices
        return attendants

    def voice_name(self, settings: Settings) -> str:
        return self._voices[settings.language, settings.voice].name
