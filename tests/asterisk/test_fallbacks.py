"""An Asterisk that refuses Replaces, and one that does not let namedial call. Both use TLS and SRTP."""

import pytest

from ..rig.asterisk import Asterisk
from ..rig.network import eventually
from ..rig.servers import ToyServer


@pytest.fixture(scope="module")
def site(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("asterisk")
    asterisk = Asterisk(network, folder, "tls")
    with (asterisk.folder / "etc/extensions.conf").open("a") as plan:
        plan.write("\n[no-calls]\nexten => _XXXX,1,Hangup(21)\n")
    with ToyServer(network, folder, **asterisk.sip) as server, asterisk:
        yield asterisk, server
    assert "Traceback" not in server.log


def with_endpoint(pbx, lines):
    settings = pbx.folder / "etc/pjsip.conf"
    settings.write_text(f"{settings.read_text()}\n[namedial](+type=endpoint)\n{lines}\n")
    pbx.command("module reload res_pjsip.so")
    pbx.reaches_namedial()


def test_a_refused_replaces_leaves_a_bridge_that_digits_cross_and_feature_keys_do_not(pbx, phones, server):
    with_endpoint(pbx, "allow_transfer=no\ncontext=from-namedial")
    call = phones.dial("to-2002").hum(1200)
    target = phones.rung("2002").hum(800).answer().hears(1200)
    eventually(lambda: "stays bridged" in server.log, "the refusal")
    call.hears(800)
    for sender, keys, receiver in ((call, "*2", target), (call, "#9", target), (target, "#5", call)):
        sender.press(keys)
        eventually(lambda: keys[1] in receiver.keys, "the digit")  # noqa: B023
    assert (target.keys, call.keys) == ("29", "5")
    assert [each["state"] for each in server.status()["calls"]] == ["bridged"]
    target.hang_up()
    assert call.ended() == "they hung up"


@pytest.mark.parametrize("service", ["to-2003", "handover-100"], ids=["403", "404 for the operator"])
def test_where_namedial_may_not_call_the_caller_still_arrives(pbx, phones, server, service):
    with_endpoint(pbx, "allow_transfer=yes\ncontext=no-calls")
    call = phones.dial(service)
    phones.rung(service.partition("-")[2]).hum(800).answer()
    call.hears(800)
    call_id = server.wait_for("Started", dialled=service)["call_id"]
    assert server.wait_for("Transferred", call_id=call_id)["result"] == "unknown"
