"""Two servers on one PostgreSQL, behind Kamailio with the configuration that we ship."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from namedial.db.calls.log import CallLog
from namedial.db.importing.files import DEMO
from namedial.db.importing.importer import import_file
from namedial.db.listings.store import Store

from ..rig.kamailio import kamailio
from ..rig.network import eventually
from ..rig.postgres import Postgres
from ..rig.servers import Namedial
from ..rig.sipp import CUE, HANG_UP, HUNG_UP, TRANSFERRED, Sipp, dial, expect, keys, offer, refused, reply

CONFIG = Path(__file__).parents[2] / "deploy" / "kamailio" / "kamailio.cfg"


@pytest.fixture(scope="module")
def cluster(network, tmp_path_factory):
    """Shared by the tests below, of which the last loses a server."""
    folder, proxy_port, pbx_port = tmp_path_factory.mktemp("cluster"), network.port(), network.port()
    with ExitStack() as stack:
        database = stack.enter_context(Postgres())
        with Store.open(database.url) as store:
            import_file(store, DEMO)
        options = ("--db", database.url, "--lines", 2)
        servers = [stack.enter_context(Namedial(network, folder, *options)) for _ in range(2)]
        members = [f"1 sip:127.0.0.1:{server.ready().port}" for server in servers]
        (folder / "list").write_text("\n".join([*members, f"2 sip:127.0.0.1:{pbx_port}", ""]))
        stack.enter_context(kamailio(network, folder, CONFIG, proxy_port, LIST=f'"{folder}/list"'))

        def call(*steps):
            return Sipp(network, folder, proxy_port, "411", *steps)

        def answer(count=1):
            steps = expect("INVITE"), reply("200 OK", body=offer(), tag=";tag=1"), expect("ACK"), HUNG_UP
            return Sipp(network, folder, None, "pbx", *steps, port=pbx_port, options=["-m", count])

        yield SimpleNamespace(database=database, servers=servers, call=call, answer=answer, pbx_port=pbx_port)


def put_through(cluster, count, extension="2001"):
    pbx = cluster.answer(count)
    peers = [cluster.call(dial(), keys(f"{extension}#"), TRANSFERRED) for _ in range(count)]
    for peer in peers:
        target = peer.finish().received("REFER")[0].get("Refer-To")
        assert target.startswith(f"<sip:{extension}@") and "?Replaces=" in target
    pbx.finish()
    return peers


def answered_by(peer):
    answer = eventually(lambda: peer.received("SIP/2.0 200"), "an answer")[0]
    return int(answer.get("Contact").rstrip(">").rpartition(":")[2])


def test_calls_are_spread_until_every_line_is_busy(cluster):
    peers = [cluster.call(dial(), CUE, HANG_UP) for _ in range(4)]
    assert sorted(map(answered_by, peers)) == sorted(2 * [server.port for server in cluster.servers])
    cluster.call(refused(503)).finish()
    for peer in peers:
        peer.cue().finish()


def test_a_bridge_reaches_the_pbx_through_the_proxy(cluster):
    pbx = cluster.answer()
    peer = cluster.call(dial(), keys("2001#"), expect("REFER"), reply("603 Decline"), CUE, HANG_UP)
    eventually(lambda: any("stays bridged" in server.log for server in cluster.servers), "the bridge")
    peer.cue().finish()
    assert pbx.finish().received("INVITE")[0].uri == f"sip:2001@127.0.0.1:{cluster.pbx_port}"


def test_an_edit_in_the_database_reaches_both_servers(cluster):
    with Store.open(cluster.database.url) as store:
        store.edit(next(each.id for each in store.listings() if each.number == "2002"), number="2999")
    eventually(lambda: all("has changed" in server.log for server in cluster.servers), "the change")
    assert len(set(map(answered_by, put_through(cluster, 2, "2999")))) == 2


def test_calls_are_served_while_the_database_is_down_and_stored_afterwards(cluster):
    cluster.database.stop()
    peers = put_through(cluster, 2)
    assert len(set(map(answered_by, peers))) == 2
    cluster.database.start()
    with Store.open(cluster.database.url) as store:
        wanted = {peer.call_id for peer in peers}
        eventually(lambda: wanted <= {call.call_id for call in CallLog(store).page().items}, "the records")


def test_the_loss_of_a_server_costs_no_new_call(cluster):
    lost, left = cluster.servers
    os.killpg(lost.process.pid, signal.SIGKILL)
    assert set(map(answered_by, put_through(cluster, 2))) == {left.port}
