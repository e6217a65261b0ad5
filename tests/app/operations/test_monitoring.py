"""What the doctor, /healthz and Prometheus make of the PBX, the certificates and the syncs."""

import json
import re
import subprocess
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from fastapi import Response

from namedial.app.console.line.health_api import healthz
from namedial.app.console.line.metrics import LineMetrics
from namedial.app.operations.inside import check_inside
from namedial.app.operations.pbx_contact import check_contact
from namedial.app.operations.syncing import check_roles, check_syncs
from namedial.app.server.standing import Standing
from namedial.app.server.status import ServerStatus, Tally
from namedial.app.server.syncs import Sync
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.editing import add_role
from namedial.telephony.sip.contact import FailedHandshakes, PbxContact

from ...rig.network import program

ROOT = Path(__file__).resolve().parents[3]
RULES = ROOT / "deploy/prometheus/namedial.rules.yml"
DAY = 86_400


def ailing():
    now, ends = time.time(), datetime.now(UTC) + timedelta(days=3)
    contact = PbxContact(now - DAY, FailedHandshakes(9, "192.0.2.10", "expired", now), True, ends, ends)
    syncs = [Sync("ldap", "ldap", now - 2 * DAY, now - DAY, "No answer from dc.example.org.")]
    line = ("tls_failing", "", 4, [], "off", 9, "", datetime.now(UTC), "", 0, Tally(refused={"full": 1}))
    return ServerStatus(*line, contact=contact, syncs=syncs)


def test_healthz_has_the_ages_and_no_host():
    response = Response()
    report = healthz(SimpleNamespace(server=SimpleNamespace(status=ailing), settings=Settings()), response)
    assert (response.status_code, report.status, report.failed_handshakes) == (503, "tls_failing", 9)
    assert round(report.pbx_heard_seconds_ago / DAY) == 1 and report.pbx_certificate_ends
    assert [(round(each.age_seconds / DAY), each.failing, each.stale) for each in report.syncs] == [
        (2, True, True)
    ]
    assert not re.search("192.0.2|example", report.model_dump_json())
    example = re.search(r"```json\n(.*?)```", (ROOT / "docs/monitoring.md").read_text(), re.S)[1]
    assert json.loads(example).keys() == report.model_dump().keys()


def test_every_rule_reads_metrics_that_exist_and_is_in_the_manual():
    names = {sample.name for family in LineMetrics(ailing()).collect() for sample in family.samples}
    assert set(re.findall(r"\bnamedial_\w+", RULES.read_text())) <= names
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [
        each for each in re.findall(r"alert: Namedial(\w+)", RULES.read_text()) if f"`{each}`" not in manual
    ] == []


# For each alarm, its series with values a minute apart: first ones that raise it, then ones that must not.
ALARMS = {
    "Down": {'up{job="namedial"}': ("0x40", "1x39 0")},
    "Unhealthy": {"healthy": ("0x40", "1x38 0 0")},
    "TlsFailing": {"tls_failing": ("1x40", "0x40")},
    "PbxSilent": {"pbx_silent_seconds": ("0+60x40", "9x40")},
    "CertificateEnding": {"certificate_end_timestamp_seconds": (f"{13 * DAY}x40", f"{15 * DAY}x40")},
    "RoleUncovered": {"roles_uncovered": ("1x40", "0x40")},
    "SyncFailing": {'sync_failing{kind="ldap"}': ("1x40", "0x29 1x10")},
    "SyncStale": {"sync_stale": ("1x40", "0x40")},
    "DirectoryBehind": {"directory_in_step": ("0x40", "1x40")},
    "SettingsRefused": {"settings_in_step": ("0x40", "1x40")},
    "CallsUnstored": {"unstored_calls": ("3x40", "0x37 1x2")},
    "CallsRefused": {
        'refused_total{reason="full"}': ("0+1x40", "7x40"),
        'refused_total{reason="source"}': ("0x40", "0+9x40"),
    },
    "RepliesSlow": {
        'reply_delay_seconds_bucket{le="2.0"}': ("0+5x40", "0+10x40"),
        'reply_delay_seconds_bucket{le="3.0"}': ("0+10x40", "0+10x40"),
        'reply_delay_seconds_bucket{le="+Inf"}': ("0+10x40", "0+10x40"),
        "reply_delay_seconds_count": ("0+10x40", "0+10x40"),
    },
    "TransfersFailing": {
        'transfers_total{result="failed"}': ("0+1x40", "0+1x40"),
        'transfers_total{result="answered"}': ("5x40", "0+3x40"),
    },
    "ProcessesRestarting": {
        "worker_restarts_total": ("0+1x40", "1x40"),
        "sip_restarts_total": ("0x40", "0x40"),
    },
}


def test_prometheus_raises_each_alarm_and_only_when_it_should(tmp_path):
    assert set(re.findall(r"alert: Namedial(\w+)", RULES.read_text())) == ALARMS.keys()
    tests = [
        {
            "interval": "1m",
            "input_series": [
                {"series": name if name.startswith("up") else f"namedial_{name}", "values": values[calm]}
                for name, values in series.items()
            ],
            "promql_expr_test": [
                {
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                    "eval_time": "40m",
                    "exp_samples": []
                    if calm
                    else [{"labels": f'{{alertname="Namedial{alarm}"}}', "value": 1}],
                }
            ],
        }
        for alarm, series in ALARMS.items()
        for calm in (False, True)
    ]
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    done = subprocess.run(
        [program("promtool"), "test", "rules", tmp_path / "tests.yml"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("heard", "days", "verdict", "words"),
    [
        (5, 90, "ok", "last heard"),
        (5, 3, "warning", "Renew it"),
        (3 * DAY, 90, "warning", "last heard 3 days ago"),
        (None, 90, "warning", "not been heard"),
    ],
)
def test_the_doctor_says_when_the_pbx_was_heard(heard, days, verdict, words):
    contact = PbxContact(
        heard and time.time() - heard, pbx_certificate_ends=datetime.now(UTC) + timedelta(days)
    )
    found = check_contact(Standing(pid=1, started=0, registration="off", contact=contact))
    assert found.verdict == verdict and words in found.text


@pytest.fixture
def db(tmp_path):
    with Store.open(url := f"sqlite:///{tmp_path}/site.db") as store:
        store.add(Listing("Meyer", "Anna", "2001"))
        add_role(store, "Duty manager", None)
    return url


@pytest.mark.parametrize(
    ("sip", "verdict", "words"),
    [
        ({}, "warning", "Nobody can be an inside caller, so nobody reaches 1 internal listing"),
        ({"inside_callers": "[0-9]{4}"}, "ok", "fits [0-9]{4} are inside"),
        ({"outside_sources": ["198.51.100.0/24"]}, "ok", "All callers are inside, unless"),
        (
            {"outside_sources": ["192.0.2.0/24"], "allowed_sources": ["192.0.2.10"]},
            "warning",
            "every allowed",
        ),
    ],
)
def test_the_doctor_says_who_can_be_inside(db, sip, verdict, words):
    found = check_inside(Settings(db=db, sip=sip))
    assert found.verdict == verdict and words in found.text


def test_the_doctor_finds_a_sync_that_never_ran_and_a_role_with_nobody(db):
    settings = Settings(db=db, ldap={"url": "ldaps://dc.example.org", "base": "DC=example"})
    syncs, roles = check_syncs(settings), check_roles(settings)
    assert syncs.verdict == "warning" and "ldap never" in syncs.text
    assert roles.verdict == "fault" and "Duty manager goes to the operator from now on" in roles.text
