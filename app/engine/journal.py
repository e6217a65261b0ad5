"""Write down a call as it goes: each turn, its candidates, the decision and the reason."""

import io
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import soundfile

from namedial.app.engine.listening import SpokenTurn
from namedial.db.calls.record import ABANDONED, CallRecord, Candidate, TransferRecord, TurnRecord
from namedial.dialog.events import Action, DialFailed, Event, Heard, Pressed, Say
from namedial.dialog.state import Cause, Result, State, Step
from namedial.recognizer.hearing import Hearing
from namedial.telephony.line import RATE, Caller, Transfer

CANDIDATES = 5


class Journal:
    """`reader` is shown it after each step, so that a record outlives an engine that dies."""

    def __init__(
        self,
        caller: Caller,
        keep_audio: bool,
        attendant: str = "",
        reader: Callable[["Journal"], None] = lambda _: None,
    ) -> None:
        self.caller, self.attendant = caller, attendant
        self.started = datetime.now(UTC)
        self.turns: list[TurnRecord] = []
        self.audio: dict[int, bytes] = {}  # WAV files by turn
        self.result = Result()
        self.seconds = 0.0
        self.prompt = ""  # the last thing that we said
        self.transfers: list[TransferRecord] = []
        self.transferring = False
        self._keep_audio, self._reader = keep_audio, reader
        self._dialled = Result()  # what the last transfer was for
        self._unsounded = False  # the last turn's reply has not begun

    def report(self) -> None:
        self._reader(self)

    def dial(self, number: str) -> None:
        self.transfers.append(TransferRecord(number, Transfer.UNKNOWN.value))
        self.transferring, self._dialled = True, self.result
        self.report()

    def transferred(self, result: Transfer) -> None:
        """What became of the last number that was dialled."""
        if self.transfers:
            self.transfers[-1] = replace(self.transfers[-1], result=result.value)
        self.transferring = result.handed_over
        self.report()

    def denied(self) -> None:
        """The PBX says that the last number does not exist, and the line tries it in another way."""
        if self.transfers:
            self.transfers.insert(-1, replace(self.transfers[-1], result=Transfer.NO_SUCH_NUMBER.value))

    def abandon(self) -> None:
        """The caller hung up while the target's phone rang."""
        self.transfers[-1] = replace(self.transfers[-1], result=ABANDONED)

    def sounded(self, lag: float) -> None:
        """A sound went out, `lag` seconds later by the wall clock than by the call's."""
        if self._unsounded and (delay := self.turns[-1].reply_delay) is not None:
            self.turns[-1] = replace(self.turns[-1], reply_delay=round(delay + lag, 2))
        self._unsounded = False

    def lose_caller(self) -> None:
        """The PBX took the caller away for a transfer that did not succeed."""
        self.result = Result(cause=Cause.TRANSFER_FAILED)
        self.transferred(Transfer.CALLER_GONE)
        self.turns.append(
            TurnRecord(
                start=round(self.seconds, 2),
                prompt=self.prompt,
                decision=Step.OVER.value,
                reason="the transfer failed, and the PBX did not give the caller back",
                details={"reply": "", "transfer": "caller_gone"},
            )
        )

    def asked_for(self) -> str:
        """The caller's own words for what they wanted: the longest of the transcripts."""
        return max((turn.words for turn in self.turns), key=len, default="")

    def said(self, actions: list[Action]) -> None:
        self.prompt = _words(actions) or self.prompt

    def add(
        self, before: State, event: Event, after: State, actions: list[Action], utterance: SpokenTurn | None
    ) -> None:
        if after.turns == before.turns or (before.step, after.step) == (Step.CONNECTING, Step.DIAL_LISTING):
            return  # a key of several, or no objection to the transfer
        keys = (
            ""
            if isinstance(event, Heard)
            else before.keys + (event.key if isinstance(event, Pressed) else "")
        )
        details: dict[str, Any] = {"reply": _words(actions)}
        if isinstance(event, DialFailed):
            details["transfer"] = event.obstacle.value
        turn = TurnRecord(
            start=round(self.seconds, 2),
            prompt=self.prompt,
            heard=keys,
            mode="keys" if keys else "",
            candidates=_candidates(after),
            decision=after.step.value,
            reason=after.reason,
            details=details,
        )
        if utterance:
            turn = self._with_speech(turn, utterance)
        self.turns.append(turn)
        self._unsounded = True

    def retract(self) -> None:
        """Forget the last turn, as the caller had not finished it."""
        self.prompt = self.turns.pop().prompt
        self.audio.pop(len(self.turns), None)

    def record(self) -> CallRecord:
        listing = self.result.listing
        # A handover that nobody took is still one, so that the operator can see whom they missed.
        handover = self.result if listing or self.result.route else self._dialled
        return CallRecord(
            call_id=self.caller.call_id,
            caller=self.caller.number,
            started=self.started,
            outcome=self.result.outcome.value,
            seconds=round(self.seconds, 2),
            turns=tuple(self.turns),
            listing_id=listing.id if listing else None,
            listing_name=listing.name if listing else "",
            number=self.result.number,
            attendant=self.attendant,
            route=str(handover.route),
            cause=str(self.result.cause or handover.cause),
            trial=self.caller.trial,
            dialled=self.caller.dialled,
            transfers=tuple(self.transfers),
            request=handover.request,
            listing_identity=listing.identity if listing else "",
        )

    def _with_speech(self, turn: TurnRecord, utterance: SpokenTurn) -> TurnRecord:
        hearing = utterance.hearing
        if self._keep_audio:
            wav = io.BytesIO()
            soundfile.write(wav, utterance.samples.clip(-1, 1), RATE, format="WAV", subtype="PCM_16")
            self.audio[len(self.turns)] = wav.getvalue()
        details = {
            **turn.details,
            "letters": hearing.letters,
            "unlisted": round(hearing.unlisted, 3),
            "no_name": round(hearing.no_name, 3),
            "question": round(utterance.heard.question, 3),
            "second_opinion": hearing.asked_second_opinion,
        }
        if hearing.meaning and (intents := hearing.meaning.intents):
            details["meaning"] = max(intents, key=intents.__getitem__).value
        if hearing.untranscribed:
            details["untranscribed"] = hearing.untranscribed.value
        return replace(
            turn,
            start=round(utterance.start, 2),
            heard=_gist(hearing),
            mode=hearing.mode.value if hearing.mode else "",
            boundary=utterance.boundary,
            reply_delay=round(self.seconds - utterance.speech_end, 2) if details["reply"] else None,
            details=details,
            words=hearing.transcript.text if hearing.transcript else "",
        )


def _words(actions: list[Action]) -> str:
    return " ".join(str(action) for action in actions if isinstance(action, Say))


def _candidates(state: State) -> tuple[Candidate, ...]:
    leaders = ((state.directory.listing(row), chance) for row, chance in state.ranking.top(CANDIDATES))
    return tuple(Candidate(each.name, round(chance, 4), each.id, each.identity) for each, chance in leaders)


def _gist(hearing: Hearing) -> str:
    """The likely commands, the best name and the likely places or number."""
    words = [command.replace("_", " ") for command, chance in hearing.commands.items() if chance >= 0.5]
    if hearing.no_name < 0.5:
        best = max(hearing.guesses, key=lambda guess: guess.probability, default=None)
        named = best is not None and hearing.unlisted < 0.9
        unknown = "(a sentence)" if hearing.sentence >= 0.5 else "(no listed name)"
        given = "(another given name)" if best and best.other_given else best.given if best else ""
        words.append(
            f"{given} {best.surname}".strip() if best and named and hearing.sentence < 0.5 else unknown
        )
    words += [text for text, chance in {**hearing.places, **hearing.numbers}.items() if chance >= 0.5]
    return ", ".join(words) or "(unclear)"
