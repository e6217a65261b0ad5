"""Whole calls on real speech: who is reached, yes and no, noise and chatter, and the end of a turn.

    python benchmarks/dialog.py ../shared [--listings 10000] [--callers 300] [--parts spoken,both,...]

Everything runs on the audio's clock, so no figure depends on the machine.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np
from lists import common_names

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.settings import Settings
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.scores import ScoredCall
from namedial.app.simulation.scoring import numbered, score_simulated_calls
from namedial.app.simulation.simulated import Reply, ResponsiveLine
from namedial.db.files import DEMO, read_directory
from namedial.db.listing import Listing
from namedial.dialog.events import Action
from namedial.dialog.state import State, Step
from namedial.recognizer.audio import RATE, Samples, read_audio
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording, read_manifest

HOLD_MUSIC = Path("/usr/share/asterisk/moh")  # Debian's asterisk-moh-opsound-wav
MUSIC_SECONDS = 40
OPERATOR = {"routes": {"operator": "100"}}
QUICK_PROMPTS = MuteAnnouncer(3.0)


@dataclass
class Bench:
    shared: Path
    size: int
    callers: int | None

    def rows(self, name: str) -> list[Recording]:
        return read_manifest(self.shared / "speech/dev" / f"{name}.jsonl")

    def listings(self, rows: Sequence[Recording]) -> list[Listing]:
        """The rows' own names, filled up with the most common surnames."""
        names = {row.name: row.given for row in rows}
        rare = (self.shared / "names/us-rare-surnames.txt").read_text("utf-8").splitlines()
        for name in common_names(self.shared, "us-surnames.tsv") + rare:
            if len(names) < self.size:
                names.setdefault(name, "")
        return numbered([Listing(name, given) for name, given in sorted(names.items())])

    @cached_property
    def engine(self) -> Engine:
        return Engine.for_listings(self.listings(self.rows("both")), Settings(), QUICK_PROMPTS)


def simulated(opening: Mode, keypad: bool = True) -> Callable[[Bench], None]:
    def part(bench: Bench) -> None:
        manifest, listings = bench.shared / "speech/dev/both.jsonl", bench.listings(bench.rows("both"))
        print(score_simulated_calls(manifest, listings, Settings(), opening, bench.callers, keypad))

    return part


def answering(engine: Engine, replies: Sequence[Reply]) -> Journal:
    """A call in which the caller gives these replies, and then keys 0."""
    left = iter(replies)
    line = ResponsiveLine(lambda _: next(left, "0"))
    return engine.converse(line, line.watch)


def yes_no(bench: Bench) -> None:
    """A listed extension is keyed and confirmed, so that each recording answers "Is that right?"."""
    settings = Settings.model_validate(OPERATOR | {"dialog": {"confirm_always": True}})
    engine = Engine({"": replace(bench.engine.attendants[""], settings=settings, announcer=QUICK_PROMPTS)})
    listing = engine.attendants[""].inside.directory.listing(0)
    keys = f"{listing.number}#"
    rows, right, opposite = bench.rows("yes-no")[: bench.callers], 0, 0
    for row in rows:
        turn = answering(engine, [keys, row.samples()]).turns[1]
        declined = all(candidate.name != listing.name for candidate in turn.candidates)
        taken = "yes" if turn.decision == Step.CONNECTING else "no" if declined else None
        right += taken == row.text
        opposite += taken not in (row.text, None)
    print(f"yes-no: {right} of {len(rows)} right, {opposite} taken for the opposite")


def chatter(engine: Engine, clips: Sequence[Samples]) -> Journal:
    """Two clips, more for as long as we ask for a confirmation, and then key 0."""
    left = iter(clips)
    line = ResponsiveLine(
        lambda state: next(left, "0") if state.turns < 2 or state.step is Step.CONFIRM else "0"
    )
    return engine.converse(line, line.watch)


def nobody(bench: Bench) -> None:
    """Each clip opens one call."""
    demo = Engine.for_listings(read_directory(DEMO), Settings(), QUICK_PROMPTS)
    for name in ("noise", "sentences"):
        clips = [row.samples() for row in bench.rows(name)[: bench.callers]]
        for snapshot in (bench.engine.attendants[""].inside, demo.attendants[""].inside):
            engine = Engine(
                {"": Attendant(Settings.model_validate(OPERATOR), QUICK_PROMPTS, snapshot, snapshot)}
            )
            journals = [chatter(engine, clips[start:] + clips[:start]) for start in range(len(clips))]
            reached = sum(journal.result.listing is not None for journal in journals)
            offered = sum(any(turn.decision == Step.CONFIRM for turn in each.turns) for each in journals)
            size = len(snapshot.directory)
            print(f"{name}, {size} listings: {reached} of {len(clips)} reach one, {offered} are offered one")
    tracks = [read_audio(path, duration=3 * MUSIC_SECONDS) for path in sorted(HOLD_MUSIC.glob("*.wav"))]
    tunes = [tune for track in tracks for tune in np.array_split(track, 3)]
    reached = sum(bench.engine.converse(RecordedLine(tune)).result.listing is not None for tune in tunes)
    print(f"hold music: {reached} of {len(tunes)} reach a listing")


def turn_taking(bench: Bench) -> None:
    """Each recording is a whole call. The end of its speech is where the recognizer hears it, offline."""
    for name in ("spelled", "both", "accented"):
        rows = bench.rows(name)
        engine = Engine.for_listings(bench.listings(rows), Settings(), MuteAnnouncer())
        delays, verdicts = [], []
        for row in rows[: bench.callers]:
            line, replies = RecordedLine(row.samples()), list[float]()

            def note(
                state: State, _: list[Action], line: RecordedLine = line, at: list[float] = replies
            ) -> None:
                if state.turns:
                    at.append(line.clock / RATE)

            verdicts.append(ScoredCall.of(row, engine.converse(line, note)).verdict)
            delays.append(min(replies, default=np.inf) - speech_end(engine, row.samples()))
        cut_off = sum(delay < 0 for delay in delays)
        print(f"{name}: {cut_off} of {len(delays)} cut off, median reply after {median(delays):.2f} s")
        print(f"  answering no question: {verdicts.count('right')} right, {verdicts.count('wrong')} wrong")


def speech_end(engine: Engine, samples: Samples) -> float:
    return (
        engine.attendants[""].inside.recognizer.listen().feed(np.pad(samples, (0, RATE // 2))).speech_end
        or 0.0
    )


PARTS: dict[str, Callable[[Bench], None]] = {
    "spoken": simulated(Mode.SPOKEN),
    "both": simulated(Mode.BOTH),
    "spoken-no-keypad": simulated(Mode.SPOKEN, keypad=False),
    "both-no-keypad": simulated(Mode.BOTH, keypad=False),
    "yes-no": yes_no,
    "nobody": nobody,
    "turns": turn_taking,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shared", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("--listings", type=int, default=10_000)
    parser.add_argument("--callers", type=int, help="use only so many recordings of each set")
    parser.add_argument("--parts", default="spoken,both,yes-no,nobody,turns", help=f"of {','.join(PARTS)}")
    arguments = parser.parse_args()
    bench = Bench(arguments.shared, arguments.listings, arguments.callers)
    for part in arguments.parts.split(","):
        PARTS[part](bench)


if __name__ == "__main__":
    main()
