"""`namedial check` on the console's listings. It runs in a process apart."""

from collections import Counter
from dataclasses import dataclass

from namedial.app.directory_check.finding import Finding
from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.db.listings.store import Store

KEPT_FINDINGS = 1000  # of each kind


@dataclass(frozen=True)
class Checked:
    revision: str
    listings: int
    findings: list[Finding]  # worst first
    severities: dict[str, int]  # of all findings, kept or not
    kinds: dict[str, int]


def check(url: str | None, settings: Settings) -> Checked:
    from namedial.app.directory_check.findings import findings

    with Store.open(url) as store:
        revision, listings = store.snapshot()
    if not listings:
        raise InputError("There are no listings to check.")
    kept, kinds, severities = [], Counter[str](), Counter[str]()
    for finding in findings(listings, settings):
        kinds[finding.kind] += 1
        severities[finding.severity.value] += 1
        if kinds[finding.kind] <= KEPT_FINDINGS:
            kept.append(finding)
    return Checked(revision, len(listings), kept, dict(severities), dict(kinds))
