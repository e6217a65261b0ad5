"""The pretrained models that a site's settings call for: fetch them, and say whether they are here."""

import logging
from typing import Literal

from namedial.app.engine.plan import Plan
from namedial.app.settings.site import Settings
from namedial.recognizer.transcript import OFF
from namedial.recognizer.transcript.store import is_prepared
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import ESPEAK, VOICES

TranscriberState = Literal["ready", "off", "missing"]

log = logging.getLogger(__name__)


def transcriber_state(settings: Settings) -> TranscriberState:
    if settings.transcriber == OFF:
        return "off"
    return "ready" if is_prepared(settings.transcriber) else "missing"


def models_are_missing(settings: Settings) -> bool:
    return transcriber_state(settings) == "missing"


def fetch_models(settings: Settings) -> None:
    """Those that are missing. One that cannot be fetched stays missing, as calls are served without it."""
    from namedial.recognizer.transcript.preparing import prepare  # the server's own process stays small

    if transcriber_state(settings) == "missing" and not prepare(settings.transcriber):
        log.warning(
            "The transcriber %s cannot be fetched, so a caller's own words lead to the operator. "
            "Run `namedial fetch` when there is a network.",
            settings.transcriber,
        )


def fetch_voices(settings: Settings) -> bool:
    """Those of all attendants and their second languages. Whether they are all here."""
    speakers = [each for name in ("", *settings.attendants) for each in Plan(settings).languages(name)]
    names = {each.voice or VOICES[each.language][0] for each in speakers} - {ESPEAK}
    return None not in list(map(find_model, sorted(names)))
