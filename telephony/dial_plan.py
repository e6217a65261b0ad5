"""From a number of the directory to the SIP URI that the PBX dials."""

import re
from urllib.parse import quote

import phonenumbers

from namedial.telephony.settings import DialPlan

_NUMBER = re.compile(r"[A-Za-z0-9+*#._-]{1,64}")
# No "?": headers in a URI, such as Replaces, would ride along in the REFER.
_URI = re.compile(
    r"sips?:([\w+*%.!~'=-]{1,128}@)?[A-Za-z0-9.-]{1,253}(:\d{1,5})?(;[\w=.-]{1,64}){0,8}", re.ASCII
)


def destination(number: str, plan: DialPlan, domain: str) -> str | None:
    """The URI for a number or a `sip:` URI, or None if it may not be dialled. `domain` is the PBX's."""
    dialled = as_dialled(number, plan)
    if dialled and _NUMBER.fullmatch(dialled):
        return f"sip:{quote(dialled, safe='+*')}@{plan.domain or domain}"
    return dialled


def as_dialled(number: str, plan: DialPlan) -> str | None:
    """The number or URI that the PBX is asked for, or None if it may not be dialled."""
    dialled = number.strip()
    if not _URI.fullmatch(dialled):
        dialled = _in_format(re.sub(r"[ ()/]", "", dialled), plan)
    for rule in plan.rules:
        if match := rule.match.fullmatch(dialled):
            dialled = match.expand(rule.dial)
            break
    if plan.allowed is not None and not any(pattern.fullmatch(dialled) for pattern in plan.allowed):
        return None
    return dialled if _NUMBER.fullmatch(dialled) or _URI.fullmatch(dialled) else None


def _in_format(number: str, plan: DialPlan) -> str:
    """Extensions, and whatever else is no public number, stay as they are."""
    if plan.region is None or not re.fullmatch(r"\+?[0-9.-]+", number):
        return number
    try:
        parsed = phonenumbers.parse(number, plan.region)
    except phonenumbers.NumberParseException:
        return number
    # Where numbers vary in length, as in Germany, an extension can pass for one: it lacks the trunk prefix.
    if not phonenumbers.is_valid_number(parsed) or _digits(number) not in _written_forms(parsed, plan.region):
        return number
    if plan.format == "e164":
        return phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
    return _digits(phonenumbers.format_out_of_country_calling_number(parsed, plan.region))


def _written_forms(parsed: phonenumbers.PhoneNumber, region: str) -> set[str]:
    formats = (phonenumbers.PhoneNumberFormat.E164, phonenumbers.PhoneNumberFormat.NATIONAL)
    international, national = (_digits(phonenumbers.format_number(parsed, each)) for each in formats)
    from_region = _digits(phonenumbers.format_out_of_country_calling_number(parsed, region))
    return {international, national, from_region, "00" + international}


def _digits(text: str) -> str:
    return re.sub(r"[^0-9]", "", text)
