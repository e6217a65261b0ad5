"""TLS by Python's own `ssl`: our certificate, whom we trust, and a failed handshake in words."""

import logging
import ssl
from pathlib import Path
from typing import Any, NoReturn

from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip.setup import TlsFiles

log = logging.getLogger(__name__)


def client_context(files: TlsFiles) -> ssl.SSLContext:
    """Checks the peer's certificate and name, and shows ours if it is asked for."""
    return _context(ssl.PROTOCOL_TLS_CLIENT, files)


def server_context(files: TlsFiles, require_certificate: bool) -> ssl.SSLContext:
    context = _context(ssl.PROTOCOL_TLS_SERVER, files)
    context.verify_mode = ssl.CERT_REQUIRED if require_certificate else ssl.CERT_NONE
    return context


def _context(side: Any, files: TlsFiles) -> ssl.SSLContext:
    context = ssl.SSLContext(side)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the issuing authority will do, without its root
    for path in filter(None, files):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise TelephonyError(f"{path}: {error.strerror}. Correct that path.") from None
    try:
        if files.ca_file:
            context.load_verify_locations(files.ca_file)
        elif side == ssl.PROTOCOL_TLS_CLIENT:
            context.load_default_certs()
    except OSError:
        raise TelephonyError(
            f"{files.ca_file}: no certificate in PEM. Name the authority's own file."
        ) from None
    if files.cert_file:
        _load_own(context, files.cert_file, files.key_file or files.cert_file)
    return context


def _load_own(context: ssl.SSLContext, certificate: str, key: str) -> None:
    def no_password() -> NoReturn:  # or OpenSSL would ask at the terminal
        raise TelephonyError(f"{key}: the key has a password. Remove it with `openssl pkey`.")

    try:
        context.load_cert_chain(certificate, key, no_password)
    except OSError as error:
        cause = reason(error) if getattr(error, "reason", None) else "one of them is not there"
        raise TelephonyError(
            f"Cannot load the certificate {certificate} with the key in {key}: {cause}. "
            "Both must be in PEM, and belong together."
        ) from None


def reason(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return error.verify_message.rstrip(".")
    if isinstance(error, ssl.SSLError) and error.reason:
        return error.reason.lower().replace("_", " ")
    return getattr(error, "strerror", None) or "the handshake was not finished"


def names_in(certificate: dict[str, Any]) -> list[str]:
    """The hosts that a certificate is for, as `getpeercert` gives it."""
    names = [name for kind, name in certificate.get("subjectAltName", ()) if kind in ("DNS", "IP Address")]
    common = [name for part in certificate.get("subject", ()) for kind, name in part if kind == "commonName"]
    return [name.lower() for name in names or common]


class Certificates:
    """The contexts for new connections. They follow the files, so a renewal needs no restart."""

    def __init__(self, files: TlsFiles, require_certificate: bool, client_names: tuple[str, ...]) -> None:
        self._files, self._required = files, require_certificate
        self._client_names = {name.lower() for name in client_names}
        self._stamps = self._seen = self._read_stamps()
        self._load()

    def _load(self) -> None:
        self.client, self.server = client_context(self._files), server_context(self._files, self._required)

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

    def accepts_client(self, certificate: dict[str, Any] | None) -> bool:
        return not self._client_names or not self._client_names.isdisjoint(names_in(certificate or {}))
