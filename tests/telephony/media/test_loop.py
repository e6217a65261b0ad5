"""The media loop's tick, driven by hand."""

import socket
from contextlib import ExitStack

from namedial.telephony.line import to_pcm
from namedial.telephony.media import rtp
from namedial.telephony.media.codecs import codec_named
from namedial.telephony.media.loop import MediaLoop
from namedial.telephony.sip.link import Link

from ...rig.sound import tone
from ...rig.streams import AGREED


def test_a_reply_begins_with_the_very_next_frame():
    with ExitStack() as stack:
        server, media, engine, feed = map(stack.enter_context, (*socket.socketpair(), *socket.socketpair()))
        caller, ours, rtcp = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(3))
        caller.bind(("127.0.0.1", 0))
        caller.settimeout(10)
        agreement = AGREED._replace(address=caller.getsockname(), rtcp_address=caller.getsockname())
        loop, notes, commands = MediaLoop(Link(media)), Link(server), Link(engine)
        for note in (("stream", "a", "a", ours, rtcp), ("agree", "a", "a", agreement), ("engine", "a", feed)):
            notes.put(*note)
        notes.flush()
        loop._tick(1)
        stack.callback(loop._end, "a")
        commands.put("stop")
        commands.put("play", reply := to_pcm(tone(500, 0.02)), 1)
        commands.flush()
        loop._tick(1)
        assert rtp.parse(caller.recv(2048)).payload == codec_named("PCMU").encode(reply)
