"""Read and write session descriptions (RFC 8866), with the keys of SRTP in them (RFC 4568)."""

import base64
import binascii
import re
from dataclasses import dataclass, field
from ipaddress import AddressValueError, IPv4Address

from namedial.telephony.media.agreement import CODECS, SUITES, SrtpKey

MOST_SECTIONS = 16
EVENTS = "TELEPHONE-EVENT"
DIRECTIONS = ("sendrecv", "sendonly", "recvonly", "inactive")

_MEDIA = re.compile(r"m=([!-~]{1,32}) +([0-9]{1,5})(?:/[0-9]+)? +([!-~]{1,32})((?: +[!-~]{1,64})*) *")
_RTPMAP = re.compile(r"([0-9]{1,3}) +([\w.-]+)(?:/([0-9]{1,6}))?", re.ASCII)
_CRYPTO = re.compile(
    r"([0-9]{1,9}) +(\w+) +inline:([A-Za-z0-9+/]+)=*(?:\|(?:2\^)?[0-9]+)?(?:\|[0-9]+:([0-9]{1,3}))?( .*)?",
    re.A,
)
_NUMBER = re.compile(r"[0-9]{1,5}(?![0-9])")
MOST_MKI_BYTES = 128


class UnusableSdp(ValueError):
    """It is none, or has no audio that we can carry."""


@dataclass
class MediaSection:
    kind: str
    port: int
    profile: str
    formats: list[str]
    connection: str = ""  # what follows c=
    attributes: list[tuple[str, str]] = field(default_factory=list)  # its own, and then the session's

    def values(self, name: str) -> list[str]:
        return [value for key, value in self.attributes if key == name]

    def number(self, name: str) -> int:
        """With which an attribute begins, or 0."""
        return next((int(found[0]) for value in self.values(name) if (found := _NUMBER.match(value))), 0)

    @property
    def direction(self) -> str:
        return next((name for name, _ in self.attributes if name in DIRECTIONS), "sendrecv")

    @property
    def host(self) -> IPv4Address | None:
        """None for a name, which is not looked up."""
        match self.connection.upper().split():
            case ["IN", "IP4", address]:
                try:
                    return IPv4Address(address.partition("/")[0])
                except AddressValueError:
                    return None
        raise UnusableSdp("No IPv4 Address For Audio")

    def payload_types(self, *names: str) -> dict[int, str]:
        """Those with one of these encodings, the peer's favourite first."""
        maps = [found for value in self.values("rtpmap") if (found := _RTPMAP.match(value))]
        # Some write G.722's true rate, though its clock runs at 8 kHz.
        clocked = [each for each in maps if each[3] in (None, "8000") or each[2].upper() == "G722"]
        encodings = CODECS | {int(each[1]): "" for each in maps} | {int(x[1]): x[2].upper() for x in clocked}
        listed = (int(each) for each in self.formats if _NUMBER.fullmatch(each))
        # RTCP's packet types would be taken for 64 to 95.
        return {n: encodings[n] for n in listed if encodings.get(n) in names and (n < 64 or 96 <= n < 128)}

    def keys(self) -> dict[str, SrtpKey]:
        """Those that we can use, by their tags. One with no MKI comes first, as more peers get it right."""
        found = (_key(value) for value in self.values("crypto"))
        return dict(sorted(filter(None, found), key=lambda tagged: tagged[1].mki_bytes > 0))


def parse(body: bytes) -> list[MediaSection]:
    session = section = MediaSection("", 0, "", [])
    sections = []
    for line in map(str.strip, re.split(r"[\r\n]+", body.decode("latin-1"))):
        if line.startswith("m="):
            if not (media := _MEDIA.fullmatch(line)) or int(media[2]) >= 1 << 16:
                raise UnusableSdp("Bad Media Line")
            sections.append(section := MediaSection(media[1], int(media[2]), media[3], media[4].split()))
            if len(sections) > MOST_SECTIONS:
                raise UnusableSdp("Too Many Streams")
        elif line.startswith("c="):
            section.connection = line[2:]
        elif line.startswith("a="):
            name, _, value = line[2:].partition(":")
            section.attributes.append((name.lower(), value.strip()))
    for section in sections:
        section.connection = section.connection or session.connection
        section.attributes += session.attributes
    return sections


def write(session: int, version: int, host: str, sections: list[MediaSection]) -> bytes:
    lines = ["v=0", f"o=- {session} {version} IN IP4 {host}", "s=-", f"c=IN IP4 {host}", "t=0 0"]
    for section in sections:
        lines.append(" ".join([f"m={section.kind}", str(section.port), section.profile, *section.formats]))
        lines += [f"a={name}:{value}" if value else f"a={name}" for name, value in section.attributes]
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def crypto(tag: str, key: SrtpKey) -> tuple[str, str]:
    """The attribute for a key of ours."""
    return "crypto", f"{tag} {key.suite} inline:{base64.b64encode(key.secret).decode()}"


def _key(value: str) -> tuple[str, SrtpKey] | None:
    if not (found := _CRYPTO.fullmatch(value)) or found[2] not in SUITES:
        return None
    # Any other parameter binds us, and one such as UNENCRYPTED_SRTP would leave the audio in the clear.
    if not all(each.startswith(("WSH=", "-")) for each in (found[5] or "").split()):
        return None
    try:
        key = SrtpKey(found[2], base64.b64decode(found[3] + "=="), int(found[4] or 0))
    except binascii.Error:
        return None
    fits = len(key.secret) == SUITES[key.suite].key_bytes and key.mki_bytes <= MOST_MKI_BYTES
    return (found[1], key) if fits else None
