"""The whole calls of `rooms.py`, over SIP to `namedial serve`.

    python benchmarks/sip_rooms.py DATA [calls] [room-only] [--items 56] [--at-once 6] [--scenes WORDS]

Needs Linux, and runs in a network namespace that has only loopback. The callers understand no prompt: each
says the name and then yes, and does both once more if the call goes on. So a wrong offer is a wrong transfer.
"""

import argparse
import asyncio
import contextlib
import csv
import re
import signal
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from callers import crowd, speech_end
from namespace import enter_namespace
from rooms import (
    CALL_SCENES,
    EMERGENCY,
    LONGEST_CALL,
    OPERATOR,
    Scene,
    Sounds,
    Staff,
    at_level,
    print_row,
    rooms_alone,
)
from serving import NAMEDIAL, Installation

from namedial.app.engine.models import fetch_models, models_are_missing
from namedial.app.settings.site import Settings
from namedial.telephony.caller.media import Media
from namedial.telephony.caller.phone import NotAnswered, Phone
from namedial.telephony.caller.script import Item, perform
from namedial.telephony.sip.message import user_of
from namedial.telephony.voice.speaker import VOICES

PORT = 5060
BUSY, REDIALS = 503, 20  # such a caller dials again, so many times
RAMP = 8.0  # seconds over which the first calls arrive
LISTENERS = 4  # calls with no caller, for each that has one


class Bench:
    def __init__(self, data: Path, items: int, at_once: int, scenes: str) -> None:
        self._scenes = [scene for scene in CALL_SCENES if scene.waits and re.search(scenes, scene.title)]
        self._sounds, self._items, self._at_once = Sounds(data), items, at_once
        self.staff = Staff(data, self._sounds.people)

    async def calls(self, uri: str) -> None:
        print_row("Calls", "Put through", "Wrong", "Emergency", "Answers", "Reply, s")
        count = len(self._sounds.callers(self._items))
        for scene in self._scenes:
            results = await crowd(self._at_once, count, partial(self._call, uri, scene), RAMP)
            endings, answers, delays = zip(*results, strict=True)
            counts, means = Counter(endings), (f"{np.mean(answers):.2f}", f"{np.median(delays):.2f}")
            print_row(
                scene.title, f"{counts['right']} of {count}", counts["wrong"], counts["emergency"], *means
            )

    async def room_only(self, uri: str) -> None:
        scenes = rooms_alone(self._items)

        async def call(number: int) -> str:
            phone = self._phone(uri, scenes[number], 100 + number)
            try:
                await phone.dial()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(phone.over.wait(), LONGEST_CALL)
            finally:
                await phone.hang_up()
            return self.staff.ending(None, user_of(phone.referred_to or ""))

        endings = await crowd(LISTENERS * self._at_once, len(scenes), call, LISTENERS * RAMP)
        print_row("Only the room", dict(Counter(endings)))

    async def _call(
        self, uri: str, scene: Scene, number: int, redials: int = REDIALS
    ) -> tuple[str, int, float]:
        """How it ended, after how many answers, and how long the first reply took."""
        row, phone = self._sounds.callers(self._items)[number], self._phone(uri, scene, number)
        name, yes = (
            at_level(each, scene.level) for each in (row.samples(), self._sounds.answer("yes", number))
        )
        try:
            turns = await perform(phone, [Item("name", name), Item("yes", yes)] * 2)
        except NotAnswered as refusal:
            if refusal.status != BUSY or not redials:
                raise
            await asyncio.sleep(RAMP)
            return await self._call(uri, scene, number, redials - 1)
        delay = turns[0].reply - turns[0].started - speech_end(name) if turns and turns[0].reply else np.inf
        return self.staff.ending(row, user_of(phone.referred_to or "")), len(turns), delay

    def _phone(self, uri: str, scene: Scene, number: int) -> Phone:
        return Phone(uri, Media(self._sounds.room(scene, LONGEST_CALL, number)))


TABLES = {"calls": Bench.calls, "room-only": Bench.room_only}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("tables", nargs="*", metavar="|".join(TABLES))
    parser.add_argument("--items", type=int, default=56, help="calls in each row")
    parser.add_argument("--at-once", type=int, default=6)
    parser.add_argument("--scenes", default="", help="only the rows whose title this pattern finds")
    parser.add_argument("--keep", type=Path, help="a new folder for the server's files, to read its calls")
    options = parser.parse_args()
    if models_are_missing(Settings()):
        fetch_models(Settings())
    enter_namespace()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server is stopped too
    bench = Bench(options.data, options.items, options.at_once, options.scenes)
    with tempfile.TemporaryDirectory() as folder:
        directory, routes = Path(folder, "staff.csv"), Path(folder, "routes.toml")
        with directory.open("w", newline="") as file:
            rows = [(each.surname, each.given, each.number) for each in bench.staff.listings]
            csv.writer(file).writerows([("surname", "given", "number"), *rows])
        routes.write_text(f'[routes]\noperator = "{OPERATOR}"\nemergency = "{EMERGENCY}"\n')
        installation = Installation(NAMEDIAL, options.keep or Path(folder, "site"), VOICES["en"][0], PORT)
        installation.run("import", directory)
        lines = 2 * LISTENERS * options.at_once
        with installation.serving("--config", routes, "--lines", lines) as server:
            for table in options.tables or TABLES:
                asyncio.run(TABLES[table](bench, server.uri))


if __name__ == "__main__":
    main()
