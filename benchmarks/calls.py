"""Calls over SIP to `namedial serve`: the start, the time to reply, CPU and memory, beside another release.

    python benchmarks/calls.py DATA [--release COMMAND] [--parts start,few,burst,steady,workers]

Needs Linux, and runs in a network namespace that has only loopback. The callers share the machine with the
server. It ends with a table of the figures. The part `soak` runs only if it is named.
"""

import argparse
import asyncio
import os
import shlex
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from callers import LINE_NOISE, Callers, Recording, Result, crowd
from namespace import enter_namespace
from serving import NAMEDIAL, Server, serving
from soak import soak
from workers import calls_carried

from namedial.telephony.line import RATE
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import VOICES

PARTS = ("start", "few", "burst", "steady", "workers", "soak")
BURST_SECONDS = 3.0
CALL_SECONDS = 17.0  # about; a steady crowd arrives over so long
MEMORY_SECONDS = 5.0  # between looks, each of which stops a process for a moment
GREETING_SECONDS, REPLY_SECONDS = 5.5, 5.0  # in the calls of the part `workers`
SOON = 1.5  # seconds to a reply
STARTS = 3


class Run(NamedTuple):
    results: list[Result]
    cpu: Counter[str]  # seconds, by the kind of process
    memory: float  # the most, in MiB

    def count(self, outcome: str) -> int:
        return sum(result.outcome == outcome for result in self.results)


