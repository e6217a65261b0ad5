"""Who hears whom: prompts, ringing, an announcement and the bridge."""

import numpy as np
import pytest

from namedial.telephony.caller.media import decode
from namedial.telephony.dtmf import ToneDetector, tones
from namedial.telephony.line import to_pcm
from namedial.telephony.media import rtp
from namedial.telephony.media.call_audio import CallAudio

from ...rig.sipp import Rtp
from ...rig.sound import RINGING_PITCH, seconds_of, tone
from ...rig.streams import PEER, Wire


class Bench:
    def __init__(self):
        self.now, self.told = 100.0, []
        self.audio = CallAudio(lambda *note: self.told.append(note), self.now)
        self.caller, self.target = Wire(self.audio), Wire(self.audio)
        self.audio.caller, self.audio.target = self.caller.stream, self.target.stream

    def run(self, seconds, caller=None, target=None):
        """Each side sends its packets, one a tick."""
        for tick in range(round(seconds / 0.02)):
            self.now += 0.02
            self.audio.advance(self.now)
            for wire, timed in ((self.caller, caller), (self.target, target)):
                for at, data in timed.packets if timed else ():
                    if round(at / 0.02) == tick:
                        wire.stream.receive(data, PEER, self.now)
            self.audio.settle(self.now)


def audio_to(wire):
    sent = [rtp.parse(data) for data, _ in wire.sent]
    return decode(b"".join(packet.payload for packet in sent if packet.payload_type == 0))


def keys_to(wire):
    return Wire().play([[n * 0.02, data] for n, (data, _) in enumerate(wire.sent)]).keys


@pytest.fixture
def bench():
    return Bench()


def test_the_caller_hears_ringing_between_prompts_and_nothing_of_an_announced_target(bench):
    bench.audio.obey_engine(("play", to_pcm(tone(500, 0.4)), 1))
    bench.audio.ring(True)
    bench.audio.announce(tone(1100, 0.5))
    bench.run(4.4, Rtp().audio(tone(900, 4)), Rtp().audio(tone(700, 4)))
    caller, target = audio_to(bench.caller), audio_to(bench.target)
    assert [seconds_of(pitch, caller) for pitch in (500, RINGING_PITCH, 700, 1100)] == [0.4, 1, 0, 0]
    assert [seconds_of(pitch, target) for pitch in (1100, 900)] == [0.8, 0]


@pytest.mark.parametrize("press", [Rtp().key("1"), Rtp().audio(tones("1"))], ids=["event", "tone"])
def test_only_the_targets_key_answers_an_announcement(bench, press):
    bench.audio.announce(tone(1100, 0.5))
    bench.run(0.4, Rtp().key("2"), press)
    assert bench.told == [("target_key", "1")]


def test_a_bridge_passes_audio_both_ways_from_the_first_packet(bench):
    bench.audio.ring(True)
    bench.audio.bridge()
    bench.run(0.5, Rtp().audio(tone(900, 0.5)), Rtp().audio(tone(700, 0.5)))
    assert (seconds_of(700, audio_to(bench.caller)), seconds_of(900, audio_to(bench.target))) == (0.5, 0.5)


def test_the_target_counts_as_heard_only_by_audio_that_was_sent_after_its_answer(bench):
    bench.audio.bridge()
    bench.run(0.5, Rtp().audio(tone(900, 0.5)), Rtp().silence(0.04))
    assert not bench.told
    bench.run(0.5, target=Rtp().silence(0.5))
    assert bench.told == [("target_heard",)]


def test_digits_cross_a_bridge_and_feature_keys_do_not(bench):
    bench.audio.bridge()
    caller, target = Rtp(), Rtp()
    for side, keys in ((caller, "*2#1909"), (target, "##55")):
        for key in keys:
            side.silence(0.2).key(key)
        side.silence(1)
    bench.audio.pressed(bench.caller.stream, "7", "info")
    bench.audio.pressed(bench.caller.stream, "*", "info")
    bench.run(4, caller, target)
    assert (keys_to(bench.target), keys_to(bench.caller)) == ("721909", "55")


@pytest.mark.parametrize("offset", [0, 50, 110])
def test_so_it_is_with_tones(bench, offset):
    bench.audio.bridge()
    bench.run(3, Rtp().audio(np.pad(tones("*1#234567890"), (offset, 0))))
    assert ToneDetector().feed(audio_to(bench.target)) == "1234567890"
