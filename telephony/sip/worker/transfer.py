"""One attempt to put a caller through: by REFER, or by dialling a second call."""

import enum

REFER_SECONDS = 5.0  # for a PBX to accept or refuse a REFER at all
FIRST_PENDING_SECONDS = 8.0
NEXT_PENDING_SECONDS = 15.0
RINGBACK_SECONDS = 1.0  # most REFERs have their result sooner
LEAVING_SECONDS = 1.0  # audio can still come from a caller whom the PBX is taking away
GONE_SECONDS = 17.0


class Step(enum.Enum):
    WANTED = enum.auto()  # and held back while the caller may be gone
    ROUTING = enum.auto()  # the server applies the dial plan
    REFERRING = enum.auto()
    REFERRED = enum.auto()  # accepted: the final NOTIFY is awaited
    DIALLING = enum.auto()


class Attempt:
    """`status` is the SIP status that ends the present step."""

    def __init__(self, number: str, now: float) -> None:
        self.number, self.began = number, now
        self.uri = self.leg_id = self.identity = ""
        self.challenges = 0
        self._next_pending = now + FIRST_PENDING_SECONDS
        self.enter(Step.WANTED, now)

    def enter(self, step: Step, now: float, status: int | None = None) -> None:
        self.step, self.since, self.status = step, now, status

    def outcome(self, now: float, ring_seconds: float) -> int | None:
        patience = ring_seconds if self.step in (Step.REFERRED, Step.DIALLING) else REFER_SECONDS
        return self.status or (408 if now - self.since > patience else None)

    def is_ringing(self, now: float) -> bool:
        return self.step is Step.DIALLING or now - self.began > RINGBACK_SECONDS

    def is_time_to_say_so(self, now: float) -> bool:
        if now < self._next_pending:
            return False
        self._next_pending = now + NEXT_PENDING_SECONDS
        return True

    def failure(self, status: int) -> str:
        if self.step not in (Step.REFERRED, Step.DIALLING):
            return "failed"
        if status in (486, 600):
            return "busy"
        return "no_answer" if status in (408, 480, 487) else "failed"


class Presence:
    """Whether the caller is still on our leg.

    Asterisk takes the caller away when it accepts a REFER, whatever it reports later, and sends no BYE for a
    minute. So from then on the caller is in doubt, until audio or a key comes.
    """

    def __init__(self) -> None:
        self._since: float | None = None

    @property
    def in_doubt(self) -> bool:
        return self._since is not None

    def doubt(self, now: float) -> None:
        self._since = now

    def key(self) -> None:
        self._since = None

    def audio(self, sent_after: float) -> None:
        if self._since is not None and sent_after - self._since >= LEAVING_SECONDS:
            self._since = None

    def missing_seconds(self, now: float) -> float:
        return 0.0 if self._since is None else now - self._since
