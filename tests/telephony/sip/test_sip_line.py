import numpy as np

from namedial.telephony.line import Caller, Digit, HungUp, to_pcm
from namedial.telephony.sip.sip_line import SipLine

PIECE = to_pcm(np.full(320, 0.25, np.float32))


def line_with(*notes):
    line = SipLine(Caller("1"), lambda *_: None)
    for note in notes:
        line.deliver(note)
    return line


def test_audio_that_has_piled_up_comes_in_one_piece_and_in_order():
    line = line_with(
        ("audio", PIECE, b""), ("audio", PIECE, PIECE), ("key", "5", "rtp"), ("audio", PIECE, b"")
    )
    joined, key, later = (line.receive() for _ in range(3))
    assert np.allclose(joined.samples, [0.25] * 640, atol=1e-3)
    assert np.allclose(joined.played, [0] * 320 + [0.25] * 320, atol=1e-3)
    assert (key, len(later.samples), later.played) == (Digit("5"), 320, None)


def test_no_piece_is_longer_than_the_engine_takes_at_once():
    line = line_with(*[("audio", PIECE, b"")] * 25)
    assert [len(line.receive().samples) for _ in range(3)] == [3200, 3200, 1600]


def test_a_caller_who_left_a_lagging_engine_is_not_played_to_the_end():
    line = line_with(*[("audio", PIECE, b"")] * 50, ("played", 0), ("ended", "caller"))
    assert line.receive() == HungUp("caller")
