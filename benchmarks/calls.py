"""Calls over SIP to `namedial serve`: CPU, the time to reply, and overload, beside another release.

    python benchmarks/calls.py DATA [--release COMMAND] [--parts silent,few,sentence,…]

Needs Linux, and runs in a network namespace that has only loopback. The callers share the machine with the
server. It ends with a table of the figures. The parts `start` and `soak` run only if they are named.
"""

import argparse
import asyncio
import shlex
import shutil
import signal
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from callers import DEPARTMENTS, SENTENCE_SECONDS, Callers, Result, arrivals, crowd
from namespace import enter_namespace
from serving import NAMEDIAL, Installation, Server
from soak import soak

from namedial.app.engine.models import fetch_models, models_are_missing
from namedial.app.settings.site import Settings
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import VOICES

PARTS = ("silent", "few", "sentence", "burst", "keys", "overload", "hide")
FURTHER_PARTS = ("start", "soak")
BURST_SECONDS = 3.0
FLOOD_CALLS, FLOOD_SECONDS = 90, 9.0
CALL_SECONDS = 15.0  # about
SILENT_CALLS, SILENT_SECONDS = 20, 15.0
MEMORY_SECONDS = 10.0  # between looks, each of which stops a process for a moment
STARTS = 3
WORKERS = 2

Calling = Callable[[Server], Awaitable[list[Result]]]


class Run(NamedTuple):
    results: list[Result]
    cpu: Counter[str]  # seconds, by the kind of process
    memory: float  # the most, in MiB

    @property
    def cpu_of_a_call(self) -> float:
        return sum(self.cpu.values()) / max(len(admitted(self.results)), 1)


def admitted(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.outcome != "refused"]


@contextmanager
def forgetting_names(work: Path) -> Iterator[None]:
    """What the voice says meanwhile is removed from its cache, so that every part pays for its names."""
    prompts = set(work.glob("sentences/*"))
    try:
        yield
    finally:
        for path in set(work.glob("sentences/*")) - prompts:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


async def measured(server: Server, calling: Calling) -> Run:
    memory = [server.memory()]

    async def watch_memory() -> None:
        while True:
            await asyncio.sleep(MEMORY_SECONDS)
            memory.append(await asyncio.to_thread(server.memory))

    watcher, before = asyncio.create_task(watch_memory()), server.cpu_seconds()
    results = await calling(server)
    watcher.cancel()
    return Run(results, server.cpu_seconds() - before, max(*memory, server.memory()))


