"""A switchboard with a toy engine, which writes what its lines deliver into a folder.

The number dialled chooses what it does: "to-N" transfers to N, and if that fails beeps and hangs up;
"to-N-0" then tries 0, and "staying-N" plays a steady tone;
"announced-N", "emergency-N" and "handover-N" are transfers of those kinds;
"deserting" closes the line with no goodbye, as a dead engine does;
"fail" raises, "stuck" waits, "brief" plays for a moment, "echo" does so after each sound, and any other plays
a steady tone. The key # ends the call, and * stops the tone.
"""

import dataclasses
import json
import logging
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np

from namedial.app.runtime.supervisor import Supervisor
from namedial.telephony.line import Audio, Digit, HungUp, Played, Transfer, Transferred, TransferRequest
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.sip_line import SipLine
from namedial.telephony.sip.switchboard import Switchboard

TONE = (0.3 * np.sin(2 * np.pi * 500 * np.arange(8000) / 8000)).astype(np.float32)
TRANSFERS = {
    "to": {},
    "staying": {},
    "announced": {"announcement": np.tile(TONE[::2], 2)},
    "emergency": {"emergency": True},
    "handover": {"cause": "not_found", "words": "the fish counter"},
}
folder = Path(sys.argv[1])


def note(name, /, **details):
    with (folder / "events").open("a") as file:
        file.write(json.dumps({"event": name, **details}) + "\n")


def converse(line):
    call_id, dialled = line.caller.call_id, line.caller.dialled
    note("Started", **dataclasses.asdict(line.caller))
    if dialled == "fail":
        raise RuntimeError("the engine is broken")
    if dialled == "deserting":
        return line.close()
    while dialled == "stuck" and not (folder / "unstuck").exists():
        time.sleep(0.1)
    kind, _, rest = dialled.partition("-")
    if kind in TRANSFERS:
        line.transfer(TransferRequest(rest.partition("-")[0], **TRANSFERS[kind]))
        if dialled.endswith("-impatient"):
            return
    else:
        line.play(np.tile(TONE, 1 if dialled in ("brief", "echo") else 30))
    was_loud = False
    with (folder / f"{call_id}.heard").open("wb", 0) as heard:
        while True:
            event = line.receive()
            if isinstance(event, Audio):
                heard.write(event.samples.tobytes())
                loud = np.abs(event.samples).max() > 0.02
                if dialled == "echo" and was_loud and not loud:
                    line.play(TONE[:1600])
                was_loud = loud
                continue
            note(type(event).__name__, call_id=call_id, **dataclasses.asdict(event))
            match event:
                case HungUp():
                    return
                case Digit("#"):
                    line.hang_up()
                case Digit("*"):
                    line.stop()
                case Transferred(Transfer.BUSY) if dialled.endswith("-0"):
                    line.transfer(TransferRequest("0"))
                case Transferred(result) if not result.handed_over:
                    line.play(np.tile(TONE, 90) if kind == "staying" else TONE[:2400])
                case Played() if kind in TRANSFERS:
                    line.hang_up()


def hold(line):
    try:
        converse(line)
    except Exception:
        logging.exception("The call %s failed.", line.caller.call_id)
    finally:
        line.hang_up()
        line.close()


def answered(caller, end):
    threads.append(threading.Thread(target=hold, args=[SipLine(caller, end)], daemon=True))
    threads[-1].start()


logging.basicConfig(level=logging.DEBUG)
stopping = threading.Event()
signal.signal(signal.SIGTERM, lambda *_: stopping.set())
settings = SipSettings.model_validate_json((folder / "settings").read_text())
threads = []
with (
    Supervisor() as supervisor,
    Switchboard(
        settings, supervisor, answered, lambda: "engine" if (folder / "broken").exists() else None
    ) as board,
):
    board.start()
    while not stopping.wait(0.05):
        (folder / "next").write_text(json.dumps(dataclasses.asdict(board.status()), default=str))
        (folder / "next").replace(folder / "status")
    board.drain()
for thread in threads:
    thread.join(10)
