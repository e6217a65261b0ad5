"""What a pjsua2 process is shown of a peer's message: the few headers that it needs, and no real SDP.

PJSIP reads only the first 4,000 bytes of a message, and the wheel's version has known faults in parsers that
we have no use for, such as those of Service-Route and of multipart bodies.
"""

import re

from namedial.telephony.sip.message import METHODS, Message, tag_of, uri_of
from namedial.telephony.sip.setup import OWN_HOST

MOST_BYTES = 3900
# pjsua2 is to count offers and answers, and to carry no audio.
PLACEHOLDER = (
    b"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
    b"m=audio 9 RTP/AVP 0\r\na=inactive\r\n"
)

_AS_THEY_ARE = (
    "Call-ID", "CSeq", "Expires", "Min-Expires", "Session-Expires", "Min-SE", "Require", "RSeq", "RAck",
    "Event", "Subscription-State", "Refer-Sub", "WWW-Authenticate", "Proxy-Authenticate",
)  # fmt: skip
_KNOWN_WORDS = {"Allow": (*METHODS, "REFER"), "Supported": ("timer", "100rel", "norefersub")}
_INFO_KEY = re.compile(rb"(?:^|signal ?= ?)(1[01]|[0-9*#])(?![0-9])", re.I)
_SDP_TYPE = re.compile(rb"^content-type[ \t]*:\s*application/sdp", re.I | re.M)
_FRAGMENT = re.compile(rb"\s*(SIP/2\.0 [1-6][0-9][0-9])\b")


def essentials(message: Message) -> Message:
    """With no Via and no route: the forwarder keeps those."""
    headers = [(name, _address(message.get(name))) for name in ("From", "To")]
    headers += [(name, value) for name in _AS_THEY_ARE for value in message.all(name)]
    for name, known in _KNOWN_WORDS.items():
        given = {word.strip().lower() for value in message.all(name) for word in value.split(",")}
        if words := [word for word in known if word.lower() in given]:
            headers.append((name, ", ".join(words)))
    headers += [("Contact", contact) for contact in _contacts(message)]
    kind, body = _body(message)
    if body:
        headers.append(("Content-Type", kind))
    if message.status:
        return Message(message.first_line[:120], headers, body)
    return Message(f"{message.method} {as_sip(message.uri)} SIP/2.0", headers, body)


def as_sip(uri: str) -> str:
    """TLS ends at the forwarder, and pjsua2 would insist on its own for a sips: URI."""
    return re.sub("^sips:", "sip:", uri, flags=re.I)


def _address(value: str) -> str:
    tag = tag_of(value)
    return f"<{as_sip(uri_of(value))}>" + ("" if tag is None else f";tag={tag}")


def _contacts(message: Message) -> list[str]:
    if message.method != "REGISTER":
        return [f"<{as_sip(uri_of(contact))}>" for contact in message.all("Contact")[:1]]
    # A registrar lists every phone of the extension, each with the time that it was granted.
    contacts = re.findall(r"<[^<>]*>(?:[^,\"]|\"[^\"]*\")*", ",".join(message.all("Contact")))
    return ([contact for contact in contacts if OWN_HOST in contact] or contacts)[:1]


def _body(message: Message) -> tuple[str, bytes]:
    kind, body = message.get("Content-Type").lower(), message.body
    if message.method == "INFO" and not message.status:  # pjsua2 answers 500 to one that holds no key
        return "application/dtmf-relay", _plain_key(body if kind.startswith("application/dtmf") else b"")
    if message.method == "NOTIFY" and kind.startswith("message/sipfrag") and (found := _FRAGMENT.match(body)):
        return "message/sipfrag", found[1] + b" Status\r\n"
    return "application/sdp", PLACEHOLDER if sdp_of(message) else b""


def sdp_of(message: Message) -> bytes:
    """Empty if it has none that is an offer or an answer."""
    kind = message.get("Content-Type").lower()
    if message.method not in ("INVITE", "ACK", "UPDATE", "PRACK") or message.status >= 300:
        return b""
    if kind.startswith("multipart/"):
        return _sdp_part(message.body).strip()
    return message.body.strip() if kind.startswith("application/sdp") else b""


def _plain_key(body: bytes) -> bytes:
    """pjsua2 reads only dtmf-relay, and takes 10 and 11, which mean * and #, for 1."""
    key = _INFO_KEY.search(body.strip())
    signal = {b"10": b"*", b"11": b"#"}.get(key[1], key[1]) if key else b"D"  # the D key is ignored
    return b"Signal=" + signal + b"\r\nDuration=100\r\n"


def _sdp_part(body: bytes) -> bytes:
    """No line of an SDP begins like a boundary, so any such line ends a part, however the parts are nested.

    Python's `email` raises on some boundaries, and takes quadratic time over others.
    """
    for part in re.split(rb"(?m)^--.*\n?", body):
        head, _, content = part.partition(b"\r\n\r\n")
        if _SDP_TYPE.search(head):
            return content
    return b""
