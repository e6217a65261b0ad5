"""Calls over SIP to `namedial serve`: the time to reply, thirty callers at once, and many short calls.

    python benchmarks/calls.py ../shared [--parts reply,alone,load,soak] [--calls 60] [--lines 30]

Needs Linux, and runs in a network namespace that has only loopback. The callers share the machine with the
server. Each plays one real recording, and a real "yes" if it is asked anything more.
"""

import argparse
import asyncio
import csv
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from lists import common_names
from namespace import enter_namespace

from namedial.recognizer.audio import read_audio
from namedial.telephony.caller.media import Media
from namedial.telephony.caller.phone import NotAnswered, Phone
from namedial.telephony.caller.script import Item, perform
from namedial.telephony.dtmf import tones
from namedial.telephony.line import FRAME, RATE, Samples
from namedial.telephony.sip.message import user_of
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import VOICES

NAMEDIAL = [sys.executable, "-c", "from namedial.app.cli import main; main()"]
URI = "sip:411@127.0.0.1:5060"
SETS = ("spelled", "both")
FIRST_NUMBER = 1_000_000
SPEECH_DB = 25  # speech ends with the last frame that is within this of the loudest
RAMP_SECONDS = 3.0  # over which the callers of a crowd dial
MIB = 1 << 20
LINE_NOISE = (
    np.random.default_rng(1).normal(0, 0.001, RATE).astype(np.float32)
)  # exact silence would cost no CPU

T = TypeVar("T")


class Recording(NamedTuple):
    kind: str
    name: str
    samples: Samples


class Result(NamedTuple):
    kind: str
    outcome: str  # right, wrong or none
    delay: float  # from the end of speech to the reply; negative where the caller was cut off
    gap: float  # the longest between two RTP packets
    seconds: float


class Server(NamedTuple):
    pid: int
    numbers: dict[str, str]

    def processes(self) -> list[int]:
        tasks = Path(f"/proc/{self.pid}/task").glob("*/children")
        return [self.pid, *sorted(int(child) for task in tasks for child in _read(task).split())]

    def memory(self) -> float:
        """MiB in all: shared pages count once (PSS)."""
        lines = (line for pid in self.processes() for line in _read(f"/proc/{pid}/smaps_rollup").splitlines())
        return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / MIB

    def cpu_seconds(self) -> np.ndarray:
        """Of the engine's process, and of the SIP processes."""
        fields = [_read(f"/proc/{pid}/stat").rpartition(")")[2].split()[11:13] for pid in self.processes()]
        seconds = [sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") for ticks in fields]
        return np.array([seconds[0], sum(seconds[1:])])


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except (FileNotFoundError, ProcessLookupError):  # it has just ended
        return ""


def recordings(data: Path, kind: str) -> list[Recording]:
    manifest = data / "speech" / "dev" / f"{kind}.jsonl"
    rows = map(json.loads, manifest.read_text().splitlines())
    return [
        Recording(kind, row.get("name", row["text"]), read_audio(manifest.parent / row["audio_filepath"]))
        for row in rows
    ]


def speech_end(samples: Samples) -> float:
    power = np.mean(samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME) ** 2, axis=1)
    return float(np.flatnonzero(power > power.max() / 10 ** (SPEECH_DB / 10))[-1] + 1) * FRAME / RATE


def write_directory(data: Path, path: Path, wanted: set[str], size: int) -> dict[str, str]:
    """The wanted surnames, filled up with the commonest. Each has one listing, with some given name."""
    others = (name for name in common_names(data, "us-surnames.tsv") if name not in wanted)
    surnames = sorted([*wanted, *itertools.islice(others, size - len(wanted))])
    numbers = {name: str(FIRST_NUMBER + index) for index, name in enumerate(surnames)}
    given = random.Random(1).choices(common_names(data, "us-given-names.tsv")[:1000], k=len(surnames))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("surname", "given", "number"), *zip(surnames, given, numbers.values(), strict=True)]
        )
    return numbers


@contextmanager
def serving(options: argparse.Namespace, wanted: set[str], listings: int) -> Iterator[Server]:
    directory, log = options.work / f"staff-{listings}.csv", options.work / f"{os.getpid()}.log"
    numbers = write_directory(options.data, directory, wanted, listings)
    command = [*NAMEDIAL, "serve", "--directory", str(directory), "--lines", str(options.lines)]
    folders = dict.fromkeys(("XDG_DATA_HOME", "NAMEDIAL_CACHE"), str(options.work))
    environment = {**os.environ, **folders, "NAMEDIAL_VOICE": options.voice}
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file, env=environment, text=True)
    try:
        assert process.stdout
        if not process.stdout.readline().startswith("ready"):
            raise SystemExit("The server did not start.")
        server = Server(process.pid, numbers)
        _wait_until_idle(server)
        yield server
    finally:
        process.terminate()
        process.wait()
        sys.stderr.writelines(line for line in log.read_text().splitlines(True) if " INFO " not in line)


def _wait_until_idle(server: Server) -> None:
    """After `ready` it still synthesizes its fixed prompts."""
    before = 0.0
    while (used := server.cpu_seconds()[0]) - before > 0.1:
        before = used
        time.sleep(1)


async def crowd(size: int, count: int, call: Callable[[int], Awaitable[T]]) -> list[T]:
    """`count` calls, `size` of them at any time."""
    numbers, results = iter(range(count)), []

    async def caller(place: int) -> None:
        await asyncio.sleep(RAMP_SECONDS * place / size)
        for number in numbers:
            results.append(await call(number))

    await asyncio.gather(*map(caller, range(size)))
    return results


