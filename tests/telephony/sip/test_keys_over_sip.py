"""Each press of a key counts once, however a real peer sends it."""

import copy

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


@pytest.mark.parametrize("payload_type", [101, 96, 127])
def test_rfc_4733_under_any_payload_type(server, payload_type):
    packets = Rtp()
    for key in "110*":
        packets.silence(0.1).key(key, payload_type)
    assert keys_of(server, packets, payload_type) == "110*#"


def test_a_timestamp_that_changes_within_a_press_does_not_double_it(server):
    packets = Rtp().silence(0.2).key("5", timestamps=[1600, 1600, 1760, 1920, 2080, 2240, 2400])
    assert keys_of(server, packets) == "5#"


def test_a_timestamp_that_is_used_again_does_not_lose_a_press(server):
    packets = Rtp()
    for key in "773":
        packets.silence(0.3).key(key, timestamps=[800] * 7)
    assert keys_of(server, packets) == "773#"


def test_reordered_and_lost_packets_neither_double_nor_lose_a_press(server):
    packets = Rtp().silence(0.1).key("4")
    packets.packets[-6][0] = packets.packets[-1][0] + 0.001  # the second packet comes last
    packets.silence(0.3).key("4")
    packets.packets[-7][1] = packets.packets[-6][1] = packets.packets[-5][1]  # the start is lost
    packets.silence(0.3).key("2")
    del packets.packets[-3:]  # the end is lost
    packets.silence(0.3).key("2")
    assert keys_of(server, packets) == "4422#"


def losses(server):
    return len(server.events("KeysLost"))


def test_a_repeated_key_is_found_from_its_end_packets_alone_and_is_to_be_confirmed(server):
    packets, before = Rtp(), losses(server)
    for key in "44412":
        packets.silence(0.2).key(key, only_ends=True)
    assert keys_of(server, packets) == "44412#" and losses(server) > before


def test_a_press_whose_packets_are_out_of_order_is_not_taken_for_the_key_before(server):
    packets, before = Rtp().silence(0.1).key("7").silence(0.3).key("4").silence(0.3), losses(server)
    for packet in packets.packets[5:12]:
        packet[0] += 0.65  # the 7 comes after the 4
    assert keys_of(server, packets) == "4#" and losses(server) == before + 2


def test_a_press_that_is_lost_whole_is_reported_and_whole_presses_are_not(server):
    packets, before = Rtp(), losses(server)
    for key in "4123":
        packets.silence(0.2).key(key)
    assert keys_of(server, copy.deepcopy(packets)) == "4123#" and losses(server) == before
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
