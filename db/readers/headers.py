"""What a column's header means, in English or German."""

import re
from functools import lru_cache
from typing import NamedTuple

from namedial.db.folding import fold
from namedial.db.numbers import Kind, kind_of

LONGEST_HEADER = 80
LAST_RESORT = Kind.NEVER + 1  # the rank of "Number", which may be a staff number

# For each role, patterns from the best down. They match a whole header, folded and without spaces.
_ROLES = {
    "surname": (
        r"(employee|staff|contact|user|legal|directory)?(surnames?|lastnames?|familyname)"
        r"|nachnamen?|familienname|zuname|sn|lname|namelast",
        r"last|family",
    ),
    "given": (
        r"(employee|staff|contact|user|legal|directory)?(firstnames?|givennames?|forenames?)"
        r"|given|vornamen?|fname|christianname|namefirst",
        r"first|rufname",
    ),
    "reversed_name": (
        r"(name)?(name|surname|last|lastname|nachname|familienname)(und|and)?"
        r"(vorname|first|firstname|givenname|forename)",
    ),
    "name": (
        r"(full|display|contact|employee|staff|complete|directory)name|directoryfullname|anzeigename"
        r"|(vollst(a|ae)ndiger|voller|angezeigter|mitarbeiter)name|vor(name)?(und)?(nach|zu)?name|vorundzuname"
        r"|first(name)?(and)?(lastname|last|surname)",
        r"names?|namen",
        r"cn|commonname|fn|person|employee|contact|staffmember|mitarbeiter(in|innen)?|ansprechpartner(in)?"
        r"|kontakt|teilnehmer(in)?|(effective)?calleridname",
    ),
    "department": (
        r"(organi[sz]ation1?)?(department|dept)(name)?|abteilung|abt|abteilungsname",
        r"division|bereich|fachbereich|referat|organisationseinheit|organi[sz]ationalunit|dienststelle",
    ),
    "city": (
        r"(business|work|office)(address)?(city|town)|city(business|work)"
        r"|(ort|stadt)(gesch(a|ae)ftlich|dienstlich)|dienst(lich)?(ort|stadt)|arbeitsort",
        r"city|town|citytown|towncity|ort|stadt|locality|l|gemeinde",
        r"homecity|cityhome|(ort|stadt)privat|privat(ort|stadt)|wohnort",
        r"othercity|weitererort",
    ),
    "hidden": (
        r"hidden|hide|unlisted|exdirectory|hidefromdir(ectory)?|(account|is)?disabled|deaktiviert|inactive"
        r"|inaktiv|versteckt|verborgen|ausgeblendet|gesperrt|suspended|msexchhidefromaddresslists"
        r"|hiddenfromaddresslistsenabled|blockcredential",
    ),
    "enabled": (r"(account|is)?(enabled|active)|aktiv|aktiviert|(directory)?visible|sichtbar|listed",),
    "status": (r"(account|employee|employment)?status",),
    "account_control": (r"useraccountcontrol",),
    "object_class": (r"objectclass",),
    "mailbox_options": (r"voicemailoptions",),
    "key": (
        r"objectguid|entryuuid|objectid|uuid|guid",
        r"(employee|staff|personnel)(id|no|number)|personal(nummer|nr)|persnr|mitarbeiter(nummer|nr)",
        r"samaccountname|userprincipalname|uid|id",
    ),
    "weight": (r"count|weight|frequency|anzahl|h(a|ae)ufigkeit|gewicht",),
    "aliases": (r"aliases|(maiden|former|birth|previous)(sur)?name|geburtsname|m(a|ae)dchenname",),
    "nicknames": (r"nicknames?|preferredname|knownas|spitzname",),
    "surname_pronunciation": (
        r"surnamepronunciation|phoneticlastname|familynameyomi|pronunciation|aussprache",
    ),
    "given_pronunciation": (r"givenpronunciation|phoneticfirstname|givennameyomi",),
    "announce": (r"announce",),
    "public": (r"public",),
    "service": (r"isservice",),
}
_PATTERNS = [
    (role, rank, re.compile(each)) for role, ranks in _ROLES.items() for rank, each in enumerate(ranks)
]
_PHONE = re.compile(
    r"phone|telefon|fernsprech|rufn(umme)?r|durchwahl|direktwahl|nebenstelle|\b(tel|telnr|telno|fon|ext|extn|extension|dw"
    r"|nst|ddi|did|mobile?|cell|cellular|handy|apparat|isdn|callback)\b|(mobil|handy)(funk)?(nummer|nr)|mobilfunk"
    r"|\b(direct|work|business|office|desk|contact|home|internal|interne) (dial|line|number|nummer|no)\b"
    r"|^(work|business|direct|dienstlich|geschae?ftlich|intern|landline|festnetz|sip|sip (uri|address))$"
)
_NOT_PHONE = re.compile(
    r"phonetic|\b(type|typ|label|model|modell|mac|id|pin|serial|address|adresse|attribute|carrier|provider"
    r"|list|directory|cid|code|prefix|visible|imei)\b|book|liste|verzeichnis|buch|vorwahl"
)
_GOOGLE = re.compile(r"(phone|address) (\d+) (value|city|type|label)")


class Header(NamedTuple):
    role: str
    rank: int = 0  # among the columns of that role; lower is better
    group: str = ""  # Google's "Phone 1" ties a value to the column that holds its label


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header | None:
    if len(text) > LONGEST_HEADER or re.search(r"[;|\t]", text.strip()):
        return None  # a title, or a row that was split at the wrong separator
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text))
    if google := _GOOGLE.fullmatch(words):
        role = {"value": "number", "city": "city"}.get(google[3], "label")
        return Header(role, Kind.UNLABELLED, google[1] + google[2])
    if header := _by_pattern(words):
        return header
    if _PHONE.search(words) and (not _NOT_PHONE.search(words) or words == "sip address"):
        return Header("number", kind_of(words))
    if words in ("number", "nummer"):
        return Header("number", LAST_RESORT)
    # "Last name (required)", "Nachname / Surname"
    parts = [_by_pattern(fold(part)) for part in re.sub(r"\(.*?\)|\[.*?\]", "", text).split("/")]
    aside = re.search(r"phonet|yomi|manager|assist|spouse|partner", words)
    return parts[0] if all(parts) and not aside else None


def _by_pattern(words: str) -> Header | None:
    compact = words.replace(" ", "")
    return next((Header(role, rank) for role, rank, pattern in _PATTERNS if pattern.fullmatch(compact)), None)
