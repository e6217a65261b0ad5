import socket

from namedial.telephony.sip.link import Link


def test_sockets_move_with_their_notes_also_behind_a_full_buffer():
    ours, theirs = map(Link, socket.socketpair())
    pairs = [socket.socketpair() for _ in range(70)]
    ours.put("long", bytes(1 << 20))
    ours.flush()
    for index, (kept, passed) in enumerate(pairs):
        kept.send(bytes([index]))
        ours.put("call", index, passed)
    notes = []
    while len(notes) < 71:
        ours.flush()
        notes += theirs.take()
    assert all(end.recv(1)[0] == index for _, index, end in notes[1:])
    assert all(passed.fileno() == -1 for _, passed in pairs)
