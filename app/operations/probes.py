"""The doctor's questions to a server on this machine: is it there, is it registered, does it answer?"""

import asyncio
import secrets
import socket
import time
from collections.abc import Callable
from ipaddress import IPv4Address

import httpx

from namedial.app.operations.checks import Diagnosis
from namedial.app.operations.encryption import context_for_ourselves
from namedial.app.settings.console import ConsoleSettings
from namedial.db.listings.listing import Listing
from namedial.telephony.caller.phone import NotAnswered, Phone, Security
from namedial.telephony.caller.script import Item, perform
from namedial.telephony.dtmf import tones
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.contact import OWN_AGENT
from namedial.telephony.sip.tls import is_for
from namedial.telephony.sip.tls_session import Certificate
from namedial.telephony.voice.speaker import Voice

ANSWER_SECONDS = 8.0
REGISTRATION_SECONDS = 10.0
POLL_SECONDS = 0.2

_ADVICE = {
    ("401", "403", "407"): "Check user, auth_user and the password under [sip.account].",
    ("404",): "The PBX does not know sip.account.user. Create that extension there.",
    ("503 TLS",): "Check both certificates, the name in sip.account.server, and sip.tls.ca_file.",
    ("423",): "Raise sip.account.expires.",
}
_ONLY_THE_PBX = Diagnosis("skipped", "The running server takes only the PBX's TLS. Stop it for a test call.")
_UNREACHED = "Check sip.account.server, its transport, and the firewall between here and there."


def own_address(bind: IPv4Address) -> IPv4Address:
    return IPv4Address("127.0.0.1") if bind.is_unspecified else bind


def may_call(sip: SipSettings) -> bool:
    """Whether a server with these settings listens to this machine."""
    return not sip.allowed_sources or any(own_address(sip.bind) in each for each in sip.allowed_sources)


def answers_sip(sip: SipSettings) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(ANSWER_SECONDS / 4)
        try:
            probe.connect((str(own_address(sip.bind)), sip.port))
            host, port = probe.getsockname()
            lines = (
                f"OPTIONS sip:411@{host}:{sip.port} SIP/2.0",
                f"Via: SIP/2.0/UDP {host}:{port};rport;branch=z9hG4bK{secrets.token_hex(8)}",
                f"From: <sip:doctor@{host}>;tag=1",
                f"To: <sip:411@{host}>",
                f"Call-ID: {secrets.token_hex(8)}",
                "CSeq: 1 OPTIONS",
                f"User-Agent: {OWN_AGENT}",
                "Max-Forwards: 0",  # if a proxy has the port, this goes no further
                "Content-Length: 0",
            )
            probe.send("\r\n".join([*lines, "", ""]).encode())
            return _is_ours(probe.recv(4096))
        except OSError:
            return False


def _is_ours(reply: bytes) -> bool:
    return reply.startswith(b"SIP/2.0 ") and b"\r\nserver: namedial" in reply.lower()


def console_health(console: ConsoleSettings) -> str | None:
    """The status that /healthz gives, or None if no console of ours is there."""
    url = f"{console.url}/healthz"
    try:
        # The certificate names the host as others know it, and nothing secret is sent.
        return str(httpx.get(url, timeout=ANSWER_SECONDS, verify=False, trust_env=False).json()["status"])
    except (httpx.HTTPError, ValueError, KeyError, TypeError):
        return None


def check_registration(sip: SipSettings, state: Callable[[], str | None]) -> Diagnosis:
    if not (sip.account and sip.account.extension):
        return Diagnosis(
            "skipped", "No extension is set under [sip.account], so the PBX must know our address."
        )
    deadline = time.monotonic() + REGISTRATION_SECONDS
    while (now := state()) == "trying" and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
    if now is None:
        return Diagnosis(
            "skipped", "Only the running server knows this. Run the doctor as that server's user."
        )
    if now == "registered":
        return Diagnosis("ok", f"Registered as {sip.account.user} at {sip.account.server}.")
    if now == "off":
        return Diagnosis("fault", "The running server has other settings, and does not register. Restart it.")
    answer = "no answer" if now == "trying" else now.partition(": ")[2] or now
    advice = next((text for codes, text in _ADVICE.items() if answer.startswith(codes)), _UNREACHED)
    if sip.bind.is_loopback and advice is _UNREACHED:
        advice += f" From sip.bind {sip.bind}, only this machine can be reached."
    return Diagnosis("fault", f"Not registered at {sip.account.server}: {answer}. {advice}")


def check_call(sip: SipSettings, voice: Voice, wanted: Listing | None) -> Diagnosis:
    """Spell a name and confirm it. The scripted caller does not follow a transfer, so no phone rings."""
    if wanted is None:
        items = [Item("pressed #", tones("#"))]
    else:
        words = f"{wanted.name}, {', '.join(filter(str.isalpha, wanted.surname.upper()))}."
        items = [Item(words, voice.say(words)), Item("pressed 1", tones("1"))]
    tls, host, srtp = sip.tls, own_address(sip.bind), sip.srtp_use != "off"
    over_tls = bool(tls.cert_file) and (tls.required or not tls.require_client_certificate)
    if (
        over_tls
        and tls.client_names
        and not is_for(Certificate.read(tls.files.cert_file).names, tls.client_names)
    ):
        return _ONLY_THE_PBX  # a try would count as a failed handshake
    uri = f"sips:411@{host}:{tls.port}" if over_tls else f"sip:411@{host}:{sip.port}"
    phone = Phone(uri, security=Security(context_for_ourselves(sip) if over_tls else None, srtp))
    try:
        turns = asyncio.run(perform(phone, items))
    except NotAnswered as error:
        if tls.required and (tls.require_client_certificate or not over_tls) and error.status in (0, 403):
            return _ONLY_THE_PBX
        raise
    ways = " and ".join(["TLS"] * over_tls + ["SRTP"] * srtp)
    asked = (f"Asked for {wanted.name}" if wanted else "Pressed #") + (f" over {ways}" if ways else "")
    if phone.referred_to:
        return Diagnosis("ok", f"{asked}, and was put through to {phone.referred_to}. No phone rang.")
    if turns and turns[0].reply is not None:
        return Diagnosis("ok", f"{asked}, and heard a reply.")
    if phone.media.sounds:
        return Diagnosis("fault", "The line greets, but does not reply. Look at the server's log.")
    return Diagnosis(
        "fault", "The call was answered, but silent. Check sip.rtp_ports and sip.public_address."
    )
