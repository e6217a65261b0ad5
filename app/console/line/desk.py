"""Answers the console's questions, inside the server's process. None of them takes real work."""

import threading
import time
from bisect import bisect_left
from collections import Counter
from typing import TYPE_CHECKING

from namedial.app.console.line.standing import DELAY_BOUNDS, Health, LiveCall, Standing, Tally, TrialReply
from namedial.app.console.line.trial import CALLER, TrialLine
from namedial.app.engine.journal import Journal
from namedial.app.errors import InputError
from namedial.db.errors import NotFound
from namedial.dialog.events import Action
from namedial.dialog.state import Outcome, State
from namedial.telephony.sip.switchboard import Status

if TYPE_CHECKING:
    from namedial.app.server.server import Server

MAX_TRIALS = 2  # at once, besides the SIP lines
KEPT_TRIALS = 20  # ended ones too, whose browsers may not yet know


class ServerDesk:
    def __init__(self, server: "Server") -> None:
        self._server = server
        self._trials: dict[str, TrialLine] = {}
        self._lock = threading.Lock()
        self._outcomes = Counter({outcome.value: 0 for outcome in Outcome})
        self._turns = 0
        self._delays = [0] * len(DELAY_BOUNDS)
        self._delay_seconds = 0.0
        server.observers.append(self._count)

    def standing(self) -> Standing:
        server = self._server
        status = server.board.status()
        with self._lock:
            counts = (self._turns, list(self._delays), self._delay_seconds, status.restarts)
            tally = Tally(dict(self._outcomes), dict(status.refused), *counts)
        return Standing(
            health=self._health(status),
            address=server.board.address,
            lines=status.lines,
            calls=self._live_calls(status),
            registration=status.registration,
            listings=len(server.engine.editions.inside.directory),
            revision=server.keeper.revision,
            loaded=server.keeper.loaded,
            trouble=server.keeper.trouble,
            backlog=server.archivist.backlog,
            tally=tally,
        )

    def begin_trial(self, rate: int) -> str:
        if sum(not line.over for line in self._trials.values()) >= MAX_TRIALS:
            raise InputError(
                f"{MAX_TRIALS} calls from the console are under way. Try again when one has ended."
            )
        for ended in [name for name, line in self._trials.items() if line.over][:-KEPT_TRIALS]:
            del self._trials[ended]
        line = TrialLine(rate)
        self._trials[line.caller.call_id] = line
        threading.Thread(target=self._hold_trial, args=[line], name="trial", daemon=True).start()
        return line.caller.call_id

    def exchange(self, trial: str, audio: bytes, keys: str) -> TrialReply:
        return self._trial(trial).exchange(audio, keys)

    def end_trial(self, trial: str) -> None:
        self._trial(trial).leave()

    def _trial(self, trial: str) -> TrialLine:
        if trial not in self._trials:
            raise NotFound("There is no such call. It may have ended.")
        return self._trials[trial]

    def _hold_trial(self, line: TrialLine) -> None:
        def watch(_: State, actions: list[Action]) -> None:
            line.show(self._journals()[line.caller.call_id], actions)

        outcome = Outcome.HANGUP
        try:
            outcome = self._server.answer(line, watch).result.outcome
        finally:
            line.finish(outcome.value)

    def _journals(self) -> dict[str, Journal]:
        return {journal.caller.call_id: journal for journal in self._server.engine.live_calls()}

    def _live_calls(self, status: Status) -> list[LiveCall]:
        """A bridged call has left the engine, and a trial never was on the switchboard."""
        journals = self._journals()

        def progress(call_id: str) -> tuple[int, str]:
            journal = journals.get(call_id)
            return (len(journal.turns), journal.prompt) if journal else (0, "")

        calls = [
            LiveCall(
                call.caller.number, time.time() - call.started, call.state, *progress(call.caller.call_id)
            )
            for call in status.calls
        ]
        trials = journals.keys() & self._trials.keys()
        return calls + [
            LiveCall(CALLER, journals[each].seconds, "talking", *progress(each)) for each in trials
        ]

    def _health(self, status: Status) -> Health:
        if status.draining:
            return "draining"
        if not (status.processes and self._server.engine.working()):
            return "broken"
        return "ok" if status.registration in ("off", "registered") else "unregistered"

    def _count(self, journal: Journal) -> None:
        with self._lock:
            self._outcomes[journal.result.outcome.value] += 1
            self._turns += len(journal.turns)
            for turn in journal.turns:
                if turn.reply_delay is not None:
                    self._delays[bisect_left(DELAY_BOUNDS, turn.reply_delay)] += 1
                    self._delay_seconds += turn.reply_delay
