"""A million listings: the time and memory of import and of serving, and the accuracy of spelling.

    python benchmarks/directory.py DATA [--listings 1000000] [--release COMMAND]
                                   [--parts import,check,serve,spelled]

Needs Linux. The part `serve` moves the run into a network namespace that has only loopback.
Times are CPU seconds of whole commands, their start included.
"""

import argparse
import csv
import json
import os
import random
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from lists import name_counts
from namespace import enter_namespace

from namedial.app.engine.snapshot import Snapshot
from namedial.app.settings.site import Settings
from namedial.db.folding import fold
from namedial.db.listings.store import Store
from namedial.recognizer.audio import read_audio
from namedial.telephony.voice.neural import find_model
from namedial.telephony.voice.speaker import VOICES

NAMEDIAL = [sys.executable, "-c", "from namedial.app.cli import main; main()"]
PLAIN_LOOP = """
import csv, sqlite3, sys
with open(sys.argv[1], newline="", encoding="utf-8") as file, sqlite3.connect(sys.argv[2]) as db:
    db.execute("CREATE TABLE listings (surname, given, number, department, city)")
    rows = csv.reader(file)
    next(rows)
    db.executemany("INSERT INTO listings VALUES (?, ?, ?, ?, ?)", rows)
"""
DEPARTMENTS = ("Accounts", "Admissions", "Facilities", "Legal", "Nursing", "Pharmacy", "Radiology", "Surgery")
CITIES = ("Boston", "Chicago", "Dallas", "Denver", "Miami", "Portland", "Seattle")
ROUNDS = 5
CHECKED = 10_000  # listings
GIB = 1 << 30
TICKS = os.sysconf("SC_CLK_TCK")


class Cost(NamedTuple):
    cpu_seconds: float
    peak_gib: float


def write_directory(data: Path, count: int, path: Path) -> None:
    """Each surname once, as far as the count allows, and the rest drawn as often as people bear them."""
    chance = random.Random(1)
    common, bearers = name_counts(data, "us-surnames.tsv")
    wanted = [row["name"].title() for row in spelled_recordings(data)]
    rare = (data / "names/us-rare-surnames.txt").read_text().split("\n")
    surnames = list(dict.fromkeys(filter(None, wanted + common + rare)))[: round(count * 0.355)]
    surnames += chance.choices(common, bearers, k=count - len(surnames))
    chance.shuffle(surnames)
    given = chance.choices(*name_counts(data, "us-given-names.tsv"), k=count)
    numbers = chance.sample(range(10**7), count)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Last Name", "First Name", "Phone", "Department", "City"])
        for surname, first, number in zip(surnames, given, numbers, strict=True):
            phone = f"+1 555 {number // 10_000:03}-{number % 10_000:04}"
            writer.writerow([surname, first, phone, chance.choice(DEPARTMENTS), chance.choice(CITIES)])


def spelled_recordings(data: Path) -> list[dict[str, Any]]:
    folder = data / "speech/dev"
    rows = map(json.loads, (folder / "spelled.jsonl").read_text().splitlines())
    return [row | {"path": str(folder / row["audio_filepath"])} for row in rows]


def run(*command: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / GIB)


def report(what: str, figure: str) -> None:
    print(f"| {what} | {figure} |", flush=True)


def measure_import(large: Path, tenth: Path, work: Path) -> None:
    loops = [run(sys.executable, "-c", PLAIN_LOOP, large, work / f"plain{at}.db") for at in range(3)]
    plain = statistics.median(cost.cpu_seconds for cost in loops)
    small = run(*NAMEDIAL, "import", tenth, "--db", f"sqlite:///{work}/tenth.db").cpu_seconds
    first, again = (run(*NAMEDIAL, "import", large, "--db", f"sqlite:///{work}/large.db") for _ in range(2))
    seconds = first.cpu_seconds
    report("Import, against the plain loop", f"{seconds / plain:.1f} times ({seconds:.1f} s, {plain:.2f} s)")
    report("Import, against a tenth of the listings", f"{seconds / small:.1f} times ({small:.1f} s)")
    report("The same file again, against the plain loop", f"{again.cpu_seconds / plain:.1f} times")
    report("Peak memory of import; of the same again", f"{first.peak_gib:.2f} GiB; {again.peak_gib:.2f} GiB")


def measure_against_release(release: list[str], large: Path, work: Path) -> None:
    """In turns, so that both meet the same load."""
    seconds: tuple[list[float], list[float]] = ([], [])
    for _ in range(ROUNDS):
        for command, taken in zip((NAMEDIAL, release), seconds, strict=True):
            taken.append(run(*command, "import", large, "--db", f"sqlite:///{work}/round.db").cpu_seconds)
            (work / "round.db").unlink()
    ours, theirs = map(statistics.median, seconds)
    report("Import, against the other release", f"{ours / theirs:.2f} times ({ours:.1f} s, {theirs:.1f} s)")
    print("Each round:", ", ".join(f"{a / b:.2f}" for a, b in zip(*seconds, strict=True)), file=sys.stderr)


