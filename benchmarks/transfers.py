"""Attended transfers on a real Asterisk: whether every call ends as it should, and how soon two people talk.

python -m benchmarks.transfers [--calls 200] [--at-once 8] [udp] [tls]

It starts `namedial serve` behind the manual's recipe, with the tests' scripted telephones as callers and
targets. Callers key in an extension. After a failure they press 0, and must reach the operator.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from namedial.db.calls.log import CallLog
from namedial.db.calls.record import CallRecord
from namedial.db.listings.store import Store
from namedial.telephony.caller.media import SOUND_LEVEL, decode
from tests.rig.asterisk import Asterisk
from tests.rig.network import Network, eventually
from tests.rig.servers import Namedial
from tests.rig.sound import RINGING_PITCH, seconds_of, tone
from tests.rig.telephones import PhoneCall, Telephones

OPERATOR = "100"
RING_SECONDS = 6  # after which namedial gives up
ANSWER_SECONDS = 1.5  # after which a target answers
FIRST_WORDS, TARGET, CALLER = 700, 800, 1200  # Hz
FIRST_WORDS_SECONDS = 1.0
PATIENCE_SECONDS = 30

# The first two digits of each kind's extensions, and the results that its record may give.
KINDS = {
    "answers": ("21", {"answered"}),
    "is busy": ("22", {"busy"}),
    "rings out": ("23", {"no_answer"}),
    "does not exist": ("77", {"no_such_number"}),
    "declines": ("26", {"declined"}),
    "answers as the caller hangs up": ("24", {"answered", "abandoned"}),
}
DIRECT = "a direct call"


@dataclass
class TrialCall:
    kind: str
    number: str
    caller: str
    fault: str = ""
    delay: float | None = None  # seconds from the answer until both hear each other
    lost: float = 0.0  # seconds of the target's first words

    def has_true(self, record: CallRecord) -> bool:
        first, *rest = [(each.number, each.result) for each in record.transfers] or [("", "")]
        then = [] if self.kind.startswith("answers") else [(OPERATOR, "answered")]
        return first[0] == self.number and first[1] in KINDS[self.kind][1] and rest == then


def trial_calls(count: int) -> Iterator[TrialCall]:
    """The kinds in turn, with a direct call beside each that is answered."""
    for index in range(count):
        serial, place = divmod(index, len(KINDS))
        kind, (block, _) = list(KINDS.items())[place]
        yield TrialCall(kind, f"{block}{serial:02}", str(5000 + index))
        if kind == "answers":
            yield TrialCall(DIRECT, f"31{serial:02}", str(4000 + index))


def wait(probe: Callable[[], Any], what: str) -> Any:
    return eventually(probe, what, PATIENCE_SECONDS)


def make(trial: TrialCall, phones: Telephones) -> TrialCall:
    call = phones.dial(trial.number if trial.kind == DIRECT else "411", caller=trial.caller)
    try:
        _follow(trial, call, phones)
    except AssertionError as error:
        trial.fault = str(error)
    call.hang_up()
    return trial


def _follow(trial: TrialCall, call: PhoneCall, phones: Telephones) -> None:
    def rung(number: str) -> PhoneCall:
        def found() -> list[PhoneCall]:
            calls = [each for each in list(phones.calls.values()) if each.incoming and each.number == number]
            return [each for each in calls if each.shown[1] == trial.caller]

        return wait(found, f"the ringing of {number}")[0]

    if trial.kind != DIRECT:
        wait(lambda: _spoke_since(call.answered(), 0), "the greeting")
        call.press(f"{trial.number}#")
    if trial.kind == "does not exist":
        time.sleep(RING_SECONDS)
        failed = time.monotonic() - RING_SECONDS / 3
    else:
        target = rung(trial.number)
        if trial.kind != "rings out":
            time.sleep(ANSWER_SECONDS)
        if trial.kind in ("answers", DIRECT):
            trial.delay, trial.lost = _talk(call, target)
            return
        if trial.kind == "answers as the caller hangs up":
            first, second = (call.hang_up, target.answer)[:: 1 if int(trial.number) % 2 else -1]
            first()
            time.sleep(int(trial.number) // 2 % 5 * 0.005)
            second()
        elif trial.kind != "rings out":
            target.refuse(486 if trial.kind == "is busy" else 603)
        wait(lambda: target.ending, "the end of the target's call")
        failed = time.monotonic()
    if not trial.kind.startswith("answers"):
        wait(lambda: _spoke_since(call, failed), "a word about the failure")
        call.press("0")
        _talk(call, rung(OPERATOR))


def _spoke_since(call: PhoneCall, since: float) -> bool:
    frames = (decode(payload) for at, payload in list(call.packets) if at > since)
    return (
        sum(np.abs(each).max() > SOUND_LEVEL and not seconds_of(RINGING_PITCH, each) for each in frames) > 10
    )


def _talk(call: PhoneCall, target: PhoneCall) -> tuple[float, float]:
    """Returns the delay, and how much of the first words was lost."""
    call.hum(CALLER)
    del call.packets[:]
    target.play(tone(FIRST_WORDS, FIRST_WORDS_SECONDS)).hum(TARGET).answer()
    time.sleep(2 * FIRST_WORDS_SECONDS)  # our own looking would delay the telephones
    wait(lambda: seconds_of(TARGET, call.heard()) >= 0.5, "hearing the target")
    wait(lambda: seconds_of(CALLER, target.heard()) >= 1.5, "hearing the caller")
    assert not (call.ending or target.ending), "the call was dropped"
    call.hang_up()
    wait(lambda: target.ending, "the end of the target's call")
    both = max(call.first_heard(FIRST_WORDS) or call.first_heard(TARGET), target.first_heard(CALLER))
    return both - target.answered_at, FIRST_WORDS_SECONDS - seconds_of(FIRST_WORDS, call.heard())


def as_toml(settings: Mapping[str, Any], prefix: str = "") -> str:
    return "".join(
        as_toml(value, f"{prefix}{name}.")
        if isinstance(value, dict)
        else f"{prefix}{name} = {json.dumps(value)}\n"
        for name, value in settings.items()
    )


def lines_held(phones: Telephones, lines: int) -> int:
    """Those that take no new call. The recipe gives such a call to the operator, who lets it ring."""
    calls = [phones.dial("411") for _ in range(lines)]
    time.sleep(RING_SECONDS)
    return sum(not call.answered_at for call in calls)


def measure(transport: str, count: int, at_once: int, folder: Path) -> None:
    network, trials = Network(), list(trial_calls(count))
    rows = "".join(f"Young,Zoe,{each.number}\n" for each in trials if each.kind != DIRECT)
    (directory := folder / "directory.csv").write_text(f"Surname,Given name,Extension\n{rows}")
    database, pbx = f"sqlite:///{folder}/namedial.db", Asterisk(network, folder, transport)
    sip = pbx.sip | {
        "lines": at_once + 2,
        "inside_callers": r"\d{4}",
        "limits": {"ring_seconds": RING_SECONDS},
    }
    settings = as_toml({"db": database, "transcriber": "off", "sip": sip, "routes": {"operator": OPERATOR}})
    server = Namedial(network, folder, "--directory", directory, "--port", sip["port"], settings=settings)
    unprinted = contextlib.redirect_stdout(io.StringIO())  # the rig's logs
    with contextlib.closing(network), unprinted, server.ready(), pbx:
        pbx.reaches_namedial()
        with ThreadPoolExecutor(at_once) as pool:
            list(pool.map(lambda trial: make(trial, pbx.phones), trials))
        time.sleep(3)
        left = len(pbx.phones.busy()), pbx.channels(), lines_held(pbx.phones, sip["lines"])
        with Store.open(database) as store:
            pages = (CallLog(store).page(caller=trial.caller) for trial in trials)
            records = {each.caller: each for page in pages for each in page.items}
    sys.stderr.writelines(line for line in server.log.splitlines(True) if " INFO " not in line)
    report(transport, trials, records, left)


def report(
    transport: str, trials: list[TrialCall], records: dict[str, CallRecord], left: tuple[int, ...]
) -> None:
    print(f"\n{transport}\n{'The target':32}{'calls':>6}{'faults':>8}{'true records':>14}")
    for kind in KINDS:
        own = [each for each in trials if each.kind == kind]
        wrong = [
            each for each in own if each.caller not in records or not each.has_true(records[each.caller])
        ]
        print(f"{kind:32}{len(own):6}{sum(bool(each.fault) for each in own):8}{len(own) - len(wrong):14}")
        for each in wrong:
            print(
                "   ", each.number, records[each.caller].transfers if each.caller in records else "no record"
            )
    for fault, times in Counter(f"{each.kind}: {each.fault}" for each in trials if each.fault).items():
        print(f"{times} times, {fault}")
    print("Left afterwards: {} telephones off the hook or ringing, {} channels, {} lines.".format(*left))
    for kind, name in ((DIRECT, "direct"), ("answers", "transferred")):
        own = [each for each in trials if each.kind == kind and each.delay is not None]
        delays, lost = 1000 * np.array([(each.delay, each.lost) for each in own]).T
        print(
            f"{len(own)} {name}: both hear after {np.median(delays):.0f} ms, at most {delays.max():.0f}; "
            f"{np.median(lost):.0f} ms of the first words are lost, at most {lost.max():.0f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transports", nargs="*", default=["udp", "tls"])
    parser.add_argument("--calls", type=int, default=200, choices=range(1, 601), metavar="1..600")
    parser.add_argument("--at-once", type=int, default=8)
    options = parser.parse_args()
    for transport in options.transports:
        with tempfile.TemporaryDirectory() as folder:
            measure(transport, options.calls, options.at_once, Path(folder))


if __name__ == "__main__":
    main()
