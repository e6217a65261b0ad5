"""The settings of the SIP side: where to listen, whom to answer and what may be dialled."""

import re
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Annotated, Literal, Self

import phonenumbers
from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from namedial.telephony.errors import TelephonyError
from namedial.telephony.tls_files import TlsFiles

PRIVATE_NETWORKS = tuple(map(IPv4Network, ("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16")))
PORTS_A_CALL = 2  # RTP and RTCP

Port = Annotated[int, Field(ge=1, le=65535)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]{0,252}(:[0-9]{1,5})?$")]
User = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.+*@-]{1,128}$")]


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, use_attribute_docstrings=True
    )


class Account(_Section):
    """Our identity at the PBX. It answers challenges, and with `extension` we also register."""

    server: Host
    """The PBX, as a name or address with an optional port."""
    user: User
    """The extension or the trunk's user name."""
    auth_user: User | None = None
    """The name for digest authentication, if it is not `user`."""
    password: SecretStr | None = None
    """Best given in the environment."""
    password_file: Path | None = None
    """A file that holds the password, instead."""
    extension: bool = True
    """Register with the PBX. False for a trunk, which only answers challenges."""
    transport: Literal["udp", "tcp", "tls"] = "udp"
    """How we reach the PBX. With tls, its certificate must be for the name in `server`."""
    expires: int = Field(default=60, ge=10, le=86_400)
    """Seconds between registrations: the longest that a restarted PBX does not know us."""

    @field_validator("server")
    @classmethod
    def _possible_port(cls, server: str) -> str:
        if not 0 < int(server.partition(":")[2] or 5060) < 1 << 16:
            raise ValueError("the port must be from 1 to 65535")
        return server

    @property
    def address(self) -> tuple[str, int]:
        name, _, port = self.server.partition(":")
        return name, int(port or (5061 if self.transport == "tls" else 5060))

    def secret(self) -> str:
        if self.password_file is None:
            return self.password.get_secret_value() if self.password else ""
        try:
            return self.password_file.read_text(encoding="utf-8").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", "not text")
            raise TelephonyError(f"{self.password_file}: {reason}. Correct password_file.") from None


class Tls(_Section):
    cert_file: Path | None = None
    """Our certificate and its chain, in PEM. With it, calls are taken over TLS too."""
    key_file: Path | None = None
    """Its private key, unless that is in `cert_file`."""
    port: Port = 5061
    """For SIP over TLS."""
    ca_file: Path | None = None
    """The authorities, in PEM, that peers' certificates are checked against. By default the system's."""
    require_client_certificate: bool = False
    """Whoever connects to us must show a certificate from an authority in `ca_file`."""
    client_names: tuple[str, ...] = ()
    """If set, that certificate must be for one of these hosts."""
    required: bool = False
    """Refuse SIP over UDP and TCP."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.key_file or self.require_client_certificate) and not self.cert_file:
            raise ValueError("set cert_file too")
        if self.require_client_certificate and not self.ca_file:
            raise ValueError("require_client_certificate needs ca_file, or any public certificate would do")
        if self.client_names and not self.require_client_certificate:
            raise ValueError("client_names needs require_client_certificate = true")
        return self

    @property
    def files(self) -> TlsFiles:
        return TlsFiles(*(str(path or "") for path in (self.ca_file, self.cert_file, self.key_file)))


class Rule(_Section):
    """Rewrites a number that `match` fits as a whole. `dial` may name its groups, as in 9\\1."""

    match: re.Pattern[str]
    """A regular expression for the whole number."""
    dial: str
    """What to dial in its place."""

    @model_validator(mode="after")
    def _groups_exist(self) -> Self:
        try:
            self.match.sub(self.dial, "")
        except (re.error, IndexError) as error:
            raise ValueError(f"dial does not fit match: {error}") from None
        return self


class DialPlan(_Section):
    """How a directory number becomes what the PBX dials. By default it is dialled as it is."""

    region: str | None = None
    """A country, such as US. With it, public numbers are put into `format` before the rules."""
    format: Literal["e164", "national"] = "e164"
    """With + and the country code, or as dialled from within `region`."""
    rules: tuple[Rule, ...] = ()
    """The first rule that fits rewrites the number."""
    allowed: tuple[re.Pattern[str], ...] | None = None
    """If set, only a rewritten number that fits one of these regular expressions as a whole is dialled."""
    domain: Host | None = None
    """The host in a transfer's URI. By default the account's server, else where the call came from."""

    @field_validator("region")
    @classmethod
    def _known_region(cls, region: str | None) -> str | None:
        if region is not None and region not in phonenumbers.SUPPORTED_REGIONS:
            raise ValueError("use a country code such as US or DE")
        return region


class Limits(_Section):
    calls_per_source: int | None = Field(default=None, ge=1)
    """Calls at once from one address. By default all lines."""
    calls_per_minute: int = Field(default=1200, ge=1)
    """New calls from one address."""
    message_bytes: int = Field(default=16_384, ge=1500, le=60_000)
    """The longest SIP message."""
    call_seconds: Seconds = 600
    """The longest call, unless it is bridged."""
    silence_seconds: Seconds = 60
    """Hang up after so long without a sound or a key from the caller."""
    hold_seconds: Seconds = 300
    """The same for a call that is on hold or bridged."""
    ring_seconds: Seconds = 60
    """How long a transfer's target may ring."""
    bridge_seconds: Seconds = 14_400
    """The longest bridged call."""
    drain_seconds: Seconds = 60
    """How long calls may go on after SIGTERM."""


