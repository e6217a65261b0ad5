"""One call from its INVITE to its end: the answer, the transfer or the bridge, and the limits of time.

It has no sockets and no clock of its own. It is told what happens, and acts through its `Parties`.
"""

import logging
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

from namedial.telephony.line import ACCEPT_KEY, RATE, Transfer, TransferRequest
from namedial.telephony.media.activity import Activity
from namedial.telephony.settings import Limits
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.transfer import (
    GONE_SECONDS,
    LEAVING_SECONDS,
    REFER_SECONDS,
    RINGBACK_SECONDS,
    TRYING_SECONDS,
    Presence,
    TransferAttempt,
    TransferStep,
    Way,
    handover_headers,
)

ANSWER_SECONDS = 0.1  # a PBX that rings several of us at once has this long to cancel
ACK_SECONDS = 1.0  # after which we speak without it; our answer has been sent twice by then
ACK_WARNING_SECONDS = 4.0
NO_AUDIO_SECONDS = 5.0  # a shorter call may have ended before its audio was reported
DEAF_SECONDS = 0.3  # from our answer to the audio stream: long enough for a key
MEDIA_SECONDS = 8.0  # for a media process to take the place of one that died
MOST_UNDECRYPTED = 150  # packets, after that
ANNOUNCEMENTS, ANNOUNCEMENT_PAUSE_SECONDS = 3, 3.0  # how often a target is asked to accept
MUTE_TARGET_SECONDS = 1.0  # after which one that sends no audio is taken to be joined
REPLACING_SECONDS = 5.0

log = logging.getLogger(__name__)


class Parties(Protocol):
    """What a call is connected to."""

    def signal(self, *note: Any) -> None:
        """Tell its pjsua2 process."""

    def audio(self, command: str, *arguments: Any) -> None:
        """Tell the media process."""

    def hand_over(self, resumed: bool) -> None:
        """To an engine."""

    def ways(self, request: TransferRequest) -> list[Way]: ...
    def destination(self, number: str) -> str | None: ...
    def refer(self, uri: str, headers: dict[str, str], replaces: str = "") -> None: ...

    def dial(self, uri: str, headers: dict[str, str], shows_caller: bool) -> str | None:
        """The Call-ID of the new leg, if it can have audio."""

    def close_leg(self, leg_id: str, silent: bool) -> None: ...
    def ended(self) -> None: ...


class CallPhase(Enum):
    OFFERED = auto()  # pjsua2 has not yet said that it takes the call
    RINGING = auto()
    ANSWERED = auto()
    TALKING = auto()
    BRIDGED = auto()
    ENDED = auto()


