"""The demo, as a new user meets it."""

import os

import pytest

from ..rig.network import eventually
from ..rig.servers import NAMEDIAL, Namedial
from ..rig.sipp import (
    ACCEPT_REFER,
    CUE,
    TRANSFERRED,
    Rtp,
    dial,
    keys,
    notify,
    offer,
    pause,
    refused,
    with_keys,
)


@pytest.fixture(scope="module")
def server(network, tmp_path_factory):
    with Namedial(network, tmp_path_factory.mktemp("demo"), "--demo", "--operator", "9") as started:
        yield started.ready()
    assert "Traceback" not in started.log


def referred_to(peer):
    return [refer.get("Refer-To").partition("@")[0] for refer in peer.received("REFER")]


def test_the_scripted_caller_is_put_through(server):
    command = [*NAMEDIAL, "call", f"sip:411@127.0.0.1:{server.port}", "--key", "2002#", "1"]
    result = server.network.run(command, env={**os.environ, "NAMEDIAL_VOICE": "espeak"})
    assert "transferred to sip:2002@" in result.stdout, result


def test_a_caller_whose_target_is_busy_can_still_reach_the_operator(server):
    steps = [dial(), keys("2001#"), ACCEPT_REFER, notify("486 Busy Here"), CUE, keys("0"), TRANSFERRED]
    peer = server.sipp("411", *steps)
    eventually(lambda: any(message.method == "NOTIFY" for message in peer.received("SIP/2.0 200")))
    assert referred_to(peer.cue().finish()) == ["<sip:2001", "<sip:9"]


def test_keys_that_may_have_been_lost_are_confirmed_before_they_are_dialled(server):
    packets = Rtp()
    for key in "2001#":
        packets.silence(0.2).key(key, only_ends=True)
    # An unasked transfer comes within 5 s, and would break the pause.
    steps = [dial(body=offer(with_keys())), packets, pause(7), keys("1"), TRANSFERRED]
    assert referred_to(server.sipp("411", *steps).finish()) == ["<sip:2001"]


def test_a_taken_port_is_one_message(server):
    result = server.network.run([*NAMEDIAL, "serve", "--demo", "--port", server.port])
    assert result.returncode == 2 and not result.stdout
    assert f"{server.port}: the port is in use" in result.stderr and len(result.stderr.splitlines()) == 1


def test_after_sigterm_a_call_in_progress_is_still_put_through(server):
    """The last test here, as it ends the server."""
    peer = server.sipp("411", dial(), CUE, keys("2001#"), TRANSFERRED)
    eventually(lambda: peer.received("SIP/2.0 200"), "the answer")
    server.process.terminate()
    eventually(lambda: server.options() == 503, "draining")
    server.sipp("411", refused(503)).finish()
    assert referred_to(peer.cue().finish()) == ["<sip:2001"]
    assert server.process.wait() == 0
