"""Roles that will send their callers to the operator, or that no caller can reach."""

from collections.abc import Iterator, Sequence

from namedial.app.directory_check.finding import Finding, Severity
from namedial.app.settings.site import Settings
from namedial.db.rotas.troubles import RoleOutlook
from namedial.telephony.dial_plan import as_dialled


def lapses(outlooks: Sequence[RoleOutlook], settings: Settings) -> Iterator[Finding]:
    for outlook in outlooks:
        own = outlook.role.listing
        for each in outlook.troubles:
            severity = Severity.FAULT if each.is_urgent else Severity.WARNING
            yield Finding(severity, "rota", each.text, each.remedy, (own.id, *each.listing_ids))
        if not (own.public or own.hidden or settings.sip.has_inside_callers):
            text = f"No caller can reach {own.name}: it is for inside callers, and nobody counts as inside."
            remedy = "Set sip.inside_callers, or open the role to outside callers."
            yield Finding(Severity.WARNING, "rota", text, remedy, (own.id,))
        for holder in outlook.holders():
            if not as_dialled(holder.number, settings.sip.dial_plan):
                text = f"The dial plan refuses {holder.number}, by which {own.name} reaches {holder.name}."
                remedy = "Correct the number, or let sip.dial_plan rewrite or allow it."
                yield Finding(Severity.FAULT, "rota", text, remedy, (own.id, holder.listing_id))
