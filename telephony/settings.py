"""The settings of the SIP side: where to listen, whom to answer and what may be dialled."""

import re
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Annotated, Literal, Self

import phonenumbers
from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from namedial.telephony.errors import TelephonyError

PORTS_A_CALL = 2  # RTP and RTCP

Port = Annotated[int, Field(ge=1, le=65535)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]{0,252}(:[0-9]{1,5})?$")]
User = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.+*@-]{1,128}$")]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Account(_Section):
    """Our identity at the PBX. It answers challenges, and with `extension` we also register."""

    server: Host
    user: User
    auth_user: User | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    extension: bool = True
    transport: Literal["udp", "tcp"] = "udp"
    expires: int = Field(60, ge=5, le=86_400)  # seconds: the longest that a restarted PBX does not know us

    def secret(self) -> str:
        if self.password_file is None:
            return self.password.get_secret_value() if self.password else ""
        try:
            return self.password_file.read_text(encoding="utf-8").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", "not text")
            raise TelephonyError(f"{self.password_file}: {reason}. Correct password_file.") from None


class Rule(_Section):
    """Rewrites a number that `match` fits as a whole. `dial` may name its groups, as in 9\\1."""

    match: re.Pattern[str]
    dial: str

    @model_validator(mode="after")
    def _groups_exist(self) -> Self:
        try:
            self.match.sub(self.dial, "")
        except (re.error, IndexError) as error:
            raise ValueError(f"dial does not fit match: {error}") from None
        return self


class DialPlan(_Section):
    """How a directory number becomes what the PBX dials. By default it is dialled as it is."""

    region: str | None = None  # such as "US": public numbers are put in `format` before the rules
    format: Literal["e164", "national"] = "e164"
    rules: tuple[Rule, ...] = ()  # the first that fits
    allowed: tuple[re.Pattern[str], ...] | None = None  # if set, the rewritten number must fit one as a whole
    domain: Host | None = None  # by default the account's server, else where the call came from

    @field_validator("region")
    @classmethod
    def _known_region(cls, region: str | None) -> str | None:
        if region is not None and region not in phonenumbers.SUPPORTED_REGIONS:
            raise ValueError("use a country code such as US or DE")
        return region


class Limits(_Section):
    calls_per_source: int | None = Field(None, ge=1)  # at once; by default all lines
    calls_per_minute: int = Field(1200, ge=1)  # from one source
    message_bytes: int = Field(16_384, ge=1500, le=60_000)
    call_seconds: Seconds = 600
    silence_seconds: Seconds = 60  # by the wall clock, without a sound or a key from the caller
    hold_seconds: Seconds = 300
    ring_seconds: Seconds = 60  # for a transfer's target to answer
    bridge_seconds: Seconds = 14_400
    drain_seconds: Seconds = 60


class SipSettings(_Section):
    bind: IPv4Address = IPv4Address("127.0.0.1")
    port: Port = 5060
    lines: int = Field(4, ge=1, le=500)
    # By default only this machine. The account's server is always allowed.
    allowed_sources: tuple[IPv4Network, ...] = ()
    # A caller is outside if the call comes from one of these, or if `inside_callers` is set and does not
    # fit the caller's number as a whole.
    outside_sources: tuple[IPv4Network, ...] = ()
    inside_callers: re.Pattern[str] | None = None
    account: Account | None = None
    public_address: IPv4Address | None = None  # behind NAT: the address to put into SIP and SDP
    rtp_ports: tuple[Port, Port] = (16_384, 32_767)  # first and last
    transfer: Literal["refer_or_bridge", "refer", "bridge"] = "refer_or_bridge"
    calls_per_process: int = Field(4, ge=2, le=512)  # pjsua2's PJSUA_MAX_CALLS
    dial_plan: DialPlan = DialPlan()
    limits: Limits = Limits()

    @field_validator("bind", mode="before")
    @classmethod
    def _localhost(cls, bind: object) -> object:
        return "127.0.0.1" if bind == "localhost" else bind

    @model_validator(mode="after")
    def _enough_rtp_ports(self) -> Self:
        first, last = self.rtp_ports
        needed = self.processes * self.calls_per_process * PORTS_A_CALL + first % 2
        if last - first + 1 < needed:
            raise ValueError(f"{self.lines} lines need at least {needed} rtp_ports")
        return self

    @property
    def lines_per_process(self) -> int:
        """A bridge takes two of a process's calls. With no bridges, one is kept for a closing call."""
        return self.calls_per_process - 1 if self.transfer == "refer" else self.calls_per_process // 2

    @property
    def processes(self) -> int:
        return -(-self.lines // self.lines_per_process)
