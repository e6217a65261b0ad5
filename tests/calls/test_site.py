"""One server for a site, over SIP: attendants, SIGHUP, and processes that die."""

import http.client
import os
import signal
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from namedial.db.calls.log import CallLog
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store

from ..rig.network import eventually
from ..rig.servers import Namedial
from ..rig.sipp import CUE, HANG_UP, HUNG_UP, TRANSFERRED, dial, keys, refused

SETTINGS = """
workers = 2
routes.operator = "100"
prompts = { greeting = "Hi.", connecting = "To {name}.", to_operator = "Wait." }

[attendants.xray]
dialled = ["412"]
departments = ["Radiology"]
routes.operator = "300"
"""


class Site(Namedial):
    def __init__(self, network, folder, settings=SETTINGS):
        self.http, self.url = network.port(), f"sqlite:///{folder}/site.db"
        options = ("--db", self.url, "--http", self.http)
        super().__init__(network, folder, *options, settings=settings)

    def get(self, path):
        connection = http.client.HTTPConnection("127.0.0.1")
        connection.sock = self.network.socket(socket.SOCK_STREAM)
        with closing(connection):
            connection.sock.connect(("127.0.0.1", self.http))
            connection.request("GET", path)
            return connection.getresponse().read().decode()

    def shows(self, metric):
        return eventually(lambda: f"\nnamedial_{metric}" in self.get("/metrics"), metric)

    def record(self, peer):
        with Store.open(self.url) as store:
            (record,) = eventually(lambda: CallLog(store).page(call_id=peer.call_id).items, "the record")
        return record

    def answered(self, number, *steps):
        peer = self.sipp(number, dial(), *steps)
        eventually(lambda: peer.received("SIP/2.0 200"), "the answer")
        return peer


def referred_to(peer):
    return peer.finish().received("REFER")[0].get("Refer-To").partition("@")[0].removeprefix("<sip:")


@pytest.fixture(scope="module")
def site(network, tmp_path_factory):
    """The tests follow one server through its life, in order."""
    if not Path("/proc/self/cmdline").exists():
        pytest.skip("needs Linux")
    with Site(network, tmp_path_factory.mktemp("site")) as started:
        yield started.ready()
    assert "Traceback" not in started.log


def test_an_empty_database_refuses_calls_until_it_has_listings(site):
    site.sipp("411", refused(503)).finish()
    assert '"empty"' in site.get("/healthz")
    with Store.open(site.url) as store:
        store.add(Listing("Meyer", "Anna", "2001", department="Radiology"))
        store.add(Listing("Lee", "Kim", "2002"))
    site.shows("listings 2.0")
    assert site.options() == 200


def test_a_dialled_number_has_its_own_listings_and_routes(site):
    anyone = site.sipp("411", dial(), keys("2002#"), TRANSFERRED)
    xray = site.sipp("412", dial(), keys("2002#0"), TRANSFERRED)
    assert (referred_to(anyone), referred_to(xray)) == ("2002", "300")
    assert (site.record(anyone).attendant, site.record(xray).attendant) == ("", "xray")
    site.shows('attendant_calls_total{attendant="xray",outcome="operator"} 1.0')


def test_sighup_applies_settings_to_new_calls_and_refuses_a_faulty_file(site):
    earlier = site.answered("412", CUE, keys("0"), TRANSFERRED)
    site.shows("live_calls 1.0")
    (site.folder / "settings.toml").write_text(SETTINGS.replace("300", "301"))
    os.killpg(site.process.pid, signal.SIGHUP)
    eventually(lambda: "New calls get the new settings" in site.log)
    (site.folder / "settings.toml").write_text(SETTINGS.replace("300", "302") + "voice = 'gone'")
    site.process.send_signal(signal.SIGHUP)
    site.shows("settings_in_step 0.0")
    later = site.sipp("412", dial(), keys("0"), TRANSFERRED)
    assert (referred_to(earlier.cue()), referred_to(later)) == ("300", "301")


def test_a_dead_engine_costs_only_its_own_calls_which_go_to_the_operator(site):
    site.shows("live_calls 0.0")
    engines = sorted(site.children("app.engine"))  # the first is given the first call
    lost = site.answered("412", TRANSFERRED)
    site.shows("live_calls 1.0")
    kept = site.answered("411", CUE, keys("2001#"), TRANSFERRED)
    site.shows("live_calls 2.0")
    os.kill(engines[0], signal.SIGKILL)
    assert (referred_to(lost), referred_to(kept.cue())) == ("301", "2001")
    record = site.record(lost)
    assert (record.outcome, record.route, record.cause) == ("operator", "operator", "fault")
    site.shows("worker_restarts_total 1.0")
    site.shows("workers 2.0")


def test_a_call_that_outlives_the_media_process_is_stored_once(site):
    site.shows("live_calls 0.0")
    lost = site.answered("412", TRANSFERRED)
    site.shows("live_calls 1.0")
    os.kill(*site.children("telephony.media"), signal.SIGKILL)
    assert referred_to(lost) == "301"
    record = site.record(lost)
    assert (record.outcome, record.cause) == ("operator", "fault")


def test_a_killed_server_hangs_up_and_its_calls_are_stored_by_the_next(site, network):
    with closing(sqlite3.connect(site.url.removeprefix("sqlite:///"))) as lock:
        lock.execute("begin immediate")
        waiting = site.sipp("411", dial(), HANG_UP).finish()
        site.shows("unstored_calls 1.0")
        cut_off = site.answered("411", HUNG_UP)
        site.shows("live_calls 1.0")
        children = site.children()
        site.process.kill()
        cut_off.finish()
        states = (Path(f"/proc/{pid}/stat") for pid in children)
        for state in states:
            eventually(lambda: not state.exists() or ") Z " in state.read_text(), "the children's end")  # noqa: B023
    with Namedial(network, site.folder, "--db", site.url, "--workers", "1") as again:
        again.ready()
        assert site.record(waiting).outcome == site.record(cut_off).outcome == "hangup"
