"""What an LDAP or Active Directory entry says about a person, in a file or from a server."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from time import time

from dateutil import parser as dates

from namedial.db.errors import DirectoryError
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.questions import CONTACTS
from namedial.db.importing.readers.names import given_in, is_title
from namedial.db.importing.readers.reading import Place, SourceReading
from namedial.db.importing.readers.services import is_room, is_service
from namedial.db.listings.fields import is_flag, read_flag
from namedial.db.listings.numbers import Use, use_of

Entry = Mapping[str, Sequence[bytes]]  # by attribute name in lower case

# The attributes of each field, best first.
ATTRIBUTES: Mapping[str, tuple[str, ...]] = {
    "surname": ("sn", "surname"),
    "given": ("givenName", "gn"),
    "name": ("displayName", "cn"),
    "number": ("telephoneNumber", "ipPhone", "otherTelephone", "mobile", "otherMobile"),
    "labelled": ("mobile", "otherMobile", "pager", "otherPager", "homePhone"),  # whatever the main number is
    "title": ("personalTitle", "title"),
    "job_title": ("title",),
    "site": ("buildingName", "physicalDeliveryOfficeName"),
    "department": ("department", "ou", "departmentNumber"),
    "city": ("l", "localityName", "mozillaHomeLocalityName"),
    "hidden": ("msExchHideFromAddressLists", "nsAccountLock", "loginDisabled"),
    "nickname": ("mozillaNickname", "eduPersonNickname"),
    "key": ("objectGUID", "entryUUID", "nsUniqueId", "sAMAccountName", "uid"),
    "account": (
        "objectClass",
        "userAccountControl",
        "pwdAccountLockedTime",
        "accountExpires",
        "shadowExpire",
    ),
}

_NO_PEOPLE = re.compile(r"/(DC=(Domain|Forest)DnsZones|CN=Configuration),", re.IGNORECASE)  # every domain's
_LASTING_KEYS = ("objectGUID", "entryUUID", "nsUniqueId")
_CHOSEN_AS_MAIN = {Use.HOME: Use.OTHER, Use.PAGER: Use.UNLABELLED, Use.NEVER: Use.UNLABELLED}
_IF_MISSING = {
    "userAccountControl": "so these accounts may be disabled. The user who asks needs the right to read it",
    "accountExpires": "so these accounts may have expired. A global catalog (port 3268 or 3269) lacks it",
}
_ACCOUNT_DISABLED = 2  # a bit of userAccountControl
_EPOCH_TICKS = 116_444_736_000_000_000  # 1970, in Active Directory's tenths of a microsecond since 1601
_LOCKED_FOR_GOOD = "000001010000Z"  # any other time is a passing lockout after wrong passwords


def why_left_out(classes: Iterable[str], reading: SourceReading) -> str:
    """Empty for an entry that is to be listed."""
    names = {name.strip().lower() for name in classes} - {""}
    if "contact" not in names:
        return "" if _is_person(names) else "it is not a person"
    if reading.questions.offers(CONTACTS):
        return ""
    reading.remark("External contacts are left out. To list them, use", ImportOption("offer", CONTACTS))
    return "it is an external contact"


def _is_person(names: set[str]) -> bool:
    if any("computer" in name or "serviceaccount" in name for name in names):
        return False  # Active Directory's computers are of the class person too
    return not names or any(name.endswith("person") or name == "user" for name in names)


def is_disabled(account_control: str) -> bool:
    flags = account_control.strip()[:20]
    return flags.isdecimal() and bool(int(flags) & _ACCOUNT_DISABLED)


def has_expired(expiry: str) -> bool:
    """By `accountExpires`, where 0 means never, or by a date that is past whichever way it is read."""
    text = expiry.strip()[:40]
    if not text or text.isdecimal() or text.lower() in ("never", "nie"):
        return text.isdecimal() and 0 < int(text) < _EPOCH_TICKS + time() * 1e7
    try:
        orders = (False,) if text[:4].isdecimal() else (False, True)
        return all(dates.parse(text, dayfirst=each, ignoretz=True) < datetime.now() for each in orders)
    except (ValueError, OverflowError):
        raise DirectoryError(f"{text!r} is not a date.") from None


def remark_on_references(reading: SourceReading, urls: Sequence[str]) -> None:
    if others := [url[:200] for url in urls if not _NO_PEOPLE.search(url)]:
        reading.remark(
            f"People under {', '.join(others[:10])} are missing: the server refers to others for them. Give "
            "each child domain a source of its own."
        )


def add_entry(
    reading: SourceReading,
    place: Place,
    dn: str,
    entry: Entry,
    attributes: Mapping[str, Sequence[str]] = ATTRIBUTES,
    required: Sequence[str] = ("userAccountControl",),
) -> None:
    """An account of Active Directory that lacks one of `required` may be disabled without our seeing it."""

    def values(*names: str) -> list[str]:
        found = (value for name in names for value in entry.get(name.lower(), ()))
        return [text for value in found if (text := value.decode(errors="replace").strip())]

    def first(field: str) -> str:
        return next(iter(values(*attributes[field])), "")

    if reason := why_left_out(values("objectClass"), reading):
        reading.skip(place, first("name") or dn, reason)
        return
    hidden = (
        any(not is_flag(value) or read_flag(value) for value in values(*attributes["hidden"]))
        or any(map(is_disabled, values("userAccountControl")))
        or _LOCKED_FOR_GOOD in values("pwdAccountLockedTime")
        or any(each.isdecimal() and has_expired(each) for each in values("accountExpires"))
        or any(each.isdecimal() and 0 < float(each) < time() / 86_400 for each in values("shadowExpire"))
    )
    is_account = "user" in map(str.lower, values("objectClass")) and (
        first("surname") or values(*attributes["number"])
    )
    for name in required if is_account else ():
        if not hidden and not values(name):
            who = first("name") or first("surname")
            hidden = reading.hides(place, who, f"no {name}", f"{name} is not shown, {_IF_MISSING[name]}")
    main = attributes["number"]
    numbers = [
        (_CHOSEN_AS_MAIN.get(use, use) if name in main else use, text, name in main)
        for name in dict.fromkeys((*main, *attributes["labelled"]))
        for use in [use_of(name)]
        for text in values(name)
    ]
    # A bare departmentNumber is a cost centre, which no caller asks for.
    department = next((each for each in values(*attributes["department"]) if not each.isdigit()), "")
    key = next(
        (entry[name.lower()][0][:64].hex() for name in attributes["key"] if entry.get(name.lower())), ""
    )
    title = next(filter(is_title, values(*attributes["title"])), "")
    others = {"nicknames": values(*attributes["nickname"]), "aliases": values(*attributes["surname"])[1:]}
    rooms = [each for each in values("physicalDeliveryOfficeName") if is_room(each)]
    is_chosen = attributes["site"] != ATTRIBUTES["site"]
    site = next((each for each in values(*attributes["site"]) if is_chosen or each not in rooms), "")
    job = next((each for each in values(*attributes["job_title"]) if not is_title(each)), "")
    texts = {"title": title, "job_title": job, "site": site}
    details = {name: value for name, value in (others | texts).items() if value}
    reading.has_lasting_keys |= any(name.lower() in entry for name in _LASTING_KEYS)
    rest = (numbers, department, first("city"), hidden, key, details)
    if first("surname"):
        # The class person requires cn and sn only, so the given name may be only in the whole name.
        reading.add(
            place, first("surname"), first("given") or given_in(first("name"), first("surname")), *rest
        )
    elif numbers and (" " in first("name") or is_service(first("name"))):
        reading.add_named(place, first("name"), *rest)
    else:
        reading.skip(place, first("name") or dn, "it has no surname")
