"""One leg's RTP: codecs, packet times, order, gaps, keys, the sender's identity, SRTP and RTCP."""

import io
import random
import struct

import numpy as np
import pytest
import soundfile
from pylibsrtp import Policy, Session

from namedial.telephony.dtmf import ToneDetector
from namedial.telephony.line import from_pcm, to_pcm
from namedial.telephony.media import rtp
from namedial.telephony.media.agreement import SUITES, SrtpKey
from namedial.telephony.media.codecs import codec_named

from ...rig.sipp import Rtp
from ...rig.sound import seconds_of, tone
from ...rig.streams import PEER, Wire

TYPES = {"PCMU": 0, "PCMA": 8, "G722": 9}
NAT, STRANGER = ("198.51.100.7", 61_000), ("203.0.113.9", 5000)
SWEEP = (0.3 * np.sin(np.cumsum(np.linspace(0.2, 2, 9600)))).astype(np.float32)


def packets(samples, codec="PCMU", ms=20, sequence=0, timestamp=0, ssrc=1):
    """Each with the time at which it is sent."""
    data, size = codec_named(codec).encode(to_pcm(samples)), 8 * ms
    return [
        [at / 8000, rtp.build(TYPES[codec], sequence + n, timestamp + at, ssrc, data[at : at + size], False)]
        for n, at in enumerate(range(0, len(data), size))
    ]


def sent_from(source, timed, delay=0.0):
    return [[at + delay, (data, source)] for at, data in timed]


def holds(samples, part):
    """Whether it is there unbroken, as G.711 carries it."""
    codec = codec_named("PCMU")
    return codec.decode(codec.encode(to_pcm(part))) in to_pcm(samples)


def speak(wire, samples):
    for frame in samples.reshape(-1, 160):
        wire.stream.send(to_pcm(frame))
    return [data for data, _ in wire.sent]


@pytest.mark.parametrize(("codec", "subtype"), [("PCMU", "ULAW"), ("PCMA", "ALAW")])
def test_g_711_has_the_levels_of_libsndfile(codec, subtype):
    codes, raw = bytes(range(256)), {"samplerate": 8000, "channels": 1, "format": "RAW", "subtype": subtype}
    levels = soundfile.read(io.BytesIO(codes), dtype="int16", **raw)[0].tobytes()
    ours = codec_named(codec)
    assert ours.decode(codes) == levels == ours.decode(ours.encode(levels))


