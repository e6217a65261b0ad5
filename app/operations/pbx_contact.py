"""What the doctor makes of a running server's contact with the PBX."""

import time
from datetime import UTC, datetime

from namedial.app.operations.checks import Diagnosis, age
from namedial.app.operations.encryption import EXPIRY_WARNING
from namedial.app.server.standing import Standing

SILENT_SECONDS = 900.0  # the recipes have the PBX ask every ten seconds


def check_contact(standing: Standing | None) -> Diagnosis:
    if standing is None:
        return Diagnosis(
            "skipped", "Only a running server knows this. Run the doctor beside it, as its user."
        )
    contact, now = standing.contact, time.time()
    heard = (
        f"The PBX was last heard {age(contact.heard)} ago."
        if contact.heard
        else f"The PBX has not been heard since the start, {age(standing.started)} ago."
    )
    if failed := contact.failed:
        text = f"TLS handshakes with {failed.host} failed, {failed.times} so far: {failed.reason}. {heard}"
        advice = "Check both certificates, and that the PBX uses TLS 1.2 or later."
        return Diagnosis("fault" if contact.is_locked_out else "warning", f"{text} {advice}")
    if ends := contact.pbx_certificate_ends:
        heard += f" Its certificate ends on {ends:%Y-%m-%d}."
        if ends - datetime.now(UTC) < EXPIRY_WARNING:
            return Diagnosis("warning", f"{heard} Renew it.")
    if not contact.heard or now - contact.heard > SILENT_SECONDS:
        advice = "If it should call or send OPTIONS, check its trunk, the firewall and sip.allowed_sources."
        return Diagnosis("warning", f"{heard} {advice}")
    return Diagnosis("ok", heard)
