import socket
import time

import numpy as np

from namedial.telephony.line import Audio, Caller, Digit, HungUp, KeysLost, to_pcm
from namedial.telephony.sip.link import Link
from namedial.telephony.sip.sip_line import SipLine

PIECE = to_pcm(np.full(320, 0.25, np.float32))


def audio(played=b"", age=0.0):
    return ("audio", PIECE, played, time.monotonic() - age)


def events_of(*notes):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        link, line = Link(ours), SipLine(Caller("1"), theirs)
        for note in notes:
            link.put(*note)
        link.flush()
        ours.close()
        events = [line.receive()]
        while not isinstance(events[-1], HungUp):
            events.append(line.receive())
        return events


def test_audio_that_has_piled_up_comes_in_one_piece_and_in_order():
    joined, key, later, end = events_of(audio(), audio(PIECE), ("key", "5", "rtp"), audio())
    assert np.allclose(joined.samples, [0.25] * 640, atol=1e-3)
    assert np.allclose(joined.played, [0] * 320 + [0.25] * 320, atol=1e-3)
    assert (key, len(later.samples), later.played, end) == (Digit("5"), 320, None, HungUp("lost"))


def test_no_piece_is_longer_than_the_engine_takes_at_once():
    assert [len(event.samples) for event in events_of(*[audio()] * 25)[:-1]] == [3200, 3200, 1600]


def test_a_caller_who_left_a_lagging_engine_is_not_played_to_the_end():
    notes = [audio(age=0.04 * place) for place in range(50, 0, -1)]
    assert events_of(*notes, ("played", 0), ("ended", "caller")) == [HungUp("caller")]


def test_a_loss_is_reported_only_near_a_key():
    def told(*notes):
        return [event for event in events_of(*notes)[:-1] if not isinstance(event, Audio)]

    key, loss, wait = ("key", "5", "rtp"), ("loss",), [audio()] * 130
    assert told(loss, audio(), key, key) == [KeysLost(), Digit("5"), Digit("5")]
    assert told(key, audio(), loss) == [Digit("5"), KeysLost()]
    assert told(loss, *wait, key) == told(key, *wait, loss) == [Digit("5")]
