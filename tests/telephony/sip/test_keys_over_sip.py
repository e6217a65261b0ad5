"""Each press of a key counts once, however a real peer sends it."""

import pytest

from namedial.telephony.dtmf import tones

from ...rig.baresip import Baresip
from ...rig.sipp import HUNG_UP, Rtp, dial, info, invite, keys, offer, pause, request, with_keys


def keys_of(server, packets, payload_type=101):
    """The toy engine hangs up at the closing #."""
    packets.silence(0.3).key("#", payload_type).silence(0.1)
    return server.keys(
        server.sipp("411", dial(body=offer(with_keys(payload_type))), packets, HUNG_UP).finish()
    )


@pytest.mark.parametrize("payload_type", [101, 96])
def test_rfc_4733_under_any_payload_type(server, payload_type):
    packets = Rtp()
    for key in "110*":
        packets.silence(0.1).key(key, payload_type)
    assert keys_of(server, packets, payload_type) == "110*#"


def losses(server):
    return len(server.events("KeysLost"))


def test_a_press_that_is_lost_whole_is_reported(server):
    packets, before = Rtp(), losses(server)
    for key in "4123":
        packets.silence(0.2).key(key)
    packets.silence(0.3).key("#").silence(0.1)
    del packets.packets[10:17]
    peer = server.sipp("411", dial(body=offer(with_keys())), packets, HUNG_UP).finish()
    assert server.keys(peer) == "123#" and losses(server) == before + 1


@pytest.mark.parametrize("way", ["rtp", "tones", "info"])
def test_keys_that_come_before_the_ack_count(server, way):
    packets = Rtp().silence(0.1)
    early = {
        "rtp": lambda: packets.key("4"),
        "tones": lambda: packets.audio(tones("4")),
        "info": lambda: keys("4"),
    }
    steps = [invite(body=offer(with_keys())), early[way](), pause(0.4), request("ACK", cseq=1), keys("123#")]
    assert server.keys(server.sipp("411", *steps, HUNG_UP).finish()) == "4123#"


def test_after_a_late_ack_that_brings_the_sdp_keys_are_to_be_confirmed(server):
    steps = [invite(body=""), pause(0.45), request("ACK", body=offer(with_keys())), keys("1#"), HUNG_UP]
    server.wait_for("KeysLost", call_id=server.sipp("411", *steps).finish().call_id)


def test_info_in_both_of_its_forms(server):
    steps = [
        info("Signal=3\nDuration=160"),
        info("Signal= 3\nDuration= 160"),
        info("9", "application/dtmf"),
        info("Signal=16\nDuration=160"),  # a hook flash
        info("Signal=10\nDuration=160"),
        info("11", "application/dtmf"),
    ]
    assert server.keys(server.sipp("411", dial(), *steps, HUNG_UP).finish()) == "339*#"


def test_tones_in_the_audio(server):
    packets = Rtp().silence(0.3).audio(tones("6600#", 0.12, 0.12)).silence(1)
    assert server.keys(server.sipp("411", dial(), packets, HUNG_UP).finish()) == "6600#"


def test_a_key_sent_in_all_three_ways_counts_once(server):
    packets = Rtp().silence(0.1).audio(tones("8", 0.12, 0.02)).key("8").silence(1.2).key("#")
    steps = [dial(body=offer(with_keys())), packets, pause(0.3), info("Signal=8\nDuration=100"), HUNG_UP]
    assert server.keys(server.sipp("411", *steps).finish()) == "8#"


@pytest.mark.parametrize("mode", ["rtpevent", "info"])
def test_a_softphones_keypad(server, mode):
    phone = Baresip(
        server.network, server.folder, f"sip:{mode}@127.0.0.1:{server.port}", account=f";dtmfmode={mode}"
    )
    phone.call_id = server.wait_for("Started", dialled=mode)["call_id"]
    phone.wait_for("Call established")
    for key in "25#":
        phone.type(key)
        server.wait_for("Digit", call_id=phone.call_id, key=key)
    assert server.keys(phone) == "25#"
    phone.quit()
