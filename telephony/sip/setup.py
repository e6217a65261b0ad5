"""What the server tells a pjsua2 process. It imports little, to keep those processes small."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from namedial.telephony.settings import Account, SipSettings

OWN_HOST = "namedial.invalid"  # stands for our public address, which the forwarder fills in for each peer
CODECS = ("PCMU/8000", "PCMA/8000", "G722/16000")
SRTP_SUITES = ("AES_CM_128_HMAC_SHA1_80", "AES_256_CM_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32")


class TlsFiles(NamedTuple):
    """Paths, or "" for none."""

    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""


class LastMessage(NamedTuple):
    """What ends a call, for its process to send if the server dies."""

    data: bytes
    transport: str
    host: str
    port: int
    names: tuple[str, ...]  # the peer's certificate must be for one of them


class Login(NamedTuple):
    server: str
    user: str
    auth_user: str
    password: str
    expires: int  # 0 in a process that does not register


class Setup(NamedTuple):
    """The first note to a process. Times are seconds."""

    forwarder_port: int
    slots: int
    lines: int
    bind: str
    port: int
    public_address: str
    tls_files: TlsFiles
    srtp: str
    rtp_ports: tuple[int, int]
    login: Login | None
    transfer: str
    call_seconds: float
    silence_seconds: float
    hold_seconds: float
    ring_seconds: float
    bridge_seconds: float


def setups(settings: "SipSettings", password: str, forwarder_port: int) -> list[Setup]:
    """Each process gets its share of the RTP ports. All can answer a challenge, and the first registers."""
    first, last = settings.rtp_ports
    first += first % 2
    share = (last - first + 1) // settings.processes // 2 * 2
    account, limits = settings.account, settings.limits
    return [
        Setup(
            forwarder_port=forwarder_port,
            slots=settings.calls_per_process,
            lines=settings.lines_per_process,
            bind="" if settings.bind.is_unspecified else str(settings.bind),
            port=settings.port,
            tls_files=settings.tls.files,
            srtp=settings.srtp,
            public_address=str(settings.public_address or ""),
            rtp_ports=(first + index * share, first + (index + 1) * share - 1),
            login=_login(account, password, registers=index == 0) if account else None,
            transfer=settings.transfer,
            call_seconds=limits.call_seconds,
            silence_seconds=limits.silence_seconds,
            hold_seconds=limits.hold_seconds,
            ring_seconds=limits.ring_seconds,
            bridge_seconds=limits.bridge_seconds,
        )
        for index in range(settings.processes)
    ]


def _login(account: "Account", password: str, registers: bool) -> Login:
    expires = account.expires if account.extension and registers else 0
    return Login(account.server, account.user, account.auth_user or account.user, password, expires)
