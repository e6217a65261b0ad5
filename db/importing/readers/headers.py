"""What a column's header means, in English or German."""

import re
from functools import lru_cache
from typing import NamedTuple

from namedial.db.folding import fold
from namedial.db.listings.numbers import Use, use_of

LONGEST_HEADER = 80

_BOOK = r"(the)?(company|global)?(dir|directory|phonebook|phbk|address(lists?|book)|gal)"

# For each role, patterns from the best down. They match a whole header, folded and without spaces.
_ROLES = {
    "surname": (
        r"(employee|staff|contact|user|legal|directory)?(surnames?|lastnames?|familyname)"
        r"|nachnamen?|familienname|zuname|sn|lname|name(last|familyname)",
        r"last|family",
    ),
    "given": (
        r"(employee|staff|contact|user|legal|directory)?(firstnames?|givennames?|forenames?)"
        r"|given|vornamen?|fname|christianname|name(first|givenname)",
        r"first|rufname",
    ),
    "reversed_name": (
        r"(name)?(name|surname|last|lastname|nachname|familienname)(und|and)?"
        r"(vorname|first|firstname|givenname|forename)",
    ),
    "name": (
        r"(full|display|contact|employee|staff|complete|directory)name|(directory|name)fullname|anzeigename"
        r"|(vollst(a|ae)ndiger|voller|angezeigter|mitarbeiter)name|vor(name)?(und)?(nach|zu)?name|vorundzuname"
        r"|first(name)?(and)?(lastname|last|surname)",
        r"names?|namen",
        r"cn|commonname|fn|person|employee|contact|staffmember|mitarbeiter(in|innen)?|ansprechpartner(in)?"
        r"|kontakt|teilnehmer(in)?|(effective)?calleridname",
    ),
    "department": (
        r"(organi[sz]ations?[01]?|user)?(department|dept)(name)?|abteilung|abt|abteilungsname",
        r"division|bereich|fachbereich|referat|organisationseinheit|organi[sz]ationalunit|dienststelle",
    ),
    "city": (
        r"(business|work|office)(address)?(city|town)|city(business|work)"
        r"|(ort|stadt)(gesch(a|ae)ftlich|dienstlich)|dienst(lich)?(ort|stadt)|arbeitsort",
        r"city|town|citytown|towncity|ort|stadt|locality|l|gemeinde",
        r"homecity|cityhome|(ort|stadt)privat|privat(ort|stadt)|wohnort",
        r"othercity|weitererort",
    ),
    "site": (
        r"(work|office)?(site|campus)(name)?|standort|niederlassung|branch",
        r"(work)?location|building(name)?|gebaude",
    ),
    "office": (r"office(location)?|physicaldeliveryofficename|buildingid|bue?ro",),  # a site, or a room
    "title": (
        r"titel|honorific(prefix)?|(name)?prefix|personaltitle|akad(emischer)?(grad|titel)",
        r"title",
        r"salutation|anrede",
    ),
    "job_title": (
        r"(organi[sz]ations?[01]?|job|position|business|working|post|employee)title|berufsbezeichnung|stellenbezeichnung",
        r"(job)?(role|position|function)|designation|funktion|titleposition|positiontitle|special(i?ty|ism)|fachgebiet",
        r"profession|occupation|beruf|tae?tigkeit",
    ),
    "hidden": (
        r"(account|is|user)?(hidden|disabled|inactive|suspended|archived|confidential|unlisted|blocked)|hide"
        rf"|(msexch)?(hide|hidden|exclude|donotshow|dontshow)(ext|extension|user)?(in|from){_BOOK}(enabled)?"
        r"|exdirectory|(donot|dont)(list|publish)|block(credential|signin)|signinblocked|directoryoptout"
        r"|disable(this)?(extension|user|account)|anmeld(ung|einformationen)blockieren"
        r"|deaktiviert|inaktiv|versteckt|verborgen|ausgeblendet|gesperrt|vertraulich|nichtimtelefonbuch",
    ),
    "enabled": (
        r"(account|is)?(enabled|active)|aktiv|aktiviert|(directory)?visible|sichtbar|listed|imtelefonbuch"
        rf"|(show|include|list|listed|publish|visible)?(user|ext|extension)?in{_BOOK}",
    ),
    "status": (r"(account|employee|employment|user|new|signin)?status",),
    "account_kind": (r"usertype",),
    "remarks": (r"notes?|comments?|remarks?|description|notiz(en)?|(be|an)merkung(en)?|kommentar|hinweise?",),
    "expiry": (r"accountexpires|accountexpirationdate|deleteddatetime|softdeletiontimestamp",),
    "account_control": (r"useraccountcontrol",),
    "object_class": (r"objectclass",),
    "mailbox_options": (r"voicemailoptions",),
    "key": (
        r"objectguid|entryuuid|objectid|uuid|guid",
        r"(employee|emp|staff|personnel|worker|person|payroll)(id|no|num|number)|personal(nummer|nr|no)|persnr|mitarbeiter(nummer|nr)",
        r"samaccountname|userprincipalname|uid|id",
    ),
    "bare_number": (r"number|nummer", r"(office|desk|bue?ro)(number|nummer|no|nr)"),  # perhaps of a room
    "pbx": (r"authid|sipid|outboundcallerid",),  # 3CX's, where "Number" is the extension
    "weight": (r"count|weight|frequency|anzahl|h(a|ae)ufigkeit|gewicht",),
    "aliases": (
        r"aliases|alsoknownas|othernames|(maiden|former|birth|previous)(sur)?name|geburtsname|mae?dchenname",
    ),
    "nicknames": (r"nicknames?|preferredname|knownas|spitzname",),
    "surname_pronunciation": (
        r"surnamepronunciation|phoneticlastname|familynameyomi|pronunciation|aussprache",
    ),
    "given_pronunciation": (r"givenpronunciation|phoneticfirstname|givennameyomi",),
    "announce": (r"announce|directoryextenvisible",),
    "accept_by_key": (r"acceptbykey",),
    "examples": (r"examples|examplesentences|whatcallerssay",),
    "public": (r"public",),
    "service": (r"is(a)?(service|department|dept)|istabteilung",),
    "kind": (
        r"(entry|listing|record|contact|extension|recipient)?(type|kind)(details)?|typ|art|category|kategorie",
    ),
    "message": (r"message|ansage",),
    "hours": (r"(opening|open|office)?hours|(o|oe)ffnungszeiten|sprechzeiten",),
    "closed_number": (r"(closed|afterhours|outofhours)(number|phone|extension)",),
    "closed_message": (r"(closed|afterhours|outofhours)message",),
}
_PATTERNS = [
    (role, rank, re.compile(each)) for role, ranks in _ROLES.items() for rank, each in enumerate(ranks)
]
# A number's header is made of these words and no others, unlike "DontShowExtInPHBK" or "Recovery Phone".
_PHONE_WORD = (
    r"(?:tele)?phones?|telefono?|fernsprecher|tel|fon|rufn(?:umme)?r|durchwahl|direktwahl|nebenstelle|apparat"
    r"|extension|extn(?![oru])|ext|dw|nst|ddi|did|intercom|mobile|mobil(?:funk)?|mob|cellular|cell|handy|isdn|callback|voip|dect|sip"
    r"|landline|festnetz|pager|beeper|bleep|pieps?er|lineuri"
)
_KIND_WORD = (
    r"business|work|office|desk|direct|internal|interner?|intern|external|extern|contact|directory|home|private?"
    r"|personal|other|dienst(?:lich(?:es?)?)?|geschae?ftlich|bue?ro|arbeit"
)
_FURTHER_WORD = (
    r"number|nummer|nr|no|num|dial|line|primary|secondary|second|main|company|employee|staff|user|ip|uri"
    r"|address|alternate|alternative|alt|car|radio|auto|haupt|firma|zentrale|weiteres?|sonstiges?|or|and|\d"
    r"|day(?:time)?|campus|ward|duty|soft|smart|teams|pbx|local|public|voicemail|residence"
)
_ANY_WORD = f"(?>{_KIND_WORD}|{_PHONE_WORD}|{_FURTHER_WORD})"
_PHONE = re.compile(
    rf"{_ANY_WORD}*(?>{_PHONE_WORD}){_ANY_WORD}*|(?:{_KIND_WORD})(?:dial|line|number|nummer|no|nr)\d?"
    r"|(?:work|business|direct|home|other|dienstlich|geschae?ftlich|intern|internal|private?)\d?"
)
_INSTRUCTION = re.compile(r"\b(required|optional|pflichtfeld|(read|upload) only|must be .*|e164( format)?)\b")
_SHORT_KIND = re.compile(r"(.+) ([whormcf]|off|res|mob)")  # "Tel (H)"
_KINDS = {"w": Use.BUSINESS, "o": Use.BUSINESS, "h": Use.HOME, "r": Use.HOME}
_KINDS |= dict.fromkeys("mc", Use.MOBILE)
_GOOGLE = re.compile(r"(phone|address)s? ?(\d+) ?(value|city|type|label)")


