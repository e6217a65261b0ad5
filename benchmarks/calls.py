"""Calls over SIP to `namedial serve`: the start, the time to reply, CPU and memory, beside another release.

    python benchmarks/calls.py DATA [--release COMMAND] [--parts start,few,burst,steady,workers,soak]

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
import shlex
import sys
import tempfile
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from lists import common_names
from namespace import enter_namespace
from serving import NAMEDIAL, Server, serving
from workers import calls_carried

from namedial.recognizer.audio import read_audio
from namedial.telephony.caller.media import Media
from namedial.telephony.caller.phone import NotAnswered, Phone
from namedial.telephony.caller.script import Item, perform
from namedial.telephony.dtmf import tones
from namedial.telephony.line import FRAME, RATE, Samples
from namedial.telephony.sip.message import user_of
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import VOICES

SETS = ("spelled", "both", "people")
FIRST_NUMBER = 1_000_000
SPEECH_DB = 25  # speech ends with the last frame that is within this of the loudest
BURST_SECONDS = 3.0
CALL_SECONDS = 15.0  # about; a steady crowd arrives over so long
GREETING_SECONDS, REPLY_SECONDS = 5.5, 5.0  # in the calls of the part `workers`
# Exact silence would cost no CPU.
LINE_NOISE = np.random.default_rng(1).normal(0, 0.001, RATE).astype(np.float32)

T = TypeVar("T")


class Recording(NamedTuple):
    kind: str
    surname: str
    given: str  # empty where it was not said
    samples: Samples


class Result(NamedTuple):
    kind: str
    outcome: str  # right, wrong, none or refused
    delay: float = np.inf  # from the end of speech to the reply; negative where the caller was cut off
    gap: float = 0.0  # the longest between two RTP packets
    seconds: float = 0.0


def recordings(data: Path, kind: str) -> list[Recording]:
    manifest = data / "speech" / "dev" / f"{kind}.jsonl"
    rows = map(json.loads, manifest.read_text().splitlines())
    return [
        Recording(kind, row.get("name", row["text"]), row.get("given", ""), read_audio(audio))
        for row in itertools.islice(rows, 60)
        for audio in [manifest.parent / row["audio_filepath"]]
    ]


def speech_end(samples: Samples) -> float:
    power = np.mean(samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME) ** 2, axis=1)
    return float(np.flatnonzero(power > power.max() / 10 ** (SPEECH_DB / 10))[-1] + 1) * FRAME / RATE


def write_directory(data: Path, path: Path, wanted: Sequence[Recording], size: int) -> dict[str, str]:
    """The wanted surnames, filled up with the commonest. Each has one listing. Returns their numbers."""
    givens = {recording.surname: recording.given for recording in wanted}
    others = (name for name in common_names(data, "us-surnames.tsv") if name not in givens)
    surnames = sorted([*givens, *itertools.islice(others, size - len(givens))])
    numbers = {name: str(FIRST_NUMBER + index) for index, name in enumerate(surnames)}
    drawn = random.Random(1).choices(common_names(data, "us-given-names.tsv")[:1000], k=len(surnames))
    rows = [
        (name, givens.get(name) or given, numbers[name]) for name, given in zip(surnames, drawn, strict=True)
    ]
    if not path.exists():
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([("surname", "given", "number"), *rows])
    return numbers


async def crowd(
    size: int, count: int, call: Callable[[int], Awaitable[T]], ramp: float = BURST_SECONDS
) -> list[T]:
    """`count` calls, `size` of them at any time. The first of those dial over `ramp` seconds."""
    numbers, results = iter(range(count)), []

    async def caller(place: int) -> None:
        await asyncio.sleep(ramp * place / size)
        for number in numbers:
            results.append(await call(number))

    await asyncio.gather(*map(caller, range(size)))
    return results


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.commands = {"today": NAMEDIAL} | (
            {"release": shlex.split(options.release)} if options.release else {}
        )
        sets = [recordings(options.data, kind) for kind in SETS]
        mixed = (each for group in itertools.zip_longest(*sets) for each in group if each)
        self.asked = list({recording.surname: recording for recording in mixed}.values())
        self.yes = next(each.samples for each in recordings(options.data, "yes-no") if each.surname == "yes")
        self.directory = options.work / f"staff-{options.listings}.csv"
        self.numbers = write_directory(options.data, self.directory, self.asked, options.listings)

    @contextmanager
    def serving(self, name: str, lines: int, *more: object, names_known: bool = False) -> Iterator[Server]:
        """Unless `names_known`, the voice has said no name before."""
        work, port = self.options.work / name, 5060 + 500 * list(self.commands).index(name)
        sentences, prompts = work / "sentences", work / "prompts.txt"
        if prompts.exists() and not names_known:
            kept = prompts.read_text().split()
            for file in sentences.glob("*"):
                if file.name not in kept:
                    file.unlink()
        options = ("--directory", self.directory, "--lines", lines, *more)
        with serving(self.commands[name], work, self.options.voice, port, *options) as server:
            if not names_known:
                prompts.write_text(" ".join(file.name for file in sentences.glob("*")))
            yield server

    async def ask_for(self, server: Server, recording: Recording) -> Result:
        phone = Phone(server.uri, Media(LINE_NOISE))
        try:
            turns = await perform(phone, [Item("name", recording.samples), Item("yes", self.yes)])
        except NotAnswered:
            await asyncio.sleep(1)
            return Result(recording.kind, "refused")
        reached = phone.referred_to and user_of(phone.referred_to)
        outcome = (
            "none" if not reached else "right" if reached == self.numbers[recording.surname] else "wrong"
        )
        started, reply = turns[0] if turns else (0.0, None)
        delay = reply - started - speech_end(recording.samples) if reply else np.inf
        arrivals = [packet.arrival for packet in phone.media.packets]
        print(f"{recording.surname}: {outcome}, {len(turns)} turns, {delay:.2f} s", file=sys.stderr)
        return Result(recording.kind, outcome, delay, np.diff(arrivals).max(), arrivals[-1] - arrivals[0])

    async def converse(self, title: str, server: Server, at_once: int, count: int, ramp: float) -> None:
        memory = [server.memory()]

        async def watch_memory() -> None:
            while True:
                await asyncio.sleep(CALL_SECONDS)
                memory.append(await asyncio.to_thread(server.memory))

        watcher, before = asyncio.create_task(watch_memory()), server.cpu_seconds()
        results = await crowd(
            at_once, count, lambda index: self.ask_for(server, self.asked[index % len(self.asked)]), ramp
        )
        watcher.cancel()
        used, answered = (
            server.cpu_seconds() - before,
            [each for each in results if each.outcome != "refused"],
        )
        seconds = sum(result.seconds for result in answered)
        print(f"\n{title}: {count} calls, {at_once} at once; {count - len(answered)} refused")
        for kind in (*SETS, "all"):
            print(f"  {kind:8}", _summary([result for result in answered if kind in (result.kind, "all")]))
        print(f"  longest gap between packets {1000 * max(result.gap for result in results):.0f} ms")
        print(f"  memory {max(*memory, server.memory()):.0f} MiB in {len(server.processes())} processes")
        print(
            f"  CPU a call {used.total() / len(answered):.3f} s, over {seconds / len(answered):.1f} s;",
            f"cores a call: engine {used['engine'] / seconds:.4f}, SIP {used['SIP'] / seconds:.4f}",
            flush=True,
        )

    def start(self) -> None:
        """The first start fills the caches."""
        for name in self.commands:
            times = []
            for _ in range(3):
                with self.serving(name, 4) as server:
                    times.append((server.prompts_ready, server.ready))
            prompts, ready = min(times)
            print(
                f"\n{name}: ready after {ready:.1f} s, and with all prompts after {prompts:.1f} s", flush=True
            )

    def few(self) -> None:
        """All servers at the same time, as together they need a small part of one core."""

        async def all_converse(servers: dict[str, Server]) -> None:
            calls = (self.options.few, self.options.calls, CALL_SECONDS)
            await asyncio.gather(
                *(self.converse(f"{name}, few", server, *calls) for name, server in servers.items())
            )

        with ExitStack() as stack:
            asyncio.run(
                all_converse({name: stack.enter_context(self.serving(name, 4)) for name in self.commands})
            )

    def burst(self) -> None:
        calls = self.options.calls
        for name in self.commands:
            with self.serving(name, calls) as server:
                asyncio.run(self.converse(f"{name}, burst", server, calls, calls, BURST_SECONDS))

    def again(self) -> None:
        """The burst once more, now that the voice has said its names."""
        calls = self.options.calls
        with self.serving("today", calls, names_known=True) as server:
            asyncio.run(self.converse("today, burst again", server, calls, calls, BURST_SECONDS))

    def steady(self) -> None:
        lines = self.options.lines
        for name in self.commands:
            with self.serving(name, lines) as server:
                asyncio.run(self.converse(f"{name}, steady", server, lines, 2 * lines, CALL_SECONDS))

    def workers(self) -> None:
        work = str(self.options.work / "today")
        os.environ.update(XDG_DATA_HOME=work, NAMEDIAL_CACHE=work)
        pauses = (round(GREETING_SECONDS * RATE), round(REPLY_SECONDS * RATE))
        padded = (np.pad(recording.samples, pauses) for recording in self.asked[: 2 * self.options.calls])
        calls = [call + np.resize(LINE_NOISE, len(call)) for call in padded]
        carried, memory = {}, {}
        for count in (2, 1, 2):  # the first run only has the voice say the names
            carried[count] = calls_carried(self.directory, self.options.voice, count, calls)
        for count in (1, 2):
            with self.serving("today", self.options.calls, "--workers", count) as server:
                asyncio.run(
                    crowd(10 * count, 10 * count, lambda n, on=server: self.ask_for(on, self.asked[n]))
                )
                memory[count] = server.memory()
        print(f"\ncalls carried: {carried[1]:.0f} by one worker, {carried[2]:.0f} by two;", end=" ")
        print(
            f"{carried[2] / carried[1]:.2f} times. The second takes {memory[2] - memory[1]:.0f} MiB.",
            flush=True,
        )

    def soak(self) -> None:
        with self.serving("today", self.options.calls) as server:
            asyncio.run(soak(server, self.asked, self.options.short_calls, self.options.calls))


def _summary(results: Sequence[Result]) -> str:
    if not results:
        return "no calls"
    outcomes, delays = [result.outcome for result in results], np.array([result.delay for result in results])
    median, slow = np.percentile(delays, [50, 95], method="higher")
    return (
        f"{len(results):3} calls: {outcomes.count('right')} right, {outcomes.count('wrong')} wrong, "
        f"{np.sum(delays < 0)} cut off; reply after {median:.2f} s (median), {slow:.2f} s (95%), "
        f"{np.sum(delays <= 1.5)} within 1.5 s"
    )


async def soak(server: Server, asked: Sequence[Recording], count: int, lines: int) -> None:
    """Most callers hang up in the middle of a word. Every tenth keys an extension and is put through."""
    chance, processes, memory = random.Random(1), server.processes(), []

    async def short_call(index: int, seconds: float | None = None) -> str:
        phone, keys = Phone(server.uri, Media(LINE_NOISE)), index % 10 == 9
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
    print(f"\n{count} short calls, {lines} at once")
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
    parser.add_argument("--release", help="the `namedial` command of another release, to measure beside ours")
    parser.add_argument("--parts", default="start,few,burst,again,steady,workers,soak")
    parser.add_argument("--calls", type=int, default=30, help="in the parts `few` and `burst`")
    parser.add_argument("--few", type=int, default=1, help="calls at once in the part `few`")
    parser.add_argument("--lines", type=int, default=60, help="calls at once in the part `steady`")
    parser.add_argument("--short-calls", type=int, default=2000)
    parser.add_argument("--listings", type=int, default=100_000)
    parser.add_argument("--voice", default=VOICES["en"][0])
    parser.add_argument("--work", type=Path, help="keep the directory and the caches here, for the next run")
    options = parser.parse_args()
    if options.voice != "espeak" and not find_model(options.voice):
        raise SystemExit(f"The voice {options.voice} cannot be fetched. Use --voice espeak.")
    enter_namespace()
    with tempfile.TemporaryDirectory() as folder:
        options.work = (options.work or Path(folder)).resolve()
        options.work.mkdir(exist_ok=True)
        bench = Bench(options)
        for part in options.parts.split(","):
            getattr(bench, part)()


if __name__ == "__main__":
    main()