@pytest.mark.parametrize("codec", TYPES)
@pytest.mark.parametrize("ms", [10, 20, 30, 60, 120])
def test_each_codec_crosses_at_any_packet_time(codec, ms):
    sent = speak(Wire(codecs={TYPES[codec]: codec}, packet_ms=ms), tone(900, 1.2))
    assert [len(data) - 12 for data in sent] == [8 * ms] * (1200 // ms)
    heard = Wire().play([[n * ms / 1000, data] for n, data in enumerate(sent)], after=0).samples
    assert len(heard) <= 9760 and seconds_of(900, heard) >= 1.16


def test_a_peer_may_change_between_the_agreed_codecs():
    later = packets(tone(700, 0.4), "PCMA", sequence=20, timestamp=3200)
    heard = Wire().play(packets(tone(900, 0.4)) + sent_from(PEER, later, 0.4)).samples
    assert (seconds_of(900, heard), seconds_of(700, heard)) == (0.4, 0.4)


def test_jitter_reordering_repeats_and_wrapping_counters_leave_the_audio_whole():
    chance, timed = random.Random(1), packets(SWEEP, sequence=0xFFF0, timestamp=0xFFFFF000)
    jittered = [[at + chance.uniform(0.02, 0.075), data] for at, data in timed[1:] + timed[1::3]]
    assert holds(Wire().play([timed[0], *jittered]).samples, SWEEP)


@pytest.mark.parametrize("lost", [1, 2, 5])
def test_lost_packets_leave_a_gap_of_their_own_length(lost):
    timed = packets(SWEEP)
    del timed[20 : 20 + lost]
    wire = Wire().play(timed, after=0)
    assert len(wire.samples) == len(SWEEP) and holds(wire.samples[4000:], SWEEP[4000:])
    assert np.abs(wire.samples[3200:3360]).max() > 0.1  # the first is concealed
    assert wire.losses == (lost >= 3)  # so many could have held a key


@pytest.mark.parametrize(
    "change", [{"ssrc": 2}, {"sequence": 30_000}, {"sequence": 0}, {"timestamp": 1 << 30}, {"timestamp": 0}]
)
def test_audio_goes_on_after_a_pbx_has_changed_its_source(change):
    later = packets(tone(700, 1), **{"sequence": 50, "timestamp": 8000} | change)
    heard = Wire().play(packets(tone(900, 1)) + sent_from(PEER, later, 1), after=0).samples
    assert seconds_of(700, heard) >= 0.6 and len(heard) == pytest.approx(16_000, abs=1300)


def test_a_peer_that_sends_nothing_is_heard_as_silence_that_keeps_up_with_the_clock():
    later = packets(tone(700, 0.2), sequence=10, timestamp=24_000)
    heard = Wire().play(packets(tone(900, 0.2)) + sent_from(PEER, later, 3), after=0).samples
    assert len(heard) == 25_600 and holds(heard[24_000:], tone(700, 0.2))


@pytest.mark.parametrize(("codec", "ms"), [("PCMU", 20), ("PCMA", 10), ("PCMU", 60)])
def test_gathering_quiet_packets_changes_no_sample_and_delays_no_sound(codec, ms):
    hiss = np.random.default_rng(1).normal(0, 0.001, 9600).astype(np.float32)
    timed = packets(np.concatenate([hiss, SWEEP, hiss, SWEEP[:480]]), codec, ms, sequence=0xFFF0)
    timed[5][0] += 0.07
    del timed[12]
    patient, prompt = Wire(), Wire()
    prompt.patient = False
    for wire in (patient, prompt):
        wire.play(timed, after=0).stream.report(wire.now)
    assert patient.pcm == prompt.pcm and len(prompt.samples) >= 29_280
    assert patient.reports[-1][0][13:20] == prompt.reports[-1][0][13:20]  # the losses and the highest number
    assert patient.pieces < 0.8 * prompt.pieces


def test_a_flood_reaches_the_engine_no_faster_than_a_little_over_real_time():
    wire = Wire().play([[at / 20, data] for at, data in packets(tone(900, 40))], after=0)
    assert len(wire.samples) / 8000 < 5.5


def test_padding_extensions_and_contributors_are_no_audio():
    header = rtp.HEADER.pack(0xB1, 0, 1, 2, 3) + b"csrc" + b"\xbe\xde\0\1four"
    assert rtp.parse(header + b"audio\0\0\3").payload == b"audio"
    assert rtp.parse(header + b"\xff") is None and rtp.parse(header[:18]) is None


# Keys


def presses(keys, pause=0.2, **way):
    timed = Rtp()
    for key in keys:
        timed.silence(pause).key(key, **way)
    return timed.silence(0.2).packets


def test_whole_presses_count_once_and_need_no_confirming():
    wire = Wire().play(presses("1100*#"))
    assert (wire.keys, wire.losses) == ("1100*#", 0)


def test_a_timestamp_that_changes_within_a_press_does_not_double_it():
    assert Wire().play(presses("5", timestamps=[1600, 1600, 1760, 1920, 2080, 2240, 2400])).keys == "5"


def test_a_timestamp_that_is_used_again_does_not_lose_a_press():
    assert Wire().play(presses("773", timestamps=[800] * 7)).keys == "773"


def test_reordered_and_lost_packets_neither_double_nor_lose_a_press():
    timed = Rtp().silence(0.1).key("4")
    timed.packets[-6][0] = timed.packets[-1][0] + 0.001  # the second packet comes last
    timed.silence(0.3).key("4")
    timed.packets[-7][1] = timed.packets[-6][1] = timed.packets[-5][1]  # the start is lost
    timed.silence(0.3).key("2").silence(0.3).key("2")
    del timed.packets[-25:-22]  # the end of the first 2 is lost
    assert Wire().play(timed.packets).keys == "4422"


def test_a_repeated_key_is_found_from_its_end_packets_alone_and_is_to_be_confirmed():
    wire = Wire().play(presses("44412", only_ends=True))
    assert wire.keys == "44412" and wire.losses


def test_a_press_that_comes_after_the_next_is_reported_as_lost_and_not_out_of_order():
    timed = presses("74", pause=0.3)
    for packet in timed[15:22]:
        packet[0] += 0.6
    wire = Wire().play(timed)
    assert (wire.keys, wire.losses) == ("4", 1)


@pytest.mark.parametrize("events", [(96,), ()], ids=["events", "tones"])
def test_keys_are_sent_in_the_way_that_the_peer_takes(events):
    sender = Wire(event_types=events)
    for key in "1105":
        sender.stream.press(key)
    sent = speak(sender, np.zeros(9600, np.float32))
    wire = Wire(event_types=events).play([[n * 0.02, data] for n, data in enumerate(sent)])
    assert wire.keys + ToneDetector().feed(wire.samples) == "1105"


# Whose audio it is


@pytest.mark.parametrize("ssrc", [1, 2], ids=["same ssrc", "another"])
@pytest.mark.parametrize(
    ("caller", "sender"),
    [
        (PEER, STRANGER),
        (PEER, (PEER[0], 5000)),
        ((PEER[0], 61_000), (PEER[0], 5000)),
        (NAT, STRANGER),
        (NAT, (NAT[0], 5000)),
    ],
)
def test_a_second_sender_neither_is_heard_nor_hears(caller, ssrc, sender):
    other = packets(tone(700, 4), ssrc=ssrc, sequence=20) + presses("911")
    wire = Wire().play(sent_from(caller, packets(tone(900, 5))) + sent_from(sender, other, 0.3))
    speak(wire, tone(500, 0.02))
    assert holds(wire.samples, tone(900, 5)) and not wire.keys and wire.sent[-1][1] == caller


def test_a_stranger_who_is_first_loses_to_the_caller_and_does_not_return_while_the_caller_is_silent():
    stranger = sent_from(STRANGER, packets(tone(700, 8), ssrc=2))
    wire = Wire().play(stranger + sent_from(PEER, packets(tone(900, 1)), 0.1))
    speak(wire, tone(500, 0.02))
    assert seconds_of(900, wire.samples) == 1 and seconds_of(700, wire.samples) <= 0.12
    assert wire.sent[-1][1] == PEER


def test_a_silent_caller_behind_nat_is_followed_before_the_greeting():
    wire = Wire().play(sent_from(NAT, packets(np.zeros(800, np.float32))), after=0)
    speak(wire, tone(500, 0.02))
    assert wire.sent[-1][1] == NAT


def test_a_caller_whose_nat_gives_another_port_is_followed():
    moved = sent_from((NAT[0], 62_000), packets(tone(700, 4), sequence=50, timestamp=8000), 1)
    wire = Wire().play(sent_from(NAT, packets(tone(900, 1))) + moved)
    speak(wire, tone(500, 0.02))
    assert seconds_of(700, wire.samples) > 1.9 and wire.sent[-1][1] == (NAT[0], 62_000)


def test_a_new_offer_moves_the_audio_at_once():
    wire, moved = Wire().play(packets(tone(900, 0.2)), after=0), ("192.0.2.11", 6000)
    wire.agree(address=moved)
    speak(wire, tone(500, 0.02))
    wire.play(sent_from(moved, packets(tone(700, 0.4), ssrc=2)))
    assert wire.sent[-1][1] == moved and seconds_of(700, wire.samples) == 0.4


def test_a_new_offer_from_behind_nat_opens_no_door_to_a_stranger():
    wire = Wire().play(sent_from(NAT, packets(tone(900, 0.2))), after=0)
    wire.agree(address=(PEER[0], 6000))
    caller = sent_from(NAT, packets(tone(900, 2), sequence=10, timestamp=1600))
    wire.play(sent_from(STRANGER, packets(tone(700, 2), ssrc=2)) + caller)
    speak(wire, tone(500, 0.02))
    assert seconds_of(900, wire.samples) == 2.2 and wire.sent[-1][1] == NAT


# SRTP and RTCP


def key(suite="AES_CM_128_HMAC_SHA1_80", fill=1, mki_bytes=0):
    return SrtpKey(suite, bytes([fill]) * SUITES[suite].key_bytes, mki_bytes)


@pytest.mark.parametrize("suite", SUITES)
def test_srtp_hides_the_audio_and_only_its_key_is_heard(suite):
    sent = speak(Wire(our_key=key(suite)), SWEEP)
    assert not any(plain[12:] in b"".join(sent) for _, plain in packets(SWEEP))
    forged = speak(Wire(our_key=key(suite, 2)), tone(700, 1.2)) + [data for _, data in packets(-SWEEP)]
    timed = [[n % 60 * 0.02, data] for n, data in enumerate(forged + sent + sent)]
    assert holds(Wire(their_key=key(suite)).play(timed).samples, SWEEP)


def test_a_key_with_an_mki_is_heard():
    session = Session(Policy(key().secret, ssrc_type=Policy.SSRC_ANY_OUTBOUND))
    protected = [(at, session.protect(data)) for at, data in packets(SWEEP)]
    timed = [[at, data[:-10] + b"\0\1" + data[-10:]] for at, data in protected]
    assert holds(Wire(their_key=key(mki_bytes=2)).play(timed).samples, SWEEP)


def test_a_new_offer_may_bring_a_new_key():
    wire = Wire(their_key=key())
    wire.agree(their_key=key(fill=2))
    sent = speak(Wire(our_key=key(fill=2)), SWEEP)
    assert holds(wire.play([[n * 0.02, data] for n, data in enumerate(sent)]).samples, SWEEP)


def test_rtcp_reports_what_was_sent_and_lost_and_echoes_the_peers_time():
    wire, timed = Wire(), packets(tone(900, 2), ssrc=7)
    del timed[50:54]
    ours = rtp.parse(speak(wire, tone(500, 1))[0]).ssrc
    wire.play(timed, after=0)
    theirs = struct.pack("!BBHIQ3I", 0x80, 200, 6, 7, 0x1111_2222_3333_4444, 0, 0, 0)
    wire.stream.receive_rtcp(theirs, (PEER[0], 61_001), wire.now)
    wire.stream.receive_rtcp(theirs, STRANGER, wire.now)
    wire.stream.report(wire.now + 0.5, last=True)
    report, destination = wire.reports[-1]
    assert struct.unpack_from("!BBHI", report) == (0x81, 200, 12, ours) and destination == (PEER[0], 61_001)
    assert struct.unpack_from("!7I", report, 20) == (50, 8000, 7, 10 << 24 | 4, 99, 0, 0x2222_3333)
    assert struct.unpack_from("!I", report, 48) == (32_768,)
    assert (report[53], report[-7]) == (202, 203)  # our name, and the goodbye


def test_nothing_is_sent_to_a_peer_that_holds_us_and_the_clock_runs_on():
    wire = Wire()
    speak(wire, tone(500, 0.02))
    wire.agree(sends=False, held=True)
    speak(wire, tone(500, 1))
    wire.agree()
    before, after = map(rtp.parse, speak(wire, tone(500, 0.02)))
    assert rtp.samples_between(before.timestamp, after.timestamp) == 8160 and after.marker
    assert after.sequence == before.sequence + 1
    assert seconds_of(500, from_pcm(codec_named("PCMU").decode(after.payload))) == 0.02
