"""The server's own TLS: its certificates, and one connection's encryption as bytes in and bytes out.

It is pyOpenSSL's, because Python's `ssl` cannot take a certificate that lacks client usage, and asyncio's TLS
holds 256 KiB for every connection.
"""

import logging
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from cryptography import x509
from OpenSSL import SSL, crypto

from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip import tls
from namedial.telephony.tls_files import TlsFiles

RECORD_BYTES = 1 << 14
CIPHERS = b"@SECLEVEL=2:ECDH+AESGCM:ECDH+CHACHA20:ECDH+AES:DHE+AES:!aNULL:!eNULL:!aDSS:!SHA1:!AESCCM"

_Code = SSL.X509VerificationCodes
_UNKNOWN_AUTHORITY = "its certificate is not from an authority in sip.tls.ca_file"
_REFUSALS = {
    _Code.ERR_CERT_HAS_EXPIRED: "its certificate has expired",
    _Code.ERR_CERT_NOT_YET_VALID: "its certificate is not yet valid",
    _Code.ERR_DEPTH_ZERO_SELF_SIGNED_CERT: _UNKNOWN_AUTHORITY,
    _Code.ERR_SELF_SIGNED_CERT_IN_CHAIN: _UNKNOWN_AUTHORITY,
    _Code.ERR_UNABLE_TO_GET_ISSUER_CERT: _UNKNOWN_AUTHORITY,
    _Code.ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY: _UNKNOWN_AUTHORITY,
    _Code.ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE: _UNKNOWN_AUTHORITY,
}

log = logging.getLogger(__name__)


class TlsFailure(OSError):
    """Its text is the reason, in words."""


class Certificate(NamedTuple):
    names: tuple[str, ...]  # the hosts that it is for
    ends: datetime

    @classmethod
    def of(cls, certificate: x509.Certificate) -> Self:
        alternatives = []
        with suppress(x509.ExtensionNotFound):
            found = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            kinds: dict[type, str] = {
                x509.DNSName: "DNS",
                x509.IPAddress: "IP Address",
                x509.UniformResourceIdentifier: "URI",
            }
            alternatives = [(kinds.get(type(name), ""), str(name.value)) for name in found]
        common = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        names = tls.hosts_among(alternatives, [str(name.value) for name in common])
        return cls(names, certificate.not_valid_after_utc)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """The first in a file of PEM."""
        try:
            return cls.of(x509.load_pem_x509_certificate(Path(path).read_bytes()))
        except (OSError, ValueError) as error:
            raise TelephonyError(f"{path}: {getattr(error, 'strerror', 'no certificate in PEM')}.") from None