class CallControl:
    def __init__(self, call_id: str, limits: Limits, parties: Parties, clock: Callable[[], float]) -> None:
        self.call_id, self._limits, self._parties, self._clock = call_id, limits, parties, clock
        self.target: str | None = None  # the Call-ID of our own call
        self._attempt: TransferAttempt | None = None
        self._presence = Presence()
        self._began = self._last_sound = clock()
        self._answered = 0.0
        self._acknowledged = self._has_stream = self._has_audio = self._warned = False
        self._held = self._dismissed = self._resumed = self._ringing = self._has_referred = False
        self._target_confirmed = self._target_joined = self._wants_replacing = False
        self._replacing_since: float | None = None
        self._media_lost: float | None = None
        self._media_restarted = False
        self._enter(CallPhase.OFFERED)

    @property
    def state(self) -> str:
        """For people to see."""
        if self.phase is CallPhase.BRIDGED:
            return "bridged"
        return "transferring" if self._attempt else "held" if self._held else "talking"

    @property
    def is_waiting(self) -> bool:
        """For something that `tick` must time to less than a second."""
        answering = self.phase in (CallPhase.RINGING, CallPhase.ANSWERED)
        return answering or self._attempt is not None or self._wants_replacing

    @property
    def _lacks_ack(self) -> bool:
        return self._warned and not self._acknowledged

    def _enter(self, phase: CallPhase) -> None:
        self.phase, self._since = phase, self._clock()

    def _tell_engine(self, *note: Any) -> None:
        self._parties.audio("tell", *note)

    def end(self, reason: str, status: int = 0) -> None:
        """`status` refuses a call that is not answered yet."""
        if self.phase is CallPhase.ENDED:
            return
        attempt = self._attempt
        if reason in ("us", "silence") and self._lacks_ack:
            reason = "no_ack"
        elif reason in ("caller", "gone"):
            if attempt and attempt.step is TransferStep.REFERRED:  # the PBX took the call without a report
                self._tell_engine("transferred", Transfer.UNKNOWN)
                reason = "transferred"
            elif self._presence.missing_seconds(self._clock()) > 2 * LEAVING_SECONDS:
                self._tell_engine("transferred", Transfer.CALLER_GONE)
                reason = "gone"
        self._warn_of_no_audio()
        self._tell_engine("ended", reason)
        self._parties.signal("hang_up", self.call_id, 0 if self._answered else status or 503)
        self._drop_target()
        self._attempt = None
        self._enter(CallPhase.ENDED)
        self._parties.ended()

    def _warn_of_no_audio(self) -> None:
        """Such a call looks like any other in the signalling, and in its record like a silent caller."""
        lasted = self._acknowledged and self._clock() - self._answered > NO_AUDIO_SECONDS
        if lasted and not (self._has_audio or self._held or self._media_lost):
            log.warning(
                "No audio came in call %r. Check that sip.rtp_ports are open to the PBX, and its SRTP.",
                self.call_id,
            )

    # What the signalling reports

    def taken(self) -> None:
        self._enter(CallPhase.RINGING)

    def agreed(self, held: bool) -> None:
        """The caller's leg has a stream, or a changed one."""
        now = self._clock()
        if not self._has_stream and now - self._answered > DEAF_SECONDS:  # only the ACK brought its SDP
            self._tell_engine("loss")
        self._has_stream = True
        if held != self._held:
            self._held, self._last_sound = held, now
            self._tell_engine("held", held)

    def without_audio(self, leg_id: str) -> None:
        """The answer to our offer was of no use."""
        if leg_id == self.call_id:
            self.end("lost")
        elif leg_id == self.target:
            self._drop_target()
            self._target_left(488)

    def responded(self, leg_id: str, response: Message) -> None:
        """To our own call. The bridge does not wait for pjsua2, or a target's first word could be lost."""
        attempt = self._attempt
        if leg_id != self.target or not attempt or attempt.step is not TransferStep.DIALLING:
            return
        attempt.note_response(response)
        if response.status // 100 == 2:
            if attempt.request.announcement is None or attempt.request.emergency:
                self._bridge(attempt)
            else:
                attempt.enter(TransferStep.ANNOUNCING, self._clock())
                self._parties.audio("announce", attempt.request.announcement)

    def confirmed(self, leg_id: str) -> None:
        if leg_id == self.target:
            self._target_confirmed = True
            self._replace()
        elif leg_id == self.call_id:
            self._acknowledged = True
            self._start()

    def disconnected(self, leg_id: str, status: int) -> None:
        if leg_id == self.target:
            self._drop_target()
            self._target_left(status)
        elif leg_id == self.call_id and self.phase is not CallPhase.OFFERED:  # else an earlier call's
            self.end("no_ack" if self._lacks_ack and status == 408 else "caller")

    def refer_answered(self, status: int) -> None:
        attempt = self._attempt
        if self.phase is CallPhase.BRIDGED and status >= 300:
            self._stay_bridged(status)
        elif attempt and attempt.step is TransferStep.REFERRING:
            if status < 300:
                attempt.enter(TransferStep.REFERRED, self._clock())
                self._presence.doubt(attempt.since)
            else:
                self._try_next_way(attempt)

    def refer_notified(self, status: int) -> None:
        """Success counts even after we have given up on it."""
        attempt = self._attempt
        if self.phase is CallPhase.BRIDGED:
            if status >= 300:
                self._stay_bridged(status)
            else:
                self.end("transferred")
        elif status < 300 and self.phase is CallPhase.TALKING and self._has_referred:
            self._tell_engine("transferred", Transfer.UNKNOWN)
            self.end("transferred")
        elif attempt and attempt.step is TransferStep.REFERRED:
            self._give_up(attempt.failure(status))

    # What the media process reports

    def transfer(self, request: TransferRequest) -> None:
        """An emergency does not wait for another transfer's target to ring out."""
        if self._attempt and request.emergency and not self._attempt.request.emergency and self.target:
            self._drop_target()
            self._attempt = None
        if self.phase is CallPhase.TALKING and not self._attempt:
            now = self._clock()
            self._attempt = TransferAttempt(request, self._parties.ways(request), now)
            self._follow(self._attempt, now)

    def cancel_transfer(self) -> None:
        """A target that has answered keeps the caller, and a REFER that is on its way is waited for."""
        if attempt := self._attempt:
            attempt.cancelled = True
            if attempt.step not in (TransferStep.REFERRING, TransferStep.REFERRED):
                self._give_up(Transfer.CANCELLED)

    def dismiss(self) -> None:
        """The call ends once no transfer is under way: a BYE before the final NOTIFY can drop the caller."""
        self._dismissed = True
        self.tick()

    def deserted(self) -> None:
        """Its engine has died. It is handed over once more."""
        if self.phase is CallPhase.TALKING and not self._dismissed:
            if self._resumed:
                self._dismissed = True
                if not self._attempt:
                    self.end("lost")
            else:
                self._resumed = True
                self._parties.hand_over(resumed=True)

    def target_key(self, key: str) -> None:
        if (attempt := self._attempt) and attempt.step is TransferStep.ANNOUNCING:
            if key == ACCEPT_KEY:
                self._bridge(attempt)
            else:
                self._give_up(Transfer.DECLINED)

    def target_heard(self) -> None:
        self._target_joined = True
        self._replace()

    def note_activity(self, activity: Activity) -> None:
        self._last_sound = max(self._last_sound, activity.sound)
        self._has_audio |= activity.audio > 0
        self._presence.note(activity.audio, activity.key)
        if self._media_restarted and activity.undecrypted > MOST_UNDECRYPTED:
            self.end("lost")  # SRTP's count of packets died with the process, and cannot be guessed

    def media_lost(self) -> None:
        self._media_lost = self._media_lost or self._clock()

    def media_back(self) -> None:
        """Its streams are open again, but the engine's socket died with the process."""
        self._media_lost, self._media_restarted = None, True
        self._parties.audio("ring", self._ringing)
        if self.phase is CallPhase.BRIDGED:
            self._parties.audio("bridge")
        elif self._attempt and self._attempt.step is TransferStep.ANNOUNCING:
            self._parties.audio("announce", self._attempt.request.announcement)
        self.deserted()

    # The passing of time

    def tick(self) -> None:
        now = self._clock()
        if self._media_lost and now - self._media_lost > MEDIA_SECONDS:
            self.end("lost")
        elif self.phase is CallPhase.RINGING and now - self._since >= ANSWER_SECONDS:
            self._enter(CallPhase.ANSWERED)
            self._answered = now
            self._parties.signal("answer", self.call_id)
        elif self.phase is CallPhase.ANSWERED and (self._acknowledged or now - self._since >= ACK_SECONDS):
            self._start()
        elif self.phase is CallPhase.TALKING:
            self._go_on(now)
        elif self.phase is CallPhase.BRIDGED:
            self._keep_bridge(now)

    def _start(self) -> None:
        if self.phase is CallPhase.ANSWERED and not self._media_lost:
            self._enter(CallPhase.TALKING)
            self._parties.hand_over(resumed=False)

    def _go_on(self, now: float) -> None:
        if not (self._acknowledged or self._warned) and now - self._answered > ACK_WARNING_SECONDS:
            self._warned = True
            log.warning(
                "No ACK has come for call %r, so the caller cannot reach the address that we gave. "
                "Check sip.public_address and sip.local_networks.",
                self.call_id,
            )
        if self._presence.in_doubt and self._held:  # a phone holds us while it tries the target
            self._presence.doubt(now)
        limits = self._limits
        if self._presence.missing_seconds(now) > GONE_SECONDS:
            self.end("gone")
        elif self._attempt:
            self._follow(self._attempt, now)
        elif self._dismissed:
            self.end("us")
        elif now - self._began > limits.call_seconds:
            self.end("too_long")
        elif now - self._last_sound > (limits.hold_seconds if self._held else limits.silence_seconds):
            self.end("silence")

    def _keep_bridge(self, now: float) -> None:
        """A PBX that takes over may hang up on the target first, and must then be left to finish."""
        if now - self._since > MUTE_TARGET_SECONDS:
            self.target_heard()
        replacing = self._replacing_since is not None and now - self._replacing_since < REPLACING_SECONDS
        expired = now - self._since > self._limits.bridge_seconds
        if expired or now - self._last_sound > self._limits.hold_seconds or not (self.target or replacing):
            self.end("transferred")

    # The transfer

    def _follow(self, attempt: TransferAttempt, now: float) -> None:
        step, waited = attempt.step, now - attempt.since
        if step is TransferStep.WANTED:
            if attempt.request.emergency or self._held or not self._presence.in_doubt:
                self._route(attempt)
        elif step is TransferStep.REFERRING and waited > REFER_SECONDS:
            self._try_next_way(attempt)
        elif step is TransferStep.DIALLING and not attempt.responded and waited > TRYING_SECONDS:
            self._drop_target(silent=True)
            self._try_next_way(attempt)
        elif step is not TransferStep.REFERRING and waited > self._patience(attempt):
            self._give_up(Transfer.NO_ANSWER)
        else:
            if attempt.is_time_to_say_so(now) and not self._presence.in_doubt:
                self._tell_engine("pending", now - attempt.began)
            if now - attempt.began > RINGBACK_SECONDS:
                self._ring(True)

    def _patience(self, attempt: TransferAttempt) -> float:
        if attempt.step is TransferStep.ANNOUNCING and (samples := attempt.request.announcement) is not None:
            return ANNOUNCEMENTS * (len(samples) / RATE + ANNOUNCEMENT_PAUSE_SECONDS)
        return self._limits.ring_seconds

    def _route(self, attempt: TransferAttempt) -> None:
        if uri := self._parties.destination(attempt.request.number):
            attempt.uri = uri
            self._try_way(attempt)
        else:
            log.warning("The dial plan does not allow %r.", attempt.request.number)
            self._give_up(Transfer.FORBIDDEN)

    def _try_way(self, attempt: TransferAttempt) -> None:
        headers = handover_headers(attempt.request)
        attempt.responded, attempt.rang, attempt.cause = False, False, 0
        if attempt.way is Way.BLIND:
            attempt.enter(TransferStep.REFERRING, self._clock())
            self._has_referred = True
            self._parties.refer(attempt.uri, headers)
            return
        attempt.enter(TransferStep.DIALLING, self._clock())
        shows_caller = attempt.way is Way.ATTENDED or attempt.request.emergency
        self.target, self._target_confirmed = self._parties.dial(attempt.uri, headers, shows_caller), False
        if self.target:
            self._ring(True)
        else:
            self._try_next_way(attempt)

    def _try_next_way(self, attempt: TransferAttempt) -> None:
        if attempt.cancelled:
            self._give_up(Transfer.CANCELLED)
        elif attempt.further_ways:
            attempt.way = attempt.further_ways.pop(0)
            self._try_way(attempt)
        else:
            self._give_up(Transfer.FAILED)

    def _target_left(self, status: int) -> None:
        attempt = self._attempt
        if not attempt:
            self.tick()
        elif attempt.step is TransferStep.ANNOUNCING:
            self._give_up(Transfer.DECLINED)
        elif attempt.may_not_call(status):
            log.warning("The PBX does not let us call %r (%d).", attempt.request.number, status)
            if attempt.failure(status) is Transfer.NO_SUCH_NUMBER:
                if not attempt.further_ways:
                    self._give_up(Transfer.NO_SUCH_NUMBER)
                    return
                self._tell_engine("denied")
            self._try_next_way(attempt)
        else:
            # pjsua2 reports a redirect, which it does not follow, as 487.
            self._give_up(attempt.failure(500 if status == 487 else status))

    def _bridge(self, attempt: TransferAttempt) -> None:
        self._attempt, self._bridged = None, attempt
        self._enter(CallPhase.BRIDGED)
        self._last_sound, self._wants_replacing = self._since, attempt.way is Way.ATTENDED
        self._parties.audio("bridge")
        self._tell_engine("transferred", Transfer.ANSWERED)
        self._tell_engine("bridged")

    def _replace(self) -> None:
        """Ask the PBX to join the two calls. Till then the bridge joins them.

        Asterisk answers us a moment before it joins the target to us, and a REFER in that moment leaves the
        caller with no audio. So the target's audio must have come first.
        """
        if self._wants_replacing and self._target_confirmed and self._target_joined and self.target:
            self._wants_replacing, self._replacing_since = False, self._clock()
            self._parties.refer(self._bridged.uri, {}, replaces=self.target)

    def _stay_bridged(self, status: int) -> None:
        if self._replacing_since is not None:
            log.info("The PBX refuses Replaces (%d), so call %r stays bridged.", status, self.call_id)
            self._replacing_since = None
            self.tick()

    def _give_up(self, result: Transfer) -> None:
        self._drop_target()
        self._ring(False)
        self._attempt, self._last_sound = None, self._clock()
        self._tell_engine("transferred", result)

    def _ring(self, on: bool) -> None:
        if on != self._ringing:
            self._ringing = on
            self._parties.audio("ring", on)

    def _drop_target(self, silent: bool = False) -> None:
        if target := self.target:
            self.target = None
            self._parties.close_leg(target, silent)