class Bench:
    """The same `compared` recordings give the replies of `few` and `burst`."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        commands = {"today": NAMEDIAL} | (
            {"release": shlex.split(options.release)} if options.release else {}
        )
        self.installations = {
            name: Installation(command, options.work / f"{name}-{options.listings}", options.voice, port)
            for (name, command), port in zip(commands.items(), (5060, 5560), strict=False)
        }
        self.directory = options.work / f"staff-{options.listings}.csv"
        self.callers = Callers(options.data, self.directory, options.listings)
        self.compared = self.callers.asked[: options.calls]
        self.figures: defaultdict[str, dict[str, str]] = defaultdict(dict)  # by figure and server

    @contextmanager
    def serving(self, name: str, lines: int, *more: object) -> Iterator[Server]:
        """Its voice has made the prompts before, but has said no name."""
        installation, options = self.installations[name], ("--lines", lines, "--workers", WORKERS, *more)
        with installation.serving(*options) as server, forgetting_names(installation.work):
            yield server

    def in_turn(self, lines: int, calling: Calling) -> Iterator[tuple[str, Run]]:
        for name in self.installations:
            with self.serving(name, lines) as server:
                yield name, asyncio.run(measured(server, calling))

    def together(self, lines: int, calling: Calling) -> dict[str, Run]:
        """For a load at which all servers together need a small part of the machine."""

        async def run_all(servers: list[Server]) -> list[Run]:
            """One begins later, or both would work on the same recording at the same moment."""
            return await arrivals(len(servers), CALL_SECONDS / 2, lambda at: measured(servers[at], calling))

        with ExitStack() as stack:
            servers = [stack.enter_context(self.serving(name, lines)) for name in self.installations]
            return dict(zip(self.installations, asyncio.run(run_all(servers)), strict=True))

    def note(self, figure: str, name: str, value: str) -> None:
        self.figures[figure][name] = value
        print(f"{figure}, {name}: {value}", flush=True)

    def note_cpu(self, title: str, runs: dict[str, Run]) -> None:
        for name, run in runs.items():
            share = run.cpu["SIP and media"] / sum(run.cpu.values())
            self.note(
                f"{title}: CPU of a call", name, f"{run.cpu_of_a_call:.3f} s, {share:.0%} SIP and media"
            )
            self.note(f"{title}: memory", name, f"{run.memory:.0f} MiB")
        if release := runs.get("release"):
            self.note(
                f"{title}: CPU of a call",
                "ratio",
                f"{runs['today'].cpu_of_a_call / release.cpu_of_a_call:.2f}",
            )

    def note_replies(self, title: str, name: str, results: Sequence[Result]) -> float:
        """Returns the median."""
        outcomes, served = Counter(result.outcome for result in results), admitted(results)
        delays = np.array([result.delay for result in served] or [np.inf])
        median, slow, slowest = np.percentile(delays, [50, 90, 95], method="higher")
        figures = {
            "admitted": f"{len(served)} of {len(results)}",
            "right, wrong; cut off": f"{outcomes['right']}, {outcomes['wrong']}; {np.sum(delays < 0)}",
            "reply: median, 90%, 95%": f"{median:.2f} s, {slow:.2f} s, {slowest:.2f} s",
            "replies within 1.5 s and 2 s": f"{np.mean(delays <= 1.5):.0%}, {np.mean(delays <= 2):.0%}",
            "longest gap in our audio": f"{1000 * max(result.gap for result in results):.0f} ms",
        }
        for figure, value in figures.items():
            self.note(f"{title}: {figure}", name, value)
        return float(median)

    def prepare(self) -> None:
        """Import the directory, and fill the caches."""

        def prepare(name: str) -> None:
            if not (done := self.installations[name].work / "imported").exists():
                self.installations[name].run("import", self.directory)
                done.touch()
            # A run that was killed has left its names there.
            shutil.rmtree(self.installations[name].work / "sentences", ignore_errors=True)
            with self.serving(name, 4):
                pass

        with ThreadPoolExecutor() as pool:
            list(pool.map(prepare, self.installations))

    def start(self) -> None:
        for name in self.installations:
            times = []
            for _ in range(STARTS):
                with self.serving(name, 4) as server:
                    times.append((server.ready, server.prompts_ready, sum(server.cpu_seconds().values())))
            ready, prompts, cpu = np.median(times, axis=0)
            self.note(
                "Warm start: to `ready`; with all prompts; CPU",
                name,
                f"{ready:.1f} s; {prompts:.1f} s; {cpu:.1f} s",
            )

    def silent(self) -> None:
        def calling(server: Server) -> Awaitable[list[Result]]:
            return arrivals(SILENT_CALLS, 1.0, lambda _: self.callers.stay_silent(server.uri, SILENT_SECONDS))

        self.note_cpu(
            f"{SILENT_CALLS} silent calls of {SILENT_SECONDS:.0f} s", self.together(SILENT_CALLS, calling)
        )

    def few(self) -> None:
        at_once, title = self.options.few, f"{self.options.few} at once"

        def calling(server: Server) -> Awaitable[list[Result]]:
            return crowd(at_once, len(self.compared), self.callers.asking(server.uri), CALL_SECONDS)

        runs = self.together(at_once + 3, calling)  # a line is free only a moment after its caller has left
        medians = {name: self.note_replies(title, name, run.results) for name, run in runs.items()}
        if "release" in medians:
            self.note(
                f"{title}: reply: median, 90%, 95%", "ratio", f"{medians['today'] / medians['release']:.2f}"
            )
        self.note_cpu(title, runs)

    def sentence(self) -> None:
        """Read sentences that ask for no one, so each goes to the transcriber and the encoder of meanings."""
        said, title = self.callers.sentences, f"A sentence of {SENTENCE_SECONDS:.0f} s"

        def calling(server: Server) -> Awaitable[list[Result]]:
            return crowd(
                self.options.few,
                len(said),
                lambda at: self.callers.ask_for(server.uri, said[at]),
                CALL_SECONDS,
            )

        for name, run in self.together(self.options.few + 3, calling).items():
            median, slow = np.percentile([each.delay for each in run.results], [50, 90], method="higher")
            self.note(f"{title}: reply: median, 90%", name, f"{median:.2f} s, {slow:.2f} s")
            self.note(f"{title}: CPU of a call", name, f"{run.cpu_of_a_call:.3f} s")
            self.note(f"{title}: memory with {WORKERS} workers", name, f"{run.memory:.0f} MiB")

    def burst(self) -> None:
        calls = len(self.compared)
        title = f"{calls} within {BURST_SECONDS:.0f} s"
        runs = dict(
            self.in_turn(calls, lambda each: arrivals(calls, BURST_SECONDS, self.callers.asking(each.uri)))
        )
        for name, run in runs.items():
            self.note_replies(title, name, run.results)
        self.note_cpu(title, runs)

    def keys(self) -> None:
        """Just after a start."""

        def calling(server: Server) -> Awaitable[list[Result]]:
            return arrivals(FLOOD_CALLS, FLOOD_SECONDS, lambda number: self.callers.key(server.uri, number))

        for name, run in self.in_turn(FLOOD_CALLS, calling):
            right = sum(result.outcome == "right" for result in run.results)
            figure = f"{FLOOD_CALLS} who key a number within {FLOOD_SECONDS:.0f} s: admitted, put through"
            self.note(figure, name, f"{len(admitted(run.results))}, {right}")

    def overload(self) -> None:
        """Just after a start, 90 callers within 9 s, and so on. The release gets only those first 90."""
        for name in self.installations:
            seconds = self.options.overload_seconds if name == "today" else FLOOD_SECONDS
            count = round(FLOOD_CALLS * seconds / FLOOD_SECONDS)
            with self.serving(name, FLOOD_CALLS) as server:
                results = asyncio.run(arrivals(count, seconds, self.callers.asking(server.uri)))
            self.note_replies(f"{FLOOD_CALLS} within {FLOOD_SECONDS:.0f} s", name, results[:FLOOD_CALLS])
            if count > FLOOD_CALLS:
                self.note_replies(f"So on for {seconds:.0f} s", name, results)

    def hide(self) -> None:
        """Each attendant has one department. The time runs from the end of the command."""
        attendants = (
            f'[attendants.a{at}]\ndialled = ["{500 + at}"]\ndepartments = ["{department}"]\n'
            for at, department in enumerate(DEPARTMENTS)
        )
        (settings := self.options.work / "attendants.toml").write_text("\n".join(attendants))
        for name, installation in self.installations.items():
            with self.serving(name, 4, "--config", settings) as server:
                hidden = 1 + time.time_ns() % self.options.listings  # so its graphs are not in the cache
                before = sum(server.cpu_seconds().values())
                installation.run("listing", "hide", hidden)
                seconds = server.seconds_until_logged(f" {self.options.listings - 1} listings")
                cpu = sum(server.cpu_seconds().values()) - before
                server.seconds_until_logged("The directory has changed")
                in_all = sum(server.cpu_seconds().values()) - before
                installation.run("listing", "unhide", hidden)
            title = f"Hiding a listing, with {len(DEPARTMENTS)} attendants"
            self.note(f"{title}: until it is live; CPU until then", name, f"{seconds:.1f} s; {cpu:.1f} s")
            self.note(f"{title}: CPU with the build", name, f"{in_all:.1f} s")

    def soak(self) -> None:
        with self.serving("today", self.options.calls) as server:
            asyncio.run(soak(server, self.callers.asked, self.options.short_calls, self.options.calls))

    def table(self) -> str:
        columns = [*self.installations, *(["ratio"] if self.options.release else [])]
        rows = [["", *columns], ["---"] * (1 + len(columns))]
        rows += [
            [figure, *(values.get(name, "") for name in columns)] for figure, values in self.figures.items()
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--release", help="the `namedial` command of another release, to measure beside ours")
    parser.add_argument("--parts", default=",".join(PARTS))
    parser.add_argument("--calls", type=int, default=30, help="in the parts `few` and `burst`")
    parser.add_argument("--few", type=int, default=WORKERS, help="calls at once in `few` and `sentence`")
    parser.add_argument("--overload-seconds", type=float, default=300.0)
    parser.add_argument("--short-calls", type=int, default=2000, help="in the part `soak`")
    parser.add_argument("--listings", type=int, default=100_000)
    parser.add_argument("--voice", default=VOICES["en"][0])
    parser.add_argument("--work", type=Path, help="keep the directory and the caches here, for the next run")
    options = parser.parse_args()
    if not set(parts := list(filter(None, options.parts.split(",")))) <= {*PARTS, *FURTHER_PARTS}:
        parser.error(f"the parts are {', '.join(PARTS + FURTHER_PARTS)}")
    if options.voice != "espeak" and not find_model(options.voice):
        raise SystemExit(f"The voice {options.voice} cannot be fetched. Use --voice espeak.")
    if models_are_missing(Settings()):
        fetch_models(Settings())
    enter_namespace()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped too
    with tempfile.TemporaryDirectory() as folder:
        options.work = (options.work or Path(folder)).resolve()
        options.work.mkdir(exist_ok=True)
        bench = Bench(options)
        bench.prepare()
        for part in parts:
            getattr(bench, part)()
        print(f"\n{bench.table()}")


if __name__ == "__main__":
    main()
