"""Who calls, whether they are inside, and what they dialled, from the headers of their INVITE."""

import re
from ipaddress import IPv4Address

from namedial.telephony.line import Caller
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.contact import OWN_AGENT
from namedial.telephony.sip.message import Message, addresses_in, name_of, parameter_of, uri_of, user_of

ANONYMOUS = "anonymous"
MOST_NAME_CHARACTERS = 64
MOST_DIALLED = 16  # numbers that one call has been forwarded by


def caller_of(invite: Message, source: str, settings: SipSettings) -> Caller:
    """A withheld number decides whether the caller is inside, and goes no further."""
    identities = _identities(invite)
    number = next(filter(None, map(_number, identities)), "")
    name = next(filter(None, map(name_of, identities)), "")
    withheld = _is_withheld(invite)
    dialled, *dialled_before = _dialled(invite)
    return Caller(
        invite.call_id,
        ANONYMOUS if withheld else number,
        dialled,
        source,
        outside=not _is_inside(number, source, settings),
        name="" if withheld else "".join(filter(str.isprintable, name))[:MOST_NAME_CHARACTERS],
        withheld=withheld,
        dialled_before=tuple(dialled_before),
    )


def callers_identity(caller: Caller, domain: str) -> str:
    """The caller's name and number as a header's value, or "" if they are withheld or are no number."""
    if caller.withheld or not re.fullmatch(r"[A-Za-z0-9+*._-]{1,64}", caller.number):
        return ""
    name = "".join(each for each in caller.name if each not in '"\\<>')
    return f'"{name}" ' * bool(name) + f"<sip:{caller.number}@{domain}>"


def comes_through_pbx(invite: Message, settings: SipSettings) -> bool:
    """Whether there is a PBX to ring a target. A test call must ring nobody.

    Unless the settings name one, only this machine can call. A softphone gives the caller's own Contact.
    """
    agent = invite.get("User-Agent")
    if agent == OWN_AGENT:
        return False
    if (
        settings.account
        or settings.allowed_sources
        or settings.dial_plan.domain
        or invite.all("Record-Route")
    ):
        return True
    contact = _number(invite.get("Contact"))
    is_own = not contact or contact.startswith(_number(invite.get("From")))
    return not is_own or bool(re.search("pbx|asterisk|freeswitch", agent, re.I))


def _is_inside(number: str, source: str, settings: SipSettings) -> bool:
    if not settings.has_inside_callers:
        return False
    if any(IPv4Address(source) in network for network in settings.outside_sources):
        return False
    return settings.inside_callers is None or bool(settings.inside_callers.fullmatch(number))


def _identities(invite: Message) -> list[str]:
    """What the PBX asserts comes before From, which a caller can write."""
    asserted = [*_addresses(invite, "P-Asserted-Identity"), *_calling_parties(invite)]
    return [*asserted, invite.get("From")]


def _calling_parties(invite: Message) -> list[str]:
    parties = _addresses(invite, "Remote-Party-ID")
    return [party for party in parties if (parameter_of(party, "party") or "").lower() != "called"]


def _is_withheld(invite: Message) -> bool:
    """FreeSWITCH keeps the real From and sends no Privacy, so Remote-Party-ID's own word counts too."""
    privacies = [(parameter_of(party, "privacy") or "off").lower() for party in _calling_parties(invite)]
    return (
        _number(invite.get("From")).lower() == ANONYMOUS
        or any(re.search(r"\b(id|user|header)\b", value, re.I) for value in invite.all("Privacy"))
        or any(not privacy.strip('"').startswith("off") for privacy in privacies)
    )


def _dialled(invite: Message) -> list[str]:
    """The request's own number, and then those that the call had before, the latest first."""
    history = _addresses(invite, "History-Info")[::-1]  # the one header that lists the earliest first
    before = map(_number, [invite.get("To"), *_addresses(invite, "Diversion"), *history])
    return list(dict.fromkeys([user_of(invite.uri), *filter(None, before)]))[:MOST_DIALLED]


def _addresses(message: Message, header: str) -> list[str]:
    return [address for value in message.all(header) for address in addresses_in(value)]


def _number(address: str) -> str:
    return user_of(uri_of(address).partition("?")[0])
