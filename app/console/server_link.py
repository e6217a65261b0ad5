"""The console's end of its link to the server: the server's status, and calls from the browser."""

import threading
import time
from collections.abc import Callable
from typing import Any

from namedial.app.console.line.trial import BrowserCall, TrialReply
from namedial.app.errors import InputError
from namedial.app.server.status import ServerStatus
from namedial.db.errors import NotFound
from namedial.telephony.sip.link import Note

ANSWER_SECONDS = 5.0
FRESH_SECONDS = 0.5  # however often /metrics is asked, the server is not asked more often
MAX_TRIALS = 2  # at once, besides the SIP lines
KEPT_TRIALS = 20  # ended ones too, whose browsers may not yet know

_NO_TRIALS = {
    "empty": "There are no listings to ask for yet. Import or add some first.",
    "broken": "No engine is taking calls. Look at the server's log.",
    "overloaded": "The server is too busy with real calls. Try again later.",
}


class NoAnswer(Exception):
    """The server's process did not answer in time."""


class ServerLink:
    """Safe to share between threads. One of them must give it the server's notes, by `hear`."""

    def __init__(self, send: Callable[..., Any]) -> None:
        self._send = send
        self._news = threading.Condition()
        self._status: ServerStatus | None = None
        self._received = self._asked = float("-inf")
        self._trials: dict[str, BrowserCall] = {}

    def hear(self, note: Note | None) -> None:
        """Also with None, about once a second."""
        with self._news:
            match note:
                case ("status", status):
                    self._status, self._received = status, time.monotonic()
                    self._news.notify_all()
                case ("trial", record, prompt, over) if record.call_id in self._trials:
                    self._trials[record.call_id].show(record, prompt, over)
            for trial in self._trials.values():
                trial.leave_if_absent()

    def status(self) -> ServerStatus:
        with self._news:
            oldest = time.monotonic() - FRESH_SECONDS
            if self._received < oldest and self._asked < oldest:
                self._asked = time.monotonic()
                self._send("status")
            if not self._news.wait_for(lambda: self._received >= oldest, ANSWER_SECONDS):
                raise NoAnswer
            assert self._status
            return self._status

    def begin_trial(self, rate: int, attendant: str = "", outside: bool = False) -> str:
        """Start a call whose audio comes at `rate` Hz. Returns its Call-ID."""
        if refusal := _NO_TRIALS.get(self.status().health):
            raise InputError(refusal)
        with self._news:
            if sum(trial.holds_line for trial in self._trials.values()) >= MAX_TRIALS:
                raise InputError(
                    f"{MAX_TRIALS} calls from the console are under way. Try again when one has ended."
                )
            for ended in [name for name, each in self._trials.items() if not each.holds_line][:-KEPT_TRIALS]:
                del self._trials[ended]
            trial = BrowserCall(rate, outside)
            self._trials[trial.caller.call_id] = trial
            self._send("trial", trial.caller, attendant, trial.engines_end)
            self._received = self._asked = float("-inf")  # the last status lacks this call
        return trial.caller.call_id

    def exchange(self, trial: str, audio: bytes, keys: str) -> TrialReply:
        """Hand over what the caller did, and get what we have done since the last time."""
        with self._news:
            return self._trial(trial).exchange(audio, keys)

    def end_trial(self, trial: str) -> None:
        with self._news:
            self._trial(trial).leave()

    def _trial(self, trial: str) -> BrowserCall:
        if trial not in self._trials:
            raise NotFound("There is no such call. It may have ended.")
        return self._trials[trial]
