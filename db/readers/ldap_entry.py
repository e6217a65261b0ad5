"""What an LDAP or Active Directory entry says about a person, in a file or from a server."""

from collections.abc import Iterable, Mapping, Sequence

from namedial.db.readers.names import given_in
from namedial.db.readers.reading import Place, Reading

Entry = Mapping[str, Sequence[bytes]]  # by attribute name in lower case

# The attributes of each field, best first.
ATTRIBUTES: Mapping[str, tuple[str, ...]] = {
    "surname": ("sn", "surname"),
    "given": ("givenName", "gn"),
    "name": ("displayName", "cn"),
    "number": ("telephoneNumber", "ipPhone", "otherTelephone", "mobile", "otherMobile", "homePhone"),
    "department": ("department", "ou", "departmentNumber"),
    "city": ("l", "localityName", "mozillaHomeLocalityName"),
    "hidden": ("msExchHideFromAddressLists", "nsAccountLock", "loginDisabled"),
    "nickname": ("mozillaNickname", "eduPersonNickname"),
    "key": ("objectGUID", "entryUUID", "nsUniqueId", "sAMAccountName", "uid"),
    "account": ("objectClass", "userAccountControl", "pwdAccountLockedTime"),
}

_ACCOUNT_DISABLED = 2  # a bit of userAccountControl
_LOCKED_FOR_GOOD = "000001010000Z"  # any other time is a passing lockout after wrong passwords


def is_person(classes: Iterable[str]) -> bool:
    names = {name.strip().lower() for name in classes} - {""}
    if any("computer" in name or "serviceaccount" in name for name in names):
        return False  # Active Directory's computers are of the class person too
    return not names or any(name.endswith("person") or name in ("user", "contact") for name in names)


def is_disabled(account_control: str) -> bool:
    flags = account_control.strip()[:20]
    return flags.isdecimal() and bool(int(flags) & _ACCOUNT_DISABLED)


def add_entry(
    reading: Reading,
    place: Place,
    dn: str,
    entry: Entry,
    attributes: Mapping[str, Sequence[str]] = ATTRIBUTES,
) -> None:
    def values(*names: str) -> list[str]:
        found = (value for name in names for value in entry.get(name.lower(), ()))
        return [text for value in found if (text := value.decode(errors="replace").strip())]

    def first(field: str) -> str:
        return next(iter(values(*attributes[field])), "")

    if not is_person(values("objectClass")):
        reading.skip(place, first("name") or dn, "it is not a person")
        return
    hidden = (
        any(value.lower() in ("true", "yes", "1") for value in values(*attributes["hidden"]))
        or any(map(is_disabled, values("userAccountControl")))
        or _LOCKED_FOR_GOOD in values("pwdAccountLockedTime")
    )
    numbers = values(*attributes["number"])
    # A bare departmentNumber is a cost centre, which no caller asks for.
    department = next((each for each in values(*attributes["department"]) if not each.isdigit()), "")
    key = next(
        (entry[name.lower()][0][:64].hex() for name in attributes["key"] if entry.get(name.lower())), ""
    )
    details = {"nicknames": [first("nickname")]} if first("nickname") else None
    rest = (numbers, department, first("city"), hidden, key, details)
    if first("surname"):
        # The class person requires cn and sn only, so the given name may be only in the whole name.
        reading.add(
            place, first("surname"), first("given") or given_in(first("name"), first("surname")), *rest
        )
    elif len(first("name").split()) > 1 and numbers:
        reading.add_named(place, first("name"), *rest)
    else:
        reading.skip(place, first("name") or dn, "it has no surname")