class _Judge:
    """Of one peer's chain. With no `names`, any host will do."""

    def __init__(self, names: Collection[str], is_client: bool) -> None:
        self._names, self._is_client = names, is_client
        self.refusal = ""
        self.certificate: Certificate | None = None

    def accepts(self, _: SSL.Connection, shown: crypto.X509, code: int, depth: int, sound: int) -> bool:
        self.refusal = self._fault(code) if not sound else "" if depth else self._wrong_host(shown)
        return not self.refusal

    def _fault(self, code: int) -> str:
        if code == _Code.ERR_INVALID_PURPOSE and self._is_client:
            # Public authorities issue servers' certificates only. The name then says that it is the PBX's.
            return "" if self._names else "its certificate lacks client usage, so name it in client_names"
        return _REFUSALS.get(code, f"its certificate fails OpenSSL's check {code}")

    def _wrong_host(self, shown: crypto.X509) -> str:
        try:
            self.certificate = Certificate.of(shown.to_cryptography())
        except (ValueError, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
            return "its certificate cannot be read"
        if not self._names or tls.is_for(self.certificate.names, self._names):
            return ""
        theirs = ", ".join(self.certificate.names[:3]) or "no host"
        return f"its certificate is for {theirs}, and not for {' or '.join(self._names)}"


class TlsSession:
    """What is sent before the handshake has ended waits for it."""

    def __init__(self, connection: SSL.Connection, judge: _Judge) -> None:
        self._connection, self._judge = connection, judge
        self._waiting = b""
        self.established = False
        self.closed = False  # by the peer

    @property
    def certificate(self) -> Certificate | None:
        """The peer's."""
        return self._judge.certificate if self.established else None

    def send(self, data: bytes) -> None:
        self._waiting += data
        if self.established and self._waiting:
            data, self._waiting = self._waiting, b""
            with suppress(SSL.Error):  # the session has failed, and `receive` has said why
                self._connection.sendall(data)

    def receive(self, data: bytes) -> bytes:
        """The plain text that is whole by now. With no data, it begins a client's handshake."""
        plain = b""
        try:
            if data:
                self._connection.bio_write(data)
            if not self.established:
                self._connection.do_handshake()
                self.established = True
                self.send(b"")
            while True:
                plain += self._connection.recv(RECORD_BYTES)
        except SSL.WantReadError:
            pass
        except SSL.ZeroReturnError:
            self.closed = True
        except SSL.Error as error:
            raise TlsFailure(self._judge.refusal or _reason(error)) from None
        return plain

    def outgoing(self) -> bytes:
        """What is to go on the wire, also after a failure."""
        data = b""
        with suppress(SSL.WantReadError):
            while True:
                data += self._connection.bio_read(RECORD_BYTES)
        return data

    def close(self) -> None:
        with suppress(SSL.Error):
            self._connection.shutdown()


def _reason(error: SSL.Error) -> str:
    causes = error.args[0] if error.args and isinstance(error.args[0], list) else []
    return causes[0][-1] if causes else "the handshake was not finished"


class Certificates:
    """The source of new sessions. It follows the files, so a renewal needs no restart."""

    def __init__(self, files: TlsFiles, require_certificate: bool, client_names: tuple[str, ...]) -> None:
        self._files, self._required, self._client_names = files, require_certificate, client_names
        self._stamps = self._seen = self._read_stamps()
        self._load()

    def accepting(self) -> TlsSession:
        connection, judge = SSL.Connection(self._context), _Judge(self._client_names, is_client=True)
        if self._required:
            connection.set_verify(SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT, judge.accepts)
        connection.set_accept_state()
        return TlsSession(connection, judge)

    def connecting(self, name: str, *other_names: str) -> TlsSession:
        """To a peer whose certificate must be for one of these hosts, or of the client names."""
        names = dict.fromkeys((name, *other_names, *self._client_names))
        connection = SSL.Connection(self._context)
        judge = _Judge(names, is_client=False)
        connection.set_verify(SSL.VERIFY_PEER, judge.accepts)
        if server_name := tls.server_name(names):
            connection.set_tlsext_host_name(server_name.encode())
        connection.set_connect_state()
        return TlsSession(connection, judge)

    def _load(self) -> None:
        files = self._files
        tls.client_context(files)  # it says in words what is wrong with a file
        context = SSL.Context(SSL.TLS_METHOD)
        context.set_min_proto_version(SSL.TLS1_2_VERSION)
        context.set_cipher_list(CIPHERS)
        context.set_mode(SSL.MODE_RELEASE_BUFFERS)
        # A session that is resumed would not have its certificate judged.
        context.set_options(SSL.OP_NO_RENEGOTIATION | SSL.OP_NO_COMPRESSION | SSL.OP_NO_TICKET)
        context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
        if store := context.get_cert_store():  # the issuing authority will do, without its root
            store.set_flags(crypto.X509StoreFlags.PARTIAL_CHAIN)
        try:
            if files.ca_file:
                context.load_verify_locations(files.ca_file)
            else:
                context.set_default_verify_paths()
            if files.cert_file:
                context.use_certificate_chain_file(files.cert_file)
                context.use_privatekey_file(files.key_file or files.cert_file)
        except SSL.Error as error:
            raise TelephonyError(f"Cannot load {', '.join(filter(None, files))}: {_reason(error)}.") from None
        self.own = Certificate.read(files.cert_file) if files.cert_file else None
        self._context = context

    def _read_stamps(self) -> list[int]:
        try:
            return [Path(path).stat().st_mtime_ns for path in self._files if path]
        except OSError:
            return []

    def refresh(self) -> None:
        """Loads files that have changed and then rested from one call of this to the next."""
        stamps, seen = self._read_stamps(), self._seen
        self._seen = stamps
        if stamps == seen != self._stamps:
            self._stamps = stamps
            try:
                self._load()
                log.info("Loaded the changed certificates.")
            except TelephonyError as error:
                log.error("Keeping the earlier certificates. %s", error)
