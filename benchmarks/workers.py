"""How many calls the engine's workers carry, with no callers and no SIP to share the cores with.

Each call's audio is written to its socket at once, and a worker takes it as fast as it can.
"""

import socket
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from namedial.app.engine.spool import Spool
from namedial.app.runtime.supervisor import Supervisor
from namedial.app.server.call_writer import CallWriter
from namedial.app.server.reloader import Reloader
from namedial.app.server.router import Router
from namedial.app.server.source import Source
from namedial.app.settings.site import Settings
from namedial.db.calls.log import CallLog
from namedial.db.listings.store import Store
from namedial.telephony.line import FRAME, RATE, Caller, Samples, to_pcm
from namedial.telephony.sip.link import Link

AT_ONCE = 6  # calls for each worker
NOTE = 10 * FRAME  # samples
NEVER_LATE = float("inf")  # so that no turn goes without its rescorers


def calls_carried(directory: Path, voice: str, workers: int, calls: Sequence[Samples]) -> float:
    """Seconds of calls for each second of the wall clock."""
    settings = Settings(directory=directory, voice=voice)
    with Supervisor() as supervisor, Store.open(Source.of(settings).url) as store:
        writer = CallWriter(CallLog(store), Spool.of(store.label), settings.calls)
        router = Router(supervisor, writer)
        supervisor.run(router.workers.start(workers))
        Reloader(settings, store, store.label, supervisor, router.workers, lambda *_: None).start()

        def hold(number: int) -> None:
            ours, theirs = socket.socketpair()
            supervisor.soon(router.answer, Caller(f"{workers}-{number}"), theirs)
            link = Link(ours)
            for start in range(0, len(calls[number]), NOTE):
                link.put("audio", to_pcm(calls[number][start : start + NOTE]), b"", NEVER_LATE)
            link.put("ended", "caller")
            ours.setblocking(True)
            sender = threading.Thread(target=_send, args=[ours, link.unsent])
            sender.start()
            with ours, suppress(ConnectionError):
                while ours.recv(1 << 20):  # the prompts
                    pass
                sender.join()

        with ThreadPoolExecutor(AT_ONCE * workers) as pool:
            began = time.monotonic()
            list(pool.map(hold, range(len(calls))))
            seconds = time.monotonic() - began
        if router.tally.turns < len(calls) // 2:
            raise SystemExit(f"The workers heard only {router.tally.turns} turns in {len(calls)} calls.")
        return sum(map(len, calls)) / RATE / seconds


def _send(end: socket.socket, data: bytearray) -> None:
    with suppress(OSError):
        end.sendall(data)
