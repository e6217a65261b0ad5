"""A caller's SRTP, with the keys in the SDP (SDES, RFC 4568)."""

import base64
import re
import secrets

from pylibsrtp import Error, Policy, Session

SUITE = "AES_CM_128_HMAC_SHA1_80"
KEY_BYTES = 30  # with its salt

_THEIR_KEY = re.compile(rf"a=crypto:1 {SUITE} inline:([A-Za-z0-9+/]{{40}})".encode())


class Srtp:
    def __init__(self) -> None:
        key = secrets.token_bytes(KEY_BYTES)
        self.offer = f"a=crypto:1 {SUITE} inline:{base64.b64encode(key).decode()}"
        self._sending = Session(Policy(key, ssrc_type=Policy.SSRC_ANY_OUTBOUND))
        self._receiving: Session | None = None

    def accept(self, answer: bytes) -> bool:
        """Whether that SDP holds the other side's key."""
        if found := _THEIR_KEY.search(answer):
            self._receiving = Session(Policy(base64.b64decode(found[1]), ssrc_type=Policy.SSRC_ANY_INBOUND))
        return found is not None

    def protect(self, packet: bytes) -> bytes:
        return self._sending.protect(packet)

    def unprotect(self, packet: bytes) -> bytes:
        """Nothing for a packet that is not theirs."""
        try:
            return self._receiving.unprotect(packet) if self._receiving else b""
        except (Error, ValueError):
            return b""
