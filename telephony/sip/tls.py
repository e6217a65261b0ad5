"""TLS for a short call out, by Python's own `ssl`, and the hosts that a certificate is for."""

import re
import socket
import ssl
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from namedial.telephony.errors import TelephonyError
from namedial.telephony.tls_files import TlsFiles

_NAME = re.compile(r"(?![0-9.]+$)[A-Za-z0-9][A-Za-z0-9.-]{0,252}")


def client_context(files: TlsFiles) -> ssl.SSLContext:
    """Checks the peer's certificate and name, and shows ours if it is asked for."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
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
        else:
            context.load_default_certs()
    except OSError:
        raise TelephonyError(
            f"{files.ca_file}: no certificate in PEM. Name the authority's own file."
        ) from None
    if files.cert_file:
        _load_own(context, files.cert_file, files.key_file or files.cert_file)
    return context


def secured(stream: socket.socket, files: TlsFiles, hosts: Sequence[str]) -> ssl.SSLSocket:
    """Over a connected socket, to a peer whose certificate is for one of the hosts."""
    context = client_context(files)
    context.check_hostname = False  # which knows no sip: URIs
    secure = context.wrap_socket(stream, server_hostname=server_name(hosts))
    if not is_for(names := names_in(secure.getpeercert() or {}), hosts):
        secure.close()
        error = ssl.SSLCertVerificationError()
        error.verify_message = f"it is for {', '.join(names[:3]) or 'no host'}"
        raise error
    return secure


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


def names_in(certificate: dict[str, Any]) -> tuple[str, ...]:
    """The hosts that a certificate is for, as `getpeercert` gives it."""
    common = [name for part in certificate.get("subject", ()) for kind, name in part if kind == "commonName"]
    return hosts_among(certificate.get("subjectAltName", ()), common)


def hosts_among(alternatives: Iterable[tuple[str, str]], common_names: Iterable[str]) -> tuple[str, ...]:
    """Of a certificate's names. By RFC 5922 a sip: URI with no user is one too."""
    hosts = []
    for kind, name in alternatives:
        if kind in ("DNS", "IP Address"):
            hosts.append(name)
        elif kind == "URI" and (domain := re.fullmatch(r"sip:([\w.-]+)(:\d+)?(;[^@]*)?", name, re.I)):
            hosts.append(domain[1])
    return tuple(dict.fromkeys(name.lower() for name in hosts or common_names if name.isprintable()))


def is_for(certified: Collection[str], hosts: Iterable[str]) -> bool:
    """Whether a certificate's names cover any of the hosts."""
    return any(
        host in certified or (_NAME.fullmatch(host) and f"*.{host.partition('.')[2]}" in certified)
        for host in map(str.lower, hosts)
    )


def server_name(hosts: Iterable[str]) -> str | None:
    """What to ask a peer's certificate for. An address may not be asked for."""
    return next(filter(_NAME.fullmatch, hosts), None)
