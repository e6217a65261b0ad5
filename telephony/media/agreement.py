"""What an offer and its answer have settled about one stream. The server sends it to the media process."""

from typing import NamedTuple

Address = tuple[str, int]

CODECS = {0: "PCMU", 8: "PCMA", 9: "G722"}  # by their static payload types, in the order that we offer


class Suite(NamedTuple):
    key_bytes: int  # with the salt
    tag_bytes: int  # that follow an MKI in an RTP packet
    rtcp_tag_bytes: int


SUITES = {
    "AES_CM_128_HMAC_SHA1_80": Suite(30, 10, 10),
    "AES_CM_128_HMAC_SHA1_32": Suite(30, 4, 10),
    "AEAD_AES_128_GCM": Suite(28, 0, 0),
    "AEAD_AES_256_GCM": Suite(44, 0, 0),
}


class SrtpKey(NamedTuple):
    suite: str
    secret: bytes
    mki_bytes: int = 0  # of the key's index, which each packet then carries

    def __repr__(self) -> str:
        return f"SrtpKey({self.suite})"


class Agreement(NamedTuple):
    address: Address  # in the peer's SDP
    rtcp_address: Address  # the same, if RTCP shares RTP's port
    peer: str  # the host that the SIP came from
    codecs: dict[int, str]  # by payload type. We send the first, and take any.
    event_types: tuple[int, ...] = ()  # of RFC 4733. Likewise.
    packet_ms: int = 20
    sends: bool = True  # the peer wants audio from us
    held: bool = False
    our_key: SrtpKey | None = None
    their_key: SrtpKey | None = None
