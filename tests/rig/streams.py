"""A call's audio with no sockets and no clock: packets are handed in, and what goes out is kept."""

import numpy as np

from namedial.telephony.line import from_pcm
from namedial.telephony.media.agreement import Agreement
from namedial.telephony.media.stream import RtpStream

PEER = ("192.0.2.10", 4000)
AGREED = Agreement(PEER, (PEER[0], PEER[1] + 1), PEER[0], {0: "PCMU", 8: "PCMA", 9: "G722"}, (101,))


class Wire:
    """One `RtpStream`. Unless it is given a listener, it is its own."""

    def __init__(self, listener=None, **agreed):
        self.now, self.pcm, self.keys, self.losses = 100.0, b"", "", 0
        self.sent, self.reports, self.patient, self.pieces = [], [], True, 0
        self.stream = RtpStream(
            listener or self, lambda *sent: self.sent.append(sent), lambda *sent: self.reports.append(sent)
        )
        self.agree(**agreed)

    def agree(self, **agreed):
        self.stream.agree(AGREED._replace(**agreed), self.now)

    def can_wait(self, stream):
        return self.patient

    def heard(self, stream, pcm):
        self.pcm, self.pieces = self.pcm + pcm, self.pieces + 1

    def pressed(self, stream, key, way):
        self.keys += key

    def lost_key(self, stream):
        self.losses += 1

    @property
    def samples(self):
        return from_pcm(self.pcm)

    def tick(self, *packets):
        """20 ms, in which these come. Each is bytes, or bytes with their source."""
        self.now += 0.02
        self.stream.advance()
        for packet in packets:
            self.stream.receive(*((packet, PEER) if isinstance(packet, bytes) else packet), self.now)
        self.stream.settle(self.now)

    def play(self, timed, after=0.2):
        """Packets with their times from now, as `sipp.Rtp` holds them."""
        ticks = np.rint([at / 0.02 for at, _ in timed])
        order = np.argsort([at for at, _ in timed], kind="stable")
        for tick in range(int(ticks.max() + after / 0.02) + 1):
            self.tick(*(timed[index][1] for index in order if ticks[index] == tick))
        return self
