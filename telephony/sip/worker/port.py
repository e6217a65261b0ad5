"""One line's audio: frames to play go in at one end, and what the caller sent comes out at the other."""

import ctypes
import threading
from collections import deque

import pjsua2 as pj

from namedial.telephony.sip.worker.guard import guarded
from namedial.telephony.sip.worker.rounds import Rounds

RATE = 8000
FRAME_SECONDS = 0.02
FRAME_BYTES = 320
SILENCE = bytes(FRAME_BYTES)

_thread = threading.local()


class Port(pj.AudioMediaPort):
    """Made at the start and used for call after call: dropping one races with the media thread.

    That thread touches only the two queues, whose operations are atomic, and the count of rounds.
    """

    def __init__(self) -> None:
        super().__init__()
        self.to_play: deque[bytes] = deque()
        self.frames: deque[tuple[bytes, bytes]] = deque(maxlen=500)  # heard, and played meanwhile
        self.connected = False
        self.rounds = Rounds()
        self._played = SILENCE
        audio_format = pj.MediaFormatAudio()
        audio_format.init(pj.PJMEDIA_FORMAT_PCM, RATE, 1, round(FRAME_SECONDS * 1e6), 16)
        self.createPort("line", audio_format)

    def play(self, pcm: bytes) -> None:
        starts = range(0, len(pcm), FRAME_BYTES)
        self.to_play.extend([pcm[start : start + FRAME_BYTES].ljust(FRAME_BYTES, b"\0") for start in starts])

    def tick_unconnected(self) -> None:
        """Let a frame's time pass while the call has no audio stream."""
        self.frames.append((SILENCE, self._next()))

    def _next(self) -> bytes:
        try:
            return self.to_play.popleft()
        except IndexError:
            return SILENCE

    @guarded
    def onFrameRequested(self, frame: pj.MediaFrame) -> None:
        self._played = self._next()
        frame.type = pj.PJMEDIA_FRAME_TYPE_AUDIO
        vector = frame.buf
        vector.resize(FRAME_BYTES)
        ctypes.memmove(_data(vector), self._played, FRAME_BYTES)

    @guarded
    def onFrameReceived(self, frame: pj.MediaFrame) -> None:
        _keep_thread_state()
        self.rounds.count()
        if self.connected:
            vector = frame.buf
            heard = ctypes.string_at(_data(vector), FRAME_BYTES) if vector.size() == FRAME_BYTES else SILENCE
            self.frames.append((heard, self._played))


def _keep_thread_state() -> None:
    """Python would set up and tear down its state for the media thread in every callback."""
    if not hasattr(_thread, "kept"):
        _thread.kept = ctypes.pythonapi.PyGILState_Ensure()


def _data(vector: pj.ByteVector) -> int:
    """A std::vector starts with the pointer to its data. Copying byte by byte would double the CPU cost."""
    return ctypes.c_size_t.from_address(int(vector.this)).value