@contextmanager
def forgetting_names(work: Path) -> Iterator[None]:
    """What the voice says meanwhile is removed from its cache, so that every part pays for its names."""
    prompts = set(work.glob("sentences/*"))
    try:
        yield
    finally:
        for file in set(work.glob("sentences/*")) - prompts:
            file.unlink(missing_ok=True)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """For the threads and processes that start meanwhile."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


class Bench:
    """The same `compared` recordings give the replies of every part."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.commands = {"today": NAMEDIAL}
        if options.release:
            self.commands["release"] = shlex.split(options.release)
        self.directory = options.work / f"staff-{options.listings}.csv"
        self.callers = Callers(options.data, self.directory, options.listings)
        self.compared, self.others = self.callers.asked[: options.calls], self.callers.asked[options.calls :]
        self.figures: defaultdict[str, dict[str, str]] = defaultdict(dict)  # by figure and server

    @contextmanager
    def serving(self, name: str, lines: int, *more: object) -> Iterator[Server]:
        """Its voice has made the prompts before, but has said no name."""
        work, port = self.options.work / name, 5060 + 500 * list(self.commands).index(name)
        options = ("--directory", self.directory, "--lines", lines, *more)
        with (
            serving(self.commands[name], work, self.options.voice, port, *options) as server,
            forgetting_names(work),
        ):
            yield server

    async def converse(self, server: Server, asked: Sequence[Recording], at_once: int, ramp: float) -> Run:
        memory = [server.memory()]

        async def watch_memory() -> None:
            while True:
                await asyncio.sleep(MEMORY_SECONDS)
                memory.append(await asyncio.to_thread(server.memory))

        watcher, before = asyncio.create_task(watch_memory()), server.cpu_seconds()
        results = await crowd(at_once, len(asked), lambda n: self.callers.ask_for(server.uri, asked[n]), ramp)
        watcher.cancel()
        return Run(results, server.cpu_seconds() - before, max(*memory, server.memory()))

    def note(self, figure: str, name: str, value: str) -> None:
        self.figures[figure][name] = value
        print(f"{figure}, {name}: {value}", flush=True)

    def note_run(self, title: str, name: str, run: Run) -> None:
        surnames = {recording.surname for recording in self.compared}
        delays = np.array([result.delay for result in run.results if result.surname in surnames])
        median, slow = np.percentile(delays, [50, 90], method="higher")
        answered = max(len(run.results) - run.count("refused"), 1)
        engine, sip = run.cpu["engine"] / answered, run.cpu["SIP"] / answered
        figures = {
            "right, wrong, refused": f"{run.count('right')}, {run.count('wrong')}, {run.count('refused')}"
            f" of {len(run.results)}",
            "reply, median and 90%": f"{median:.2f} s, {slow:.2f} s",
            f"replies within {SOON} s; callers cut off": f"{np.sum(delays <= SOON)} of {len(delays)};"
            f" {np.sum(delays < 0)}",
            "longest gap in our audio": f"{1000 * max(result.gap for result in run.results):.0f} ms",
            "CPU of a call (engine + SIP)": f"{engine + sip:.3f} s ({engine:.3f} + {sip:.3f})",
            "length of a call": f"{sum(result.seconds for result in run.results) / answered:.1f} s",
            "memory": f"{run.memory:.0f} MiB",
        }
        for figure, value in figures.items():
            self.note(f"{title}: {figure}", name, value)

    def fill_caches(self) -> None:
        def fill(name: str) -> None:
            with self.serving(name, 4):
                pass

        with ThreadPoolExecutor() as pool:
            list(pool.map(fill, self.commands))

    def start(self) -> None:
        for name in self.commands:
            times = []
            for _ in range(STARTS):
                with self.serving(name, 4) as server:
                    times.append((server.ready, server.prompts_ready))
            ready, prompts = np.median(times, axis=0)
            self.note("Warm start: to `ready`; with all prompts", name, f"{ready:.1f} s; {prompts:.1f} s")

    def few(self) -> None:
        """All servers at the same time, as together they need a small part of one core."""
        at_once = self.options.few

        async def all_converse(servers: list[Server]) -> list[Run]:
            return await asyncio.gather(
                *(self.converse(server, self.compared, at_once, CALL_SECONDS) for server in servers)
            )

        with ExitStack() as stack:
            servers = [stack.enter_context(self.serving(name, max(at_once, 4))) for name in self.commands]
            runs = asyncio.run(all_converse(servers))
        for name, run in zip(self.commands, runs, strict=True):
            self.note_run(f"{at_once} at once", name, run)

    def burst(self) -> None:
        calls = len(self.compared)
        for name in self.commands:
            with self.serving(name, calls) as server:
                run = asyncio.run(self.converse(server, self.compared, calls, BURST_SECONDS))
            self.note_run(f"{calls} within {BURST_SECONDS:.0f} s", name, run)

    def steady(self) -> None:
        """Other callers come before and after the compared ones, who thus all meet the full load."""
        lines = self.options.lines
        after = self.others[lines : 2 * lines - len(self.compared)]
        asked = [*self.others[:lines], *self.compared, *after]
        for name in self.commands:
            # A line is free only a moment after its caller has left.
            with self.serving(name, lines + 4) as server:
                run = asyncio.run(self.converse(server, asked, lines, CALL_SECONDS))
            self.note_run(f"{lines} at once", name, run)

    def workers(self) -> None:
        memory = {}
        for count in (1, 2):
            asked = self.compared[: count * len(self.compared) // 3]
            with self.serving("today", len(self.compared), "--workers", count) as server:
                memory[count] = asyncio.run(self.converse(server, asked, len(asked), BURST_SECONDS)).memory
        self.note("Memory of a further worker, with its calls", "today", f"{memory[2] - memory[1]:.0f} MiB")
        pauses = (round(GREETING_SECONDS * RATE), round(REPLY_SECONDS * RATE))
        padded = (np.pad(each.samples, pauses) for each in self.callers.asked[: 3 * len(self.compared)])
        calls = [call + np.resize(LINE_NOISE, len(call)) for call in padded]
        work = self.options.work / "today"
        os.environ.update(XDG_DATA_HOME=str(work), NAMEDIAL_CACHE=str(work))
        carried = {}
        for count, cores in ((1, 1), (1, 2), (2, 2)):  # the voice's thread lets one worker use a second core
            with forgetting_names(work), on_cores(cores):
                carried[count, cores] = calls_carried(self.directory, self.options.voice, count, calls)
        for cores in (1, 2):
            one, two = carried[1, cores], carried[2, 2]
            figure = f"Calls carried by one worker on {cores} of two cores, and by two workers"
            self.note(figure, "today", f"{one:.0f}, {two:.0f}: {two / one:.2f} times")

    def soak(self) -> None:
        with self.serving("today", self.options.calls) as server:
            asyncio.run(soak(server, self.callers.asked, self.options.short_calls, self.options.calls))

    def table(self) -> str:
        rows = [["", *self.commands], ["---"] * (1 + len(self.commands))]
        for figure, values in self.figures.items():
            rows.append([figure, *(values.get(name, "") for name in self.commands)])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--release", help="the `namedial` command of another release, to measure beside ours")
    parser.add_argument("--parts", default=",".join(PARTS[:-1]))
    parser.add_argument("--calls", type=int, default=30, help="whose replies are compared; 3 or more")
    parser.add_argument("--few", type=int, default=2, help="calls at once in the part `few`: one a worker")
    parser.add_argument("--lines", type=int, default=60, help="calls at once in the part `steady`")
    parser.add_argument("--short-calls", type=int, default=2000, help="in the part `soak`")
    parser.add_argument("--listings", type=int, default=100_000)
    parser.add_argument("--voice", default=VOICES["en"][0])
    parser.add_argument("--work", type=Path, help="keep the directory and the caches here, for the next run")
    options = parser.parse_args()
    if not set(parts := options.parts.split(",")) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if options.voice != "espeak" and not find_model(options.voice):
        raise SystemExit(f"The voice {options.voice} cannot be fetched. Use --voice espeak.")
    enter_namespace()
    with tempfile.TemporaryDirectory() as folder:
        options.work = (options.work or Path(folder)).resolve()
        options.work.mkdir(exist_ok=True)
        bench = Bench(options)
        bench.fill_caches()
        for part in parts:
            getattr(bench, part)()
        print(f"\n{bench.table()}")


if __name__ == "__main__":
    main()
