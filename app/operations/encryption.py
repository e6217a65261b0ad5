"""The doctor's checks of TLS and SRTP."""

import socket
import ssl
from datetime import UTC, datetime, timedelta

from cryptography import x509

from namedial.app.operations.checks import Diagnosis
from namedial.app.settings.site import Settings
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip import tls
from namedial.telephony.sip.tls_session import Certificate, Certificates

EXPIRY_WARNING = timedelta(days=14)
HANDSHAKE_SECONDS = 8.0


def context_for_ourselves(sip: SipSettings) -> ssl.SSLContext:
    """Trusts our own certificate alone, at whatever address: it names the host as others know it."""
    context = tls.client_context(sip.tls.files._replace(ca_file=sip.tls.files.cert_file))
    context.check_hostname = False
    return context


def check_certificate(settings: Settings) -> Diagnosis:
    sip = settings.sip
    if not sip.tls.cert_file:
        return Diagnosis("skipped", "No calls are taken on a TLS port. Set sip.tls.cert_file for one.")
    certificates = Certificates(sip.tls.files, False, ())
    assert certificates.own
    finding = judged(certificates.own, f"Our certificate on port {sip.tls.port}")
    if finding.verdict == "ok" and sip.tls.require_client_certificate and not sip.tls.required:
        return Diagnosis("warning", "UDP and TCP need no client certificate. Set sip.tls.required = true.")
    return finding


def check_pbx(settings: Settings) -> Diagnosis:
    sip, account = settings.sip, settings.sip.account
    if not (account and account.transport == "tls"):
        return Diagnosis("skipped", "No account reaches its PBX over TLS.")
    try:
        stream = socket.create_connection(account.address, HANDSHAKE_SECONDS, (str(sip.bind), 0))
        with (
            stream,
            tls.secured(stream, sip.tls.files, (account.address[0], *sip.tls.client_names)) as secure,
        ):
            shown = x509.load_der_x509_certificate(secure.getpeercert(binary_form=True) or b"")
        return judged(Certificate.of(shown), f"The certificate of {account.server}")
    except ssl.SSLCertVerificationError as error:
        advice = "It must be in date, for that very name, and from an authority in sip.tls.ca_file."
        return Diagnosis("fault", f"The certificate of {account.server}: {tls.reason(error)}. {advice}")
    except (OSError, UnicodeError) as error:
        advice = "Check sip.bind, the port in sip.account.server, and that the PBX offers TLS 1.2 there."
        return Diagnosis("fault", f"No TLS with {account.server}: {tls.reason(error)}. {advice}")


def judged(certificate: Certificate, whose: str) -> Diagnosis:
    left = certificate.ends - datetime.now(UTC)
    if left < timedelta(0):
        return Diagnosis(
            "fault", f"{whose} has expired, on {certificate.ends:%Y-%m-%d}. Get a new certificate."
        )
    text = f"{whose} is for {', '.join(certificate.names)}, until {certificate.ends:%Y-%m-%d}."
    return Diagnosis("warning", f"{text} Renew it.") if left < EXPIRY_WARNING else Diagnosis("ok", text)


def check_srtp(settings: Settings) -> Diagnosis:
    sip = settings.sip
    if sip.srtp_use == "off":
        text = 'Audio is not encrypted. Set sip.srtp = "required" for that.'
        return Diagnosis("warning" if sip.uses_tls else "skipped", text)
    if not sip.uses_tls:
        return Diagnosis("warning", "SRTP's keys cross the network unencrypted. Set up [sip.tls].")
    if sip.srtp_use == "required" and not sip.tls.required:
        return Diagnosis(
            "warning", "SRTP's keys may still come over UDP or TCP. Set sip.tls.required = true."
        )
    return Diagnosis("ok", f"SRTP is {sip.srtp_use}.")
