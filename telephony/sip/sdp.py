"""Cut a session description down to what pjsua2 needs to agree on our audio."""

import re

from namedial.telephony.sip.setup import CODECS, SRTP_SUITES

MOST_STREAMS = 16  # pjmedia's limit

_STATIC_TYPES = {"0": "pcmu", "8": "pcma", "9": "g722"}
_ENCODINGS = {codec.partition("/")[0].lower() for codec in CODECS} | {"telephone-event"}
_ATTRIBUTES = {"sendrecv", "sendonly", "recvonly", "inactive", "ptime", "maxptime", "rtcp", "rtcp-mux", "mid"}


def trimmed(body: bytes) -> bytes:
    """Every stream keeps its place, as the answer must list them all. Those that are not audio are closed."""
    sections: list[list[str]] = [[]]
    for line in re.split(r"[\r\n]+", body.decode("latin-1").strip()):
        if line.startswith("m="):
            sections.append([])
        sections[-1].append(line.strip())
    lines = ["s=-" if line[:2] == "s=" else line for line in sections[0] if _is_needed(line, "vosct")]
    for section in sections[1 : 1 + MOST_STREAMS]:
        lines += _stream(section[0].split(), section[1:])
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def _stream(words: list[str], lines: list[str]) -> list[str]:
    head, types = words[:3], words[3:]
    if head[0] != "m=audio" or not types:
        return [" ".join([head[0], "0", *words[2:4]]), *(line for line in lines if line[:2] == "c=")]
    maps = (re.match(r"a=rtpmap:(\d+)\s+([\w-]+)", line) for line in lines)
    encodings = _STATIC_TYPES | {found[1]: found[2].lower() for found in maps if found}
    # With none of ours, one is left for pjsua2 to refuse.
    ours = [each for each in dict.fromkeys(types) if encodings.get(each) in _ENCODINGS] or types[:1]
    described = tuple(f"a={name}:{each} " for name in ("rtpmap", "fmtp") for each in ours)
    kept = (line for line in lines if line.startswith(described) or _is_needed(line, "c") or _is_key(line))
    return [" ".join([*head, *ours]), *dict.fromkeys(kept)]


def _is_needed(line: str, kinds: str) -> bool:
    kind, _, value = line.partition("=")
    return value.partition(":")[0] in _ATTRIBUTES if kind == "a" else len(kind) == 1 and kind in kinds


def _is_key(line: str) -> bool:
    return line.startswith("a=crypto:") and any(word in SRTP_SUITES for word in line.split()[1:2])
