"""The console's pages with a million listings and 100,000 calls, as a ratio to the demo's.

    python benchmarks/console.py DATA [--listings 1000000] [--calls 100000] [--db LARGE_SQLITE_FILE]

Times are the median CPU milliseconds of a whole request, in this process. `--db` takes listings that are
already imported, replaces that file's calls, and edits some of its listings.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, cast

from directory import write_directory
from fastapi.testclient import TestClient
from sqlalchemy import delete, insert

from namedial.app.console.server_link import ServerLink
from namedial.app.console.site import Site
from namedial.app.console.web import build_app
from namedial.app.server.status import ServerStatus, Tally
from namedial.app.settings.site import Settings
from namedial.db import schema
from namedial.db.calls.record import Candidate, TurnRecord
from namedial.db.importing.files import DEMO
from namedial.db.importing.importer import import_file
from namedial.db.paging import write_cursor

ROUNDS = 21
DEMO_CALLS = 100
MARKED_EVERY = 50
DAYS = 30
DEMO_EDITS = 25
EDITS = 1000


class IdleServer:
    def status(self) -> ServerStatus:
        tally = Tally({}, {}, 0, [], 0, 0)
        return ServerStatus("ok", "127.0.0.1:5060", 4, [], "off", 0, "", datetime.now(UTC), "", 0, tally)


def add_calls(site: Site, count: int) -> None:
    """Spread over a month, and written in bulk, as the log takes a transaction for each."""
    chance, now = random.Random(1), datetime.now(UTC)
    site.calls.expire(timedelta(0), timedelta(0), now + timedelta(days=1))
    people = [site.store.get(chance.randint(1, site.store.count())) for _ in range(500)]
    candidates = tuple(Candidate(each.name, 0.2, each.id, each.identity) for each in people[:5])
    turn = asdict(TurnRecord(1, "Who?", "Meyer", "both", 1, candidates, "confirm", "it fits best", 0.6))
    rows: list[dict[str, Any]] = []
    for index in range(count):
        reached, wanted = chance.sample(people, 2)
        outcome = chance.choices(("transfer", "number", "operator", "hangup"), (76, 12, 7, 5))[0]
        marked = index % MARKED_EVERY == 0
        rows.append(
            {
                "call_id": f"{index}@pbx",
                "caller": f"555{index:07}",
                "started": (now - timedelta(days=DAYS * (1 - (index + 1) / count))).timestamp(),
                "attendant": chance.choice(("", "clinic")),
                "outcome": outcome,
                "seconds": 12,
                "turns": [turn] * chance.randint(1, 3),
                "listing_id": reached.id,
                "listing_name": reached.name,
                "listing_identity": reached.identity,
                "wanted_identity": wanted.identity if marked else "",
                "wanted_id": wanted.id if marked else None,
                "wanted_name": wanted.name if marked else "",
                "marked": marked,
                "failed": marked or outcome not in ("transfer", "number"),
            }
        )
    hours = Counter((int(row["started"] // 3600), row["attendant"], row["outcome"], "") for row in rows)
    sums = [(*key, calls, 2 * calls, 2 * calls, 1.2 * calls, 0, 0, calls) for key, calls in hours.items()]
    asked = Counter((int(row["started"] // 3600), row["attendant"], row["listing_identity"]) for row in rows)
    with site.store.writing() as connection:
        connection.execute(insert(schema.calls), rows)
        for table, values in (
            (schema.call_hours, sums),
            (schema.asked_hours, [(*key, calls) for key, calls in asked.items()]),
        ):
            connection.execute(delete(table))
            connection.execute(
                insert(table), [dict(zip(table.c.keys(), each, strict=True)) for each in values]
            )
    site.review.refresh()


def add_edits(site: Site, count: int) -> None:
    chance = random.Random(2)
    for index in range(count):
        site.store.edit(
            chance.randint(1, site.store.count()) if index else 100, city=f"City {chance.random()}"
        )


def pages(site: Site) -> dict[str, str]:
    call = site.calls.page(limit=1).items[0]
    middle = write_cursor((datetime.now(UTC) - timedelta(days=DAYS / 2)).timestamp(), 0)
    return {
        "Overview, 24 hours": "/",
        "Overview, 30 days": "/?span=month",
        "Calls": "/calls",
        "Failed calls": "/calls?show=failed",
        "Calls, half way down": f"/calls?after={middle}",
        "Calls by Call-ID": f"/calls?q={call.call_id}",
        "Calls by part of a number": "/calls?q=555000",
        "Calls by digits that none has": "/calls?q=98765432",
        "Report of a week": f"/reports?day={datetime.now(UTC).date() - timedelta(7)}",
        "Report of a month": f"/reports?period=month&day={datetime.now(UTC).date() - timedelta(15)}",
        "One call": f"/calls/{call.id}",
        "Listings": "/listings",
        "Listings, half way down": f"/listings?after={write_cursor(0, 'm', 0)}",
        "Search for smith": "/listings?q=smith",
        "Search with no result": "/listings?q=qqzz",
        "One listing": "/listings/100",
        "Problem names": "/names",
        "Import": "/imports",
        "History": "/changes",
        "History of one listing": "/changes?listing=100",
        "The first import, half way down": f"/changes/1?after={write_cursor(site.store.count() // 2)}",
        "Check": "/check",
        "Test calls": "/test-calls",
        "Announce": "/announcements",
        "Try it": "/try",
        "`/api/listings`": "/api/listings",
        "`/api/calls`": "/api/calls",
    }


def milliseconds(client: TestClient, path: str) -> float:
    began = time.process_time()
    client.get(path).raise_for_status()
    return 1000 * (time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--listings", type=int, default=1_000_000)
    parser.add_argument("--calls", type=int, default=100_000)
    parser.add_argument("--db", type=Path)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        console, server = {"accounts_file": work / "accounts.json"}, cast(ServerLink, IdleServer())
        demo, large = (
            stack.enter_context(
                Site(Settings.model_validate({"db": f"sqlite:///{path}", "console": console}), server)
            )
            for path in (work / "demo.db", arguments.db or work / "large.db")
        )
        import_file(demo.store, DEMO)
        if not arguments.db:
            write_directory(arguments.shared, arguments.listings, work / "large.csv")
            import_file(large.store, work / "large.csv")
        add_edits(demo, DEMO_EDITS)
        add_edits(large, EDITS)
        add_calls(demo, DEMO_CALLS)
        add_calls(large, arguments.calls)
        token = {"Authorization": f"Bearer {demo.accounts.new_token('benchmark', 'administrator')}"}
        clients = [TestClient(build_app(site), headers=token) for site in (demo, large)]
        print(f"| Page | Demo, ms | {large.store.count():,} listings, ms | Ratio |")
        for (name, small_path), large_path in zip(pages(demo).items(), pages(large).values(), strict=True):
            pairs = [tuple(map(milliseconds, clients, (small_path, large_path))) for _ in range(ROUNDS)]
            small, big = map(statistics.median, zip(*pairs, strict=True))
            print(f"| {name} | {small:.1f} | {big:.1f} | {big / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
