"""The manual's walk to a first call, with the real server behind Asterisk. Then a role on that same line."""

import os
import re
import shlex

import pytest
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.db.calls.log import CallLog
from namedial.db.listings.store import Store

from ..rig.asterisk import ROOT, Asterisk
from ..rig.calendars import calendar, event
from ..rig.network import eventually, program
from ..rig.servers import NAMEDIAL, Namedial

PAGE = (ROOT / "docs/first-call.md").read_text()


class Site:
    """The page's files and its `namedial` commands, with its folders and addresses moved to the test's."""

    def __init__(self, network, folder, port):
        self.network, self.folder, self.port = network, folder, port
        page = re.sub(r"192\.0\.2\.\d+", "127.0.0.1", PAGE).replace("8080", str(network.port()))
        self.page = re.sub("/(etc|var/lib)/namedial", str(folder), page)
        for name, text in re.findall(r"tee \S+/(\S+) <<'END'\n(.*?)^END", self.page, re.M | re.S):
            (folder / name).write_text(text.replace("[sip]\n", f"[sip]\nport = {port}\n"))
        self.environment = {"XDG_DATA_HOME": str(folder), "NAMEDIAL_VOICE": "espeak"}

    def run(self, command):
        environment = os.environ | self.environment | {"NAMEDIAL_CONFIG": str(self.folder / "namedial.toml")}
        if command == "doctor":  # it starts a SIP stack
            done = self.network.run([*NAMEDIAL, command], env=environment)
            assert done.returncode == 0, done
        else:
            done = CliRunner().invoke(cli, shlex.split(command), "a long password\n", environment, False)
            assert done.exit_code == 0, done.output
        return done.stdout


@pytest.fixture(scope="module")
def site(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-call")
    pbx = Asterisk(network, folder)
    site = Site(network, folder, pbx.sip["port"])
    site.said = "".join(map(site.run, re.findall("^sudo namedial (.*)", site.page, re.M)))
    (folder / "rota.ics").write_bytes(calendar(event("On call: Robert Whitaker")))
    site.run(f"role add 'Duty manager' --calendar {folder}/rota.ics --second 'Anna Meyer'")
    site.run("listing edit 'Duty manager' --number 2999")  # keys are heard the same every time
    settings = (folder / "namedial.toml").read_text() + '[keys.3]\nnumber = "7001"\n'
    with Namedial(
        network, folder, "--port", site.port, settings=settings, environment=site.environment
    ) as server:
        server.ready()
        with pbx:
            yield pbx.reaches_namedial(), site
    assert "Traceback" not in server.log


def call_and_key(phones, keys, caller="2001"):
    """`directory` is 411 with patience for a busy machine."""
    call = phones.dial("directory", caller=caller).answered()
    eventually(lambda: call.heard().any(), "the greeting")
    return call.press(keys)


def test_the_doctor_finds_nothing_to_mend(server):
    for check in ("settings", "database", "accounts", "numbers", "inside", "test call"):
        assert re.search(f"^ok +{check}", server.said, re.M), server.said


def test_the_caller_is_put_through(phones):
    call = call_and_key(phones, "2002#")
    target = phones.rung("2002")
    assert target.shown == ("Anna Meyer", "2001")
    target.answer().hum(800)
    call.hears(800, 1)


def test_key_0_stops_the_ringing_and_leads_to_the_operator(phones, server):
    def tries():
        return [[(each.number, each.result) for each in call.transfers] for call in log.page().items]

    call = call_and_key(phones, "2002#")
    target = phones.rung("2002")
    call.press("0")
    assert target.ended() == "cancelled"
    phones.rung("100").answer().hum(800)
    call.hears(800)
    with Store.open(f"sqlite:///{next(server.folder.rglob('namedial.db'))}") as store:
        log = CallLog(store)
        eventually(lambda: [("2002", "cancelled"), ("100", "answered")] in tries(), "the record")


def test_a_key_whose_number_does_not_exist_leads_to_the_operator_and_shows_in_check(phones, server):
    call_and_key(phones, "3#")
    phones.rung("100").answer()
    with Store.open(f"sqlite:///{next(server.folder.rglob('namedial.db'))}") as store:
        eventually(lambda: "7001" in CallLog(store).missing_numbers(), "the record")


def test_a_role_rings_the_person_on_duty_then_the_second_and_then_the_operator(phones):
    call_and_key(phones, "2999#", caller="2007")
    phones.rung("2002").refuse(486)
    phones.rung("2001").refuse(486)
    assert phones.rung("100").shown[0].startswith("transfer_failed")


def test_a_gap_in_the_calendar_leads_to_the_operator(phones, server):
    def uncovered():
        port = re.search(r"\[console\]\nport = (\d+)", server.page)[1]
        health = server.network.run([program("curl"), "-s", "--noproxy", "*", f"127.0.0.1:{port}/healthz"])
        return '"uncovered_roles":1' in health.stdout

    (server.folder / "rota.ics").write_bytes(calendar(event("On call: Robert Whitaker", -30, -6)))
    eventually(uncovered, "the gap")
    call_and_key(phones, "2999#")
    assert phones.rung("100").shown[0].startswith("nobody_on_duty")