def measure_check(data: Path, work: Path) -> None:
    """With a department's listing for every fiftieth person, as those are compared pair by pair."""
    write_directory(data, CHECKED - CHECKED // 50, path := work / "checked.csv")
    with path.open("a", newline="", encoding="utf-8") as file:
        wards = (f"{DEPARTMENTS[at % len(DEPARTMENTS)]} Ward {at}" for at in range(CHECKED // 50))
        csv.writer(file).writerows([ward, "", 1000 + at, "", ""] for at, ward in enumerate(wards))
    cost = run(*NAMEDIAL, "check", path, "--db", "sqlite://", statuses=(0, 1))
    report(f"`check` of {CHECKED:,} listings", f"{cost.cpu_seconds:.1f} s")


def family(pid: int) -> list[int]:
    children = []
    for listed in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listed.read_text().split()
    return [pid, *(descendant for child in children for descendant in family(int(child)))]


def family_cost(pid: int) -> Cost:
    """CPU so far and resident memory now, summed over a process and its descendants."""
    ticks = pages = 0
    for member in family(pid):
        with suppress(OSError):
            fields = Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split()
            ticks, pages = ticks + sum(map(int, fields[11:15])), pages + int(fields[21])
    return Cost(ticks / TICKS, pages * resource.getpagesize() / GIB)


@contextmanager
def serving(port: int, *options: str) -> Iterator[tuple[float, list[float]]]:
    """The CPU seconds until `ready`, and a growing list of samples of memory."""
    command = [*NAMEDIAL, "serve", "--port", str(port), *options]
    memory: list[float] = []
    over = threading.Event()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:

        def watch() -> None:
            while not over.wait(0.1):
                with suppress(OSError):
                    memory.append(family_cost(server.pid).peak_gib)

        threading.Thread(target=watch, daemon=True).start()
        try:
            if not any(line.startswith("ready") for line in server.stdout or ()):
                raise SystemExit(f"{command} did not start")
            yield family_cost(server.pid).cpu_seconds, memory
        finally:
            over.set()
            server.terminate()


def measure_serving(data: Path, work: Path, port: int) -> None:
    demo, large = ("--demo", "--db", f"sqlite:///{work}/calls.db"), ("--db", f"sqlite:///{work}/large.db")
    run(*NAMEDIAL, "fetch")
    with serving(port, *demo):
        pass  # compiles the kernels and builds the demo's graphs
    with serving(port, *large) as (seconds, memory):
        report("First start, which builds the graphs", f"{seconds:.0f} s, at a peak of {max(memory):.2f} GiB")
    with serving(port, *demo) as (demo_seconds, _):
        pass
    with serving(port, *large) as (seconds, memory):
        for row in spelled_recordings(data)[:3]:
            call = [*NAMEDIAL, "call", f"sip:directory@127.0.0.1:{port}", "--play", row["path"]]
            subprocess.run(call, stdout=subprocess.DEVNULL, check=True)
    ratio = seconds / demo_seconds
    report("Second start, against the demo's", f"{ratio:.1f} times ({seconds:.1f} s, {demo_seconds:.1f} s)")
    report("Peak memory of serving three calls in turn, all processes", f"{max(memory):.2f} GiB")


def measure_spelling(data: Path, work: Path) -> None:
    """With the server's own graphs, in which a surname is as likely as its listings are many."""
    with Store.open(f"sqlite:///{work}/large.db") as store:
        recognizer = Snapshot.of(store.listings(), Settings()).recognizer
    rows = spelled_recordings(data)
    answers = (recognizer.recognize(read_audio(Path(row["path"]))).surnames() for row in rows)
    heard = [names[0][0] if names else "" for names in answers]
    wrong = [
        f"{row['name']} as {name}"
        for row, name in zip(rows, heard, strict=True)
        if letters(name) != letters(row["name"])
    ]
    report("`spelled` right", f"{len(rows) - len(wrong)} of {len(rows)}")
    print("Misheard:", ", ".join(wrong), file=sys.stderr)


def letters(name: str) -> str:
    return fold(name).replace(" ", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds names/ and speech/")
    parser.add_argument("--listings", type=int, default=1_000_000)
    parser.add_argument("--parts", default="import,check,serve,spelled")
    parser.add_argument("--release", help="the `namedial` command of another release, to measure beside ours")
    parser.add_argument("--port", type=int, default=5099)
    options = parser.parse_args()
    parts = options.parts.split(",")
    if "serve" in parts:
        find_model(VOICES["en"][0])  # while there is a network
        enter_namespace()
    with tempfile.TemporaryDirectory(prefix="namedial-benchmark-") as folder:
        work = Path(folder)
        os.environ["NAMEDIAL_CACHE"] = str(work / "cache")
        large, tenth = work / "large.csv", work / "tenth.csv"
        write_directory(options.data, options.listings, large)
        print(f"| At {options.listings:,} listings | Figure |\n| --- | --- |")
        if "import" in parts:
            write_directory(options.data, options.listings // 10, tenth)
            measure_import(large, tenth, work)
        else:
            run(*NAMEDIAL, "import", large, "--db", f"sqlite:///{work}/large.db")
        if options.release:
            measure_against_release(shlex.split(options.release), large, work)
        if "check" in parts:
            measure_check(options.data, work)
        if "serve" in parts:
            measure_serving(options.data, work, options.port)
        if "spelled" in parts:
            measure_spelling(options.data, work)


if __name__ == "__main__":
    main()
