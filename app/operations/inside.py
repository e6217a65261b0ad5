"""The doctor's check of who counts as an inside caller."""

from typing import Literal

from namedial.app.file_import import directory_in_use
from namedial.app.operations.checks import Diagnosis
from namedial.app.settings.site import Settings
from namedial.db.listings.store import Store
from namedial.telephony.settings import SipSettings


def check_inside(settings: Settings) -> Diagnosis:
    sip = settings.sip
    if sip.has_inside_callers and not _are_all_outside(sip):
        whose = (
            f"Callers whose number fits {sip.inside_callers.pattern}" if sip.inside_callers else "All callers"
        )
        unless = f", unless they come from {', '.join(map(str, sip.outside_sources))}" * bool(
            sip.outside_sources
        )
        return Diagnosis("ok", f"{whose} are inside{unless}.")
    with Store.open(settings.db, create=False) as store:
        listings = [each for each in directory_in_use(store, settings.directory)[0] if not each.hidden]
    lost = []
    if internal := sum(not each.public for each in listings):
        lost.append(f"{internal:,} internal listing{'s' * (internal > 1)}")
    for name in ("", *settings.attendants):
        opened = settings.for_attendant(name).dialog.numbers
        lost += [f"{label} numbers" for label, who in opened.items() if who == "inside"]
    if sip.has_inside_callers:
        advice = "sip.outside_sources has every allowed source. Use sip.inside_callers in its place."
    else:
        advice = "If staff call this line, set sip.inside_callers."
    unreached = f", so nobody reaches {' or '.join(dict.fromkeys(lost))}" * bool(lost)
    verdict: Literal["warning", "ok"] = "warning" if lost or sip.has_inside_callers else "ok"
    return Diagnosis(verdict, f"Nobody can be an inside caller{unreached}. {advice}")


def _are_all_outside(sip: SipSettings) -> bool:
    """An account's server may call too, and its address is not known here."""
    sources = [each for each in sip.allowed_sources if not each.is_loopback] or sip.allowed_sources
    covered = all(any(each.subnet_of(outside) for outside in sip.outside_sources) for each in sources)
    return bool(sources) and covered and not sip.account
