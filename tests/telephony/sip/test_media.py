"""Audio in both directions, with the codecs, pauses and faults of real peers."""

import random

import numpy as np
import pytest

from namedial.telephony.caller.media import HEADER, decode, encode

from ...rig.baresip import Baresip
from ...rig.network import eventually
from ...rig.sipp import (
    CUE,
    HANG_UP,
    PCMU,
    Rtp,
    dial,
    expect,
    info,
    invite,
    offer,
    pause,
    refused,
    reinvite,
    request,
)
from ...rig.sound import TOY_PITCH, hear, seconds_of, tone


def to(rtp, formats=PCMU, version=1):
    return offer(formats, port=rtp.getsockname()[1], version=version)


@pytest.mark.parametrize(
    ("codec", "rate", "ptime"),
    [("PCMU", 8000, 10), ("PCMA", 8000, 30), ("G722/16000/1", 16_000, 20), ("PCMU", 8000, 60)],
)
def test_a_softphone_hears_and_is_heard(server, codec, rate, ptime):
    name, account = f"{codec[:4]}{ptime}", f";audio_codecs={codec};ptime={ptime}"
    phone = Baresip(
        server.network, server.folder, f"sip:{name}@127.0.0.1:{server.port}", tone(900, 30), account, rate
    )
    phone.call_id = server.wait_for("Started", dialled=name)["call_id"]
    eventually(lambda: seconds_of(900, server.heard(phone)) > 1.2, "hearing the phone")
    assert seconds_of(TOY_PITCH, *phone.quit()) > 0.3
    assert f"audio encoder: {codec[:4]}" in phone.log
    assert server.ending(phone) == "caller"


def test_other_codecs_are_refused(server):
    server.sipp("411", refused(488, body=offer("3 18\na=rtpmap:3 GSM/8000\na=rtpmap:18 G729/8000"))).finish()


def test_a_new_offer_of_other_codecs_is_refused_and_the_audio_goes_on(server):
    with server.network.socket() as rtp:
        g729 = request("INVITE", body=to(rtp, "18\na=rtpmap:18 G729/8000", 2)) + expect(488) + request("ACK")
        peer = server.sipp("411", dial(body=to(rtp)), g729, info("Signal=1"), CUE, HANG_UP)
        server.wait_for("Digit", call_id=peer.call_id)
        for _ in range(50):
            hear(rtp)
    peer.cue().finish()


def test_an_empty_info_and_options_in_a_call_get_200(server):
    alive = [request(method) + expect(200) for method in ("INFO", "OPTIONS")]
    peer = server.sipp("411", dial(), *alive, info("<x/>", "application/media_control+xml"), HANG_UP).finish()
    assert server.keys(peer) == ""


def test_without_an_ack_the_caller_is_still_spoken_to_and_the_log_says_why(server):
    with server.network.socket() as rtp:
        peer = server.sipp("411", invite(body=to(rtp)), CUE, HANG_UP)
        hear(rtp)
    eventually(lambda: f"No ACK has come for call '{peer.call_id}'" in server.log)
    peer.cue().finish()
    assert server.ending(peer) == "caller"


def test_video_beside_the_audio_is_declined(server):
    body = offer() + "\nm=video 9000 RTP/AVP 96\na=rtpmap:96 H264/90000"
    peer = server.sipp("411", dial(body=body), HANG_UP).finish()
    assert b"m=video 0 " in peer.received("SIP/2.0 200")[0].body


def test_an_invite_without_sdp_gets_an_offer(server):
    with server.network.socket() as rtp:
        peer = server.sipp("411", dial(body="", answer=to(rtp)), CUE, HANG_UP)
        hear(rtp)
    answer = peer.cue().finish().received("SIP/2.0 200")[0].body
    assert all(codec in answer for codec in (b"PCMU", b"PCMA", b"G722", b"telephone-event/8000"))


def test_a_caller_who_sends_nothing_is_heard_as_silence_in_real_time(server):
    packets = Rtp().audio(tone(900, 0.4))
    packets.now += 1.5
    packets.audio(tone(700, 0.4))
    peer = server.sipp("411", dial(), packets, CUE, HANG_UP)
    eventually(lambda: seconds_of(700, server.heard(peer)) > 0.2, "the second tone")
    heard = server.heard(peer.cue().finish())
    assert np.sum(np.abs(heard) < 0.001) / 8000 > 1
    assert seconds_of(900, heard) > 0.1


def test_loss_jitter_and_reordering_leave_the_audio_usable(server):
    chance, packets = random.Random(1), Rtp()
    for pitch in (700, 900, 1100):
        packets.audio(tone(pitch, 0.8))
    packets.packets = [
        [at + chance.uniform(0, 0.06), data] for at, data in packets.packets if chance.random() > 0.05
    ]
    peer = server.sipp("411", dial(), packets, CUE, HANG_UP)
    eventually(lambda: min(seconds_of(pitch, server.heard(peer)) for pitch in (700, 900, 1100)) > 0.4)
    peer.cue().finish()


def test_audio_comes_back_after_hold_and_hold_music_is_not_heard(server):
    with server.network.socket() as before, server.network.socket() as after:
        hold = reinvite(offer(PCMU + "\na=sendonly", version=2))
        music = Rtp().audio(tone(900, 0.6))
        resume = reinvite(to(after, version=3))
        peer = server.sipp("411", dial(body=to(before)), CUE, hold, music, pause(1.5), resume, CUE, HANG_UP)
        hear(before)
        peer.cue()
        hear(after)
    server.ending(peer.cue().finish())
    assert [event["held"] for event in server.events("Held", call_id=peer.call_id)] == [True, False]
    assert seconds_of(900, server.heard(peer)) == 0


@pytest.mark.parametrize("hold", [offer(PCMU + "\na=inactive", version=2), offer(host="0.0.0.0", version=2)])
def test_the_lines_clock_runs_on_without_a_stream(server, hold):
    peer = server.sipp("brief", dial(), reinvite(hold), CUE, HANG_UP)
    server.wait_for("Played", call_id=peer.call_id)
    eventually(lambda: len(server.heard(peer)) / 8000 > 1.4)
    peer.cue().finish()


def test_behind_nat_audio_goes_to_where_the_callers_comes_from(server):
    with server.network.socket() as wrong, server.network.socket() as real:
        peer = server.sipp("411", dial(body=to(wrong)), CUE, HANG_UP)
        ours = hear(wrong)
        for count in range(20):
            real.sendto(HEADER.pack(0x80, 0, count, 160 * count, 1) + encode(tone(900, 0.02)), ours)
        assert hear(real) == ours
    peer.cue().finish()


def test_stop_silences_a_prompt_and_reports_no_end_of_it(server):
    with server.network.socket() as rtp:
        peer = server.sipp("411", dial(body=to(rtp)), CUE, info("Signal=*"), CUE, HANG_UP)
        hear(rtp)
        peer.cue()
        eventually(lambda: not decode(rtp.recv(2000)[HEADER.size :]).any(), "silence")
    server.ending(peer.cue().finish())
    assert not server.events("Played", call_id=peer.call_id)
