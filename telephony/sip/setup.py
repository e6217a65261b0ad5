"""What the server tells a pjsua2 process. It imports little, to keep those processes small."""

from typing import NamedTuple

from namedial.telephony.tls_files import TlsFiles

OWN_HOST = "namedial.invalid"  # stands for our public address, which the forwarder fills in for each peer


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
    """The first note to a process."""

    forwarder_port: int
    slots: int
    lines: int
    bind: str
    port: int
    tls_files: TlsFiles
    login: Login | None