class SipSettings(_Section):
    bind: IPv4Address = IPv4Address("127.0.0.1")
    """The address to listen on. 0.0.0.0 is all of them."""
    port: Port = 5060
    """For SIP, over UDP and TCP."""
    lines: int = Field(default=4, ge=1, le=500)
    """Calls at once."""
    allowed_sources: tuple[IPv4Network, ...] = ()
    """Addresses or networks that may call, besides the account's server. By default only this machine."""
    outside_sources: tuple[IPv4Network, ...] = ()
    """Calls from these addresses or networks are from outside. Set alone, it makes all others inside."""
    inside_callers: re.Pattern[str] | None = None
    """A regular expression for the whole number of an inside caller. By default nobody is inside."""
    account: Account | None = None
    """Needed to register, or if the PBX asks for a password."""
    public_address: IPv4Address | None = None
    """Behind NAT: the address to put into SIP and SDP, for peers that are not in `local_networks`."""
    local_networks: tuple[IPv4Network, ...] = PRIVATE_NETWORKS
    """Where peers reach us with no NAT between. By default the private address ranges."""
    rtp_ports: tuple[Port, Port] = (16_384, 32_767)
    """The first and the last UDP port for audio."""
    transfer: Literal["attended", "refer_or_bridge", "refer", "bridge"] = "attended"
    """Ring the target and hand over once it answers; or use a blind REFER, a bridge, or the two in turn."""
    show_caller: bool = False
    """With `bridge` or `refer_or_bridge`, show the target the caller's name and number in place of ours."""
    calls_per_process: int = Field(default=4, ge=2, le=512)
    """PJSUA_MAX_CALLS, if you have built pjsua2 with another."""
    tls: Tls = Tls()
    """SIP over TLS 1.2 or later."""
    srtp: Literal["auto", "off", "offered", "required"] = "auto"
    """Encrypt audio: never, where the peer can, or else refuse the call. Auto offers it with TLS."""
    dial_plan: DialPlan = DialPlan()
    """How directory numbers are dialled."""
    limits: Limits = Limits()
    """Limits of size, rate and time."""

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

    @model_validator(mode="after")
    def _tls_can_work(self) -> Self:
        if self.tls.cert_file and self.tls.port == self.port:
            raise ValueError("tls.port must differ from port")
        if self.tls.required and not (
            self.account.transport == "tls" if self.account else self.tls.cert_file
        ):
            needed = 'account.transport = "tls"' if self.account else "tls.cert_file"
            raise ValueError(f"tls.required needs {needed}")
        return self

    @property
    def has_inside_callers(self) -> bool:
        return bool(self.inside_callers or self.outside_sources)

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls.cert_file or (self.account and self.account.transport == "tls"))

    @property
    def srtp_use(self) -> str:
        """Off, offered or required. The keys travel in the SIP, so they are secret only over TLS."""
        if self.srtp == "auto":
            return "offered" if self.uses_tls else "off"
        return self.srtp

    @property
    def lines_per_process(self) -> int:
        """A transfer takes two of a process's calls. With only blind ones, one is kept for a closing call."""
        return self.calls_per_process - 1 if self.transfer == "refer" else self.calls_per_process // 2

    @property
    def processes(self) -> int:
        return -(-self.lines // self.lines_per_process)
