"""The ways to put a caller through, the state of one attempt, and what a PBX's answers to it mean."""

import re
from enum import Enum, auto

from namedial.telephony.line import Transfer, TransferRequest
from namedial.telephony.sip.message import Message

REFER_SECONDS = 5.0  # for a PBX to accept or refuse a REFER at all
TRYING_SECONDS = 4.0  # for any response to our own call
FIRST_PENDING_SECONDS = 8.0
NEXT_PENDING_SECONDS = 15.0
RINGBACK_SECONDS = 1.0  # most REFERs have their result sooner
LEAVING_SECONDS = 1.0  # audio can still come from a caller whom the PBX is taking away
GONE_SECONDS = 17.0

HANDOVER_HEADER = "X-Namedial-Handover"
MOST_WORDS_CHARACTERS = 100

# With these a PBX refuses to let us call at all, whatever the number.
_NO_CALLS = frozenset({401, 403, 405, 407, 415, 420, 488, 501, 606})
_BY_STATUS = {
    Transfer.BUSY: (486, 600),
    Transfer.NO_ANSWER: (408, 480, 487),
    Transfer.NO_SUCH_NUMBER: (404, 410, 484, 604),
    Transfer.DECLINED: (603, 607, 608),
}
# Q.850's causes say more. Asterisk reports a target that declines as 403, and one that rings out as 603.
_BY_CAUSE = {
    Transfer.BUSY: (17,),
    Transfer.NO_ANSWER: (18, 19, 20),
    Transfer.NO_SUCH_NUMBER: (1, 22, 28),
    Transfer.DECLINED: (21,),
    Transfer.FAILED: (2, 3, 27, 34, 38, 41, 42),  # as for a phone that is unplugged: its number does exist
}


class Way(Enum):
    BLIND = auto()  # a REFER to the number
    BRIDGE = auto()  # our own call to it, which we stay in
    ATTENDED = auto()  # the same, and then a REFER with Replaces


def ways(setting: str, emergency: bool, has_pbx: bool) -> list[Way]:
    """Each is tried if the one before is refused. A softphone with no PBX can only follow a REFER."""
    if emergency or setting == "refer_or_bridge" or (setting == "attended" and not has_pbx):
        return [Way.BLIND, Way.BRIDGE]
    return {"attended": [Way.ATTENDED, Way.BLIND], "refer": [Way.BLIND], "bridge": [Way.BRIDGE]}[setting]


class TransferStep(Enum):
    WANTED = auto()  # and held back while the caller may be gone
    REFERRING = auto()
    REFERRED = auto()  # accepted: the final NOTIFY is awaited
    DIALLING = auto()
    ANNOUNCING = auto()  # the target has answered, and its key is awaited


class TransferAttempt:
    def __init__(self, request: TransferRequest, ways: list[Way], now: float) -> None:
        self.request, self.began = request, now
        self.way, *self.further_ways = ways
        self.uri = ""
        self._next_pending = now + FIRST_PENDING_SECONDS
        self.enter(TransferStep.WANTED, now)
        self.responded = self.rang = False  # of our own call
        self.cause = 0
        self.cancelled = False

    def enter(self, step: TransferStep, now: float) -> None:
        self.step, self.since = step, now

    def note_response(self, response: Message) -> None:
        self.responded = True
        self.rang |= 100 < response.status < 200
        if found := re.search(r"Q\.850 *; *cause *= *([0-9]{1,3})", ",".join(response.all("Reason")), re.I):
            self.cause = int(found[1])

    def may_not_call(self, status: int) -> bool:
        """Whether that failure of our own call is the PBX's doing, and says nothing of the target.

        A PBX that has no route for our calls may answer 404 to all. The operator is known to exist.
        """
        if self.rang:
            return False
        is_last_resort = self.request.cause and not self.request.optional
        if is_last_resort and self.failure(status) is Transfer.NO_SUCH_NUMBER:
            return True
        return not self.responded or (status in _NO_CALLS and not _meaning(_BY_CAUSE, self.cause))

    def failure(self, status: int) -> Transfer:
        if result := _meaning(_BY_CAUSE, self.cause):
            return result
        if self.rang and status == 403:
            return Transfer.DECLINED
        return _meaning(_BY_STATUS, status) or Transfer.FAILED

    def is_time_to_say_so(self, now: float) -> bool:
        if now < self._next_pending:
            return False
        self._next_pending = now + NEXT_PENDING_SECONDS
        return True


def _meaning(table: dict[Transfer, tuple[int, ...]], code: int) -> Transfer | None:
    return next((result for result, codes in table.items() if code in codes), None)


def handover_headers(request: TransferRequest) -> dict[str, str]:
    """A caller's words keep only what is plain text to SIP, to a dial plan and to a shell."""
    if not (request.cause or request.words):
        return {}
    cause = re.sub(r"[^A-Za-z0-9_-]", "_", request.cause) or "request"
    kept = "".join(
        each if each.isalnum() or each in ".-’" else " " for each in request.words.replace("'", "’")
    )
    words = " ".join(kept.split())[:MOST_WORDS_CHARACTERS].strip()
    return {HANDOVER_HEADER: cause + f';words="{words}"' * bool(words)}


class Presence:
    """Whether the caller is still on our leg.

    Asterisk takes the caller away when it accepts a blind REFER, whatever it reports later, and sends no
    BYE for a minute. So from then on the caller is in doubt, until audio or a key comes.
    """

    def __init__(self) -> None:
        self._since: float | None = None

    @property
    def in_doubt(self) -> bool:
        return self._since is not None

    def doubt(self, now: float) -> None:
        self._since = now

    def note(self, last_audio: float, last_key: float) -> None:
        if self._since is not None and max(last_audio - LEAVING_SECONDS, last_key) > self._since:
            self._since = None

    def missing_seconds(self, now: float) -> float:
        return 0.0 if self._since is None else now - self._since
