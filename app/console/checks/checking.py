"""`namedial check` on the console's listings. It runs in a process apart."""

from collections import Counter
from dataclasses import dataclass

from namedial.app.console.checks.runs import RunBasis
from namedial.app.directory_check.finding import Finding
from namedial.app.directory_check.findings import findings
from namedial.app.file_import import stored_in_use
from namedial.app.settings.site import Settings
from namedial.db.listings.dismissals import dismissed_keys
from namedial.db.listings.store import Store

KEPT_FINDINGS = 1000  # of each kind


@dataclass(frozen=True)
class Checked:
    basis: RunBasis
    listings: int
    findings: list[Finding]  # worst first
    unkept: Counter[tuple[str, str]]  # how many more there are, by severity and kind


def check(settings: Settings) -> Checked:
    with Store.open(settings.db) as store:
        basis, listings = RunBasis.of(store, settings), stored_in_use(store, settings.directory)
        found, dismissed = findings(listings, settings, store), dismissed_keys(store)
    kept, kinds, unkept = [], Counter[str](), Counter[tuple[str, str]]()
    for finding in found:
        kinds[finding.kind] += finding.key not in dismissed
        if kinds[finding.kind] <= KEPT_FINDINGS or finding.key in dismissed:
            kept.append(finding)
        else:
            unkept[finding.severity.value, finding.kind] += 1
    return Checked(basis, len(listings), kept, unkept)
