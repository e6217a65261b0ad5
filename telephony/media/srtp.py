"""One direction of SRTP (RFC 3711), by libsrtp."""

from collections.abc import Callable

from pylibsrtp import Error, Policy, Session

from namedial.telephony.media.agreement import SUITES, SrtpKey

_PROFILES = {
    "AES_CM_128_HMAC_SHA1_80": Policy.SRTP_PROFILE_AES128_CM_SHA1_80,
    "AES_CM_128_HMAC_SHA1_32": Policy.SRTP_PROFILE_AES128_CM_SHA1_32,
    "AEAD_AES_128_GCM": Policy.SRTP_PROFILE_AEAD_AES_128_GCM,
    "AEAD_AES_256_GCM": Policy.SRTP_PROFILE_AEAD_AES_256_GCM,
}


def encrypter(key: SrtpKey) -> Session:
    return _session(key, Policy.SSRC_ANY_OUTBOUND)


class Decrypter:
    """A packet that is forged, damaged or replayed comes out empty."""

    def __init__(self, key: SrtpKey) -> None:
        self._session = _session(key, Policy.SSRC_ANY_INBOUND)
        self._suite, self._mki_bytes = SUITES[key.suite], key.mki_bytes

    def rtp(self, data: bytes) -> bytes:
        return self._open(self._session.unprotect, data, self._suite.tag_bytes)

    def rtcp(self, data: bytes) -> bytes:
        return self._open(self._session.unprotect_rtcp, data, self._suite.rtcp_tag_bytes)

    def _open(self, unprotect: Callable[[bytes], bytes], data: bytes, tag_bytes: int) -> bytes:
        if self._mki_bytes:  # pylibsrtp knows no MKI. It names our only key, and the tag does not cover it.
            tag = max(0, len(data) - tag_bytes)
            data = data[: max(0, tag - self._mki_bytes)] + data[tag:]
        try:
            return unprotect(data)
        except (Error, ValueError):
            return b""


def _session(key: SrtpKey, direction: int) -> Session:
    return Session(Policy(key.secret, ssrc_type=direction, srtp_profile=_PROFILES[key.suite]))