async def ask_for(server: Server, recording: Recording, yes: Samples) -> Result:
    phone = Phone(URI, Media(LINE_NOISE))
    turns = await perform(phone, [Item("name", recording.samples), Item("yes", yes)])
    reached = phone.referred_to and user_of(phone.referred_to)
    outcome = "none" if not reached else "right" if reached == server.numbers[recording.name] else "wrong"
    started, reply = turns[0] if turns else (0.0, None)
    delay = reply - started - speech_end(recording.samples) if reply else np.inf
    arrivals = [packet.arrival for packet in phone.media.packets]
    print(f"{recording.name}: {outcome}, {len(turns)} turns, {delay:.2f} s", file=sys.stderr)
    return Result(recording.kind, outcome, delay, np.diff(arrivals).max(), arrivals[-1] - arrivals[0])


async def converse(server: Server, asked: Sequence[Recording], yes: Samples, at_once: int) -> None:
    memory = [server.memory()]

    async def watch_memory() -> None:
        while True:
            await asyncio.sleep(5)
            memory.append(await asyncio.to_thread(server.memory))

    watcher, before = asyncio.create_task(watch_memory()), server.cpu_seconds()
    results = await crowd(at_once, len(asked), lambda index: ask_for(server, asked[index], yes))
    watcher.cancel()
    engine, sip = (server.cpu_seconds() - before) / sum(result.seconds for result in results)
    print(f"\n{at_once} at once, {len(server.numbers):,} listings, load average {os.getloadavg()[0]:.1f}")
    for kind in (*SETS, "all"):
        chosen = [result for result in results if kind in (result.kind, "all")]
        outcomes, delays = (
            [result.outcome for result in chosen],
            np.array([result.delay for result in chosen]),
        )
        median, slow = np.percentile(delays, [50, 95], method="higher")
        print(
            f"  {kind:8} {len(chosen):3} calls: {outcomes.count('right')} right,",
            f"{outcomes.count('wrong')} wrong, {np.sum(delays < 0)} cut off;",
            f"reply after {median:.2f} s (median), {slow:.2f} s (95%)",
        )
    print(f"  longest gap between packets {1000 * max(result.gap for result in results):.0f} ms")
    print(f"  memory {max(memory):.0f} MiB in {len(server.processes())} processes")
    print(
        f"  cores a call: engine {engine:.4f}, SIP {sip:.4f}; calls a core {1 / (engine + sip):.0f}",
        flush=True,
    )


async def soak(server: Server, asked: Sequence[Recording], count: int, lines: int) -> None:
    """Most callers hang up in the middle of a word. Every tenth keys an extension and is put through."""
    chance, processes, memory = random.Random(1), server.processes(), []

    async def short_call(index: int, seconds: float | None = None) -> str:
        phone, keys = Phone(URI, Media(LINE_NOISE)), index % 10 == 9
        try:
            await phone.dial()
            phone.media.play(
                np.pad(tones(f"{FIRST_NUMBER + index}#"), (RATE // 2, 0))
                if keys
                else chance.choice(asked).samples
            )
            await asyncio.wait_for(phone.over.wait(), seconds or (30 if keys else chance.uniform(0.05, 2)))
        except NotAnswered:
            return "refused"
        except TimeoutError:
            pass
        finally:
            await phone.hang_up()
        if (index + 1) % (count // 10) == 0:
            memory.append(await asyncio.to_thread(server.memory))
        return "put through" if phone.referred_to else "answered"

    outcomes = await crowd(lines, count, short_call)
    at_the_end = await asyncio.gather(*(short_call(0, seconds=5) for _ in range(lines + 1)))
    print(f"\n{count} short calls, {lines} at once, {len(server.numbers):,} listings")
    print(
        f"  {outcomes.count('refused')} refused; {outcomes.count('put through')} of {count // 10} put through"
    )
    print(f"  processes that were replaced: {len(set(processes) - set(server.processes()))}")
    print(f"  of {lines + 1} calls at the end, {at_the_end.count('answered')} were answered")
    print(f"  MiB after each tenth: {' '.join(f'{each:.0f}' for each in memory)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--parts", default="reply,alone,load,soak")
    parser.add_argument("--calls", type=int, default=60, help="with a conversation, in each part")
    parser.add_argument("--short-calls", type=int, default=2000)
    parser.add_argument("--lines", type=int, default=30)
    parser.add_argument("--listings", type=int, default=100_000, help="the part `reply` has a tenth of them")
    parser.add_argument("--voice", default=VOICES["en"][0])
    parser.add_argument(
        "--work", type=Path, help="keep the directories and their graphs here, for the next run"
    )
    options = parser.parse_args()
    if options.voice != "espeak" and not find_model(options.voice):
        raise SystemExit(f"The voice {options.voice} cannot be fetched. Use --voice espeak.")
    enter_namespace()

    sets = [recordings(options.data, kind) for kind in SETS]
    wanted = {recording.name for each in sets for recording in each}
    asked = [each for pair in itertools.zip_longest(*sets) for each in pair if each][: options.calls]
    yes = next(each.samples for each in recordings(options.data, "yes-no") if each.name == "yes")
    at_once = {"reply": 4, "alone": 1, "load": options.lines}
    with tempfile.TemporaryDirectory() as folder:
        options.work = (options.work or Path(folder)).resolve()
        options.work.mkdir(exist_ok=True)
        for part in options.parts.split(","):  # each with a new server, whose voice has said no name yet
            with serving(options, wanted, options.listings // (10 if part == "reply" else 1)) as server:
                if part == "soak":
                    asyncio.run(soak(server, asked, options.short_calls, options.lines))
                else:
                    asyncio.run(converse(server, asked, yes, at_once[part]))


if __name__ == "__main__":
    main()
