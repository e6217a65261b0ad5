"""The doctor's checks of TLS and SRTP."""

import contextlib
import socket
import ssl
from datetime import UTC, datetime, timedelta
from typing import Any

from namedial.app.operations.checks import Finding
from namedial.app.settings.site import Settings
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip import tls

EXPIRY_WARNING = timedelta(days=14)
HANDSHAKE_SECONDS = 8.0
HANDSHAKE_ROUNDS = 4


def context_for_ourselves(sip: SipSettings) -> ssl.SSLContext:
    """Trusts our own certificate alone, at whatever address: it names the host as others know it."""
    context = tls.client_context(sip.tls.files._replace(ca_file=sip.tls.files.cert_file))
    context.check_hostname = False
    return context


def check_certificate(settings: Settings) -> Finding:
    sip = settings.sip
    if not sip.tls.cert_file:
        return Finding("skipped", "No calls are taken on a TLS port. Set sip.tls.cert_file for one.")
    try:
        certificate = _own_certificate(sip)
    except ssl.SSLError as error:
        return Finding("fault", f"{sip.tls.cert_file}: {tls.reason(error)}. Get a new certificate.")
    if sip.tls.require_client_certificate and not sip.tls.required:
        return Finding("warning", "UDP and TCP need no client certificate. Set sip.tls.required = true.")
    return _judged(certificate, f"Our certificate on port {sip.tls.port}")


def _own_certificate(sip: SipSettings) -> dict[str, Any]:
    """As a peer would see it, by a handshake in memory."""
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    server = tls.server_context(sip.tls.files, False).wrap_bio(there, back, server_side=True)
    client = context_for_ourselves(sip).wrap_bio(back, there)
    for side in (client, server) * HANDSHAKE_ROUNDS:
        with contextlib.suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return client.getpeercert() or {}


def check_pbx(settings: Settings) -> Finding:
    account = settings.sip.account
    if not (account and account.transport == "tls"):
        return Finding("skipped", "No account reaches its PBX over TLS.")
    context = tls.client_context(settings.sip.tls.files)
    try:
        with context.wrap_socket(socket.socket(), server_hostname=account.address[0]) as stream:
            stream.settimeout(HANDSHAKE_SECONDS)
            stream.bind((str(settings.sip.bind), 0))
            stream.connect(account.address)
            return _judged(stream.getpeercert() or {}, f"The certificate of {account.server}")
    except ssl.SSLCertVerificationError as error:
        advice = "It must be in date, for that very name, and from an authority in sip.tls.ca_file."
        return Finding("fault", f"The certificate of {account.server}: {tls.reason(error)}. {advice}")
    except (OSError, UnicodeError) as error:
        advice = "Check sip.bind, the port in sip.account.server, and that the PBX offers TLS 1.2 there."
        return Finding("fault", f"No TLS with {account.server}: {tls.reason(error)}. {advice}")


def _judged(certificate: dict[str, Any], whose: str) -> Finding:
    end = datetime.fromtimestamp(ssl.cert_time_to_seconds(certificate["notAfter"]), UTC)
    text = f"{whose} is for {', '.join(tls.names_in(certificate))}, until {end:%Y-%m-%d}."
    if end - datetime.now(UTC) < EXPIRY_WARNING:
        return Finding("warning", f"{text} Renew it.")
    return Finding("ok", text)


def check_srtp(settings: Settings) -> Finding:
    sip = settings.sip
    if sip.srtp == "off":
        text = 'Audio is not encrypted. Set sip.srtp = "required" for that.'
        return Finding("warning" if sip.uses_tls else "skipped", text)
    if not sip.uses_tls:
        return Finding("warning", "SRTP's keys cross the network unencrypted. Set up [sip.tls].")
    if sip.srtp == "required" and not sip.tls.required:
        return Finding("warning", "SRTP's keys may still come over UDP or TCP. Set sip.tls.required = true.")
    return Finding("ok", f"SRTP is {sip.srtp}.")