class Header(NamedTuple):
    role: str
    rank: int = 0  # among the columns of that role; lower is better
    group: str = ""  # Google's "Phone 1" ties a value to the column that holds its label


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header | None:
    if len(text) > LONGEST_HEADER or re.search(r"[;|\t]", text.strip()):
        return None  # a title, or a row that was split at the wrong separator
    words = _INSTRUCTION.sub("", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text))).strip()
    if google := _GOOGLE.fullmatch(words):
        role = {"value": "number", "city": "city"}.get(google[3], "label")
        return Header(role, Use.UNLABELLED, google[1] + google[2])
    if header := _by_pattern(words):
        return header
    if _PHONE.fullmatch(words.replace(" ", "")):
        return Header("number", use_of(words))
    if (short := _SHORT_KIND.fullmatch(words)) and _PHONE.fullmatch(short[1].replace(" ", "")):
        return None if short[2] == "f" else Header("number", _KINDS[short[2][0]])
    # "Last name (legal)", "Nachname / Surname"
    text = re.sub(r" Required$", "", text)
    parts = [_by_pattern(fold(part)) for part in re.sub(r"\(.*?\)|\[.*?\]", "", text).split("/")]
    aside = re.search(r"phonet|yomi|manager|assist|spouse|partner", words)
    return parts[0] if all(parts) and not aside else None


def _by_pattern(words: str) -> Header | None:
    compact = words.replace(" ", "")
    return next((Header(role, rank) for role, rank, pattern in _PATTERNS if pattern.fullmatch(compact)), None)
