"""The words by which a source says, or may be saying, that someone is not to be listed."""

import re
from enum import Enum, auto

from namedial.db.folding import fold

# A status that hides, by how it begins: "Suspended by admin", "Terminated - voluntary".
GONE = re.compile(
    r"\s*(disabled|inactive|hidden|suspended|terminated|left|leaver|resigned|retired|deceased|deleted|archived"
    r"|blocked|former|expired|deactivated|deprovisioned|unlisted|guest|inaktiv|deaktiviert|gesperrt"
    r"|ausge(schied|tret)en)\b",
    re.IGNORECASE,
)
PRESENT = re.compile(
    r"\s*(active|enabled|current|employed|present|member|employee|staff|faculty|permanent|temporary|regular"
    r"|(full|part)[ -]?time|contractor|ok|public|normal|visible|listed|(un)?registered|online|offline"
    r"|available|aktiv(iert)?|(voll|teil)zeit|öffentlich|sichtbar|none|n/a|-*)\s*",
    re.IGNORECASE,
)
_PHRASE = re.compile(
    r"\b(?:(?:do not|don['’]t|not to be|never) "
    r"(?:list|publish|give|share|disclose|release|transfer|put through)"
    r"|not for (?:publication|the directory)|ex[ -]?directory|unlisted|opted out|has left"
    r"|no longer (?:works|here)"
    r"|nicht (?:veröffentlichen|weitergeben|herausgeben|durchstellen)|keine auskunft|auskunftssperre"
    r"|ausgeschieden)|(?:^|(?<=[(\[]))(?:left|leaver|retired|former|deceased|private|confidential|hidden"
    r"|inactive|disabled|vertraulich)(?=[)\]]|[ \d./-]*(?:$|[)\]]))"
)
_HIDES = re.compile(
    r"\b(hid(e|den)|confidential|suppress|withh[eo]ld|ferpa|opt(ed)? ?out|unlisted|privacy|restricted"
    r"|protected|exclude|sensitiv|private$|private (listing|entry|number|flag)|deleted|disabled"
    r"|inactive|departed|leaver|left$|(leaving|termination|exit|separation|end) date"
    r"|date (left|of leaving)|terminated|last day|contract end"
    r"|geheim|vertraulich|verborgen|ausblenden|austritt)|sperr(e|vermerk)"
)
_SHOWS = re.compile(
    r"\b(publish|publicly|visib|show\b|include in|listed|directory( listing)?$"
    r"|phone ?book$|consent|opt(ed)? ?in|(currently|still|is) (active|employed)|employed$|current$"
    r"|veroe?ffentlich|oe?ffentlich$|sichtbar|anzeigen$|telefonbuch$|einwilligung)"
)
_NEGATION = re.compile(r"\b(not|no|non|dont|never|nicht|keine?)\b")
# What else a program may hide, show or switch off.
_OTHER_MATTER = re.compile(
    r"caller ?id|cid|voice ?mail|\bvm|record|rules|mail|fax|photo|picture|address$|birthday"
    r"|password|secret|token|\bpin\b"
    r"|presence|mobile|cell|queue|meeting|forward|findme|follow|group|calendar|home|\bby\b|\bas$|price|wait"
    r"|distribution|access|\bblf|\bdnd|\bid$|\bfw"
)


class Polarity(Enum):
    """What a yes means under a header."""

    HIDES = auto()
    SHOWS = auto()


def polarity_of(header: str) -> Polarity | None:
    """For a header that is not known, but may say who is to be hidden: "Keep private?", "Publish"."""
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header[:80]))
    hides = _HIDES.search(words)
    if not (hides or _SHOWS.search(words)) or _OTHER_MATTER.search(words):
        return None
    is_consent = "consent" in words
    return (
        Polarity.HIDES if bool(hides and not is_consent) != bool(_NEGATION.search(words)) else Polarity.SHOWS
    )


def withholding_phrase(text: str) -> str:
    """The words of a remark that may mean that its entry is not for callers."""
    found = _PHRASE.search(text[:2000].strip().lower())
    return found[0] if found else ""
