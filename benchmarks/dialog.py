"""Whole calls: who is reached, by callers of every kind; yes and no; noise and chatter; the end of a turn.

    python benchmarks/dialog.py DATA [--listings 10000] [--callers 300] [--parts listed,unlisted,...]

Everything runs on the audio's clock, so no figure depends on the machine. The parts `requests` and `held-out`
need --kokoro, the folder of voice files in the npm package kokoro-js.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
from caller_voices import HELD_OUT, kept_voice
from lists import people_list, surname_list

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.attendant import Attendant
from namedial.app.engine.engine import Engine
from namedial.app.engine.journal import Journal
from namedial.app.settings.site import Settings
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.responsive import Reply, ResponsiveLine
from namedial.app.simulation.scores import ScoredCall
from namedial.app.simulation.scoring import numbered, score_simulated_calls, score_written_calls
from namedial.app.simulation.stage import OfflineSite
from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.files import DEMO, read_directory
from namedial.db.listings.listing import Listing
from namedial.dialog.events import Action
from namedial.dialog.state import State, Step
from namedial.recognizer.audio import RATE, Samples, read_audio
from namedial.recognizer.cache_folder import cache_folder
from namedial.recognizer.hearing import Mode
from namedial.recognizer.manifest import Recording, read_manifest

HOLD_MUSIC = Path("/usr/share/asterisk/moh")  # Debian's asterisk-moh-opsound-wav
MUSIC_SECONDS = 40
OPERATOR = {"routes": {"operator": "100"}}
HOSPITAL = {
    "routes": {"operator": "100", "emergency": "5555"},
    "dialog": {"numbers": {"mobile": "all", "pager": "all"}},
}
SMALL_SITE = 3000  # listings
QUICK_PROMPTS = MuteAnnouncer(3.0)


@dataclass
class Bench:
    data: Path
    size: int
    callers: int | None
    kokoro: Path
    voices: Sequence[str]

    def rows(self, name: str) -> list[Recording]:
        return read_manifest(self.data / "speech/dev" / f"{name}.jsonl")

    def listings(self, rows: Sequence[Recording], size: int | None = None) -> list[Listing]:
        """The rows' own names, filled up with the most common surnames."""
        make = people_list if any(row.given for row in rows) else surname_list
        return numbered(make(self.data, rows, size or self.size))

    @cached_property
    def engine(self) -> Engine:
        return Engine.for_listings(self.listings(self.rows("both")), Settings(), QUICK_PROMPTS)


def simulated(
    kinds: Sequence[Callers], names: Sequence[str], size: int | None = None
) -> Callable[[Bench], None]:
    """The callers of `spoken` are those of `both`, who at first only say the name."""

    def part(bench: Bench) -> None:
        settings = Settings.model_validate(OPERATOR)
        for name, kind in product(names, kinds):
            opening = Mode.BOTH if name == "both" else Mode.SPOKEN
            source = "both" if name == "spoken" else name
            manifest, listings = (
                bench.data / f"speech/dev/{source}.jsonl",
                bench.listings(bench.rows(source), size),
            )
            scores = score_simulated_calls(manifest, listings, settings, opening, bench.callers, kind=kind)
            print(f"{name}: {scores}", flush=True)

    return part


def written(table: Callable[[Bench], Path]) -> Callable[[Bench], None]:
    def part(bench: Bench) -> None:
        calls, listings = read_written_calls(table(bench)), read_directory(bench.data / "calls/hospital.csv")
        stage = OfflineSite.of(listings, Settings.model_validate(HOSPITAL))
        for name in bench.voices:
            voice = kept_voice(name, bench.kokoro, cache_folder() / "caller-voices")
            print(f"{name}: {score_written_calls(calls, stage, voice)}", flush=True)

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
            spell = sum(each.turns[0].decision in (Step.SPELLING, Step.KEYS) for each in journals)
            size = len(snapshot.directory)
            print(f"{name}, {size} listings: {reached} of {len(clips)} reach one, {offered} are offered one")
            print(f"  {spell} are first asked to spell")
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
    "listed": simulated([Callers.LISTED], ["people", "accented", "spoken", "both"]),
    "small-site": simulated([Callers.LISTED], ["people"], SMALL_SITE),
    "unlisted": simulated([Callers.UNLISTED, Callers.OTHER_GIVEN], ["people", "accented", "both"]),
    "correcting": simulated([Callers.CORRECTING], ["both"]),
    "requests": written(lambda bench: bench.data / "calls/requests.tsv"),
    "held-out": written(lambda _: Path(__file__).with_name("held-out-requests.tsv")),
    "yes-no": yes_no,
    "nobody": nobody,
    "turns": turn_taking,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/, names/ and calls/")
    parser.add_argument("--listings", type=int, default=10_000)
    parser.add_argument("--callers", type=int, help="use only so many recordings of each set")
    parser.add_argument("--parts", default=",".join(PARTS), help=f"of {','.join(PARTS)}")
    parser.add_argument("--kokoro", type=Path, default=Path("voices"), help="the folder with af_heart.bin")
    parser.add_argument("--voices", default=",".join(HELD_OUT), help="of the written calls")
    arguments = parser.parse_args()
    bench = Bench(
        arguments.data, arguments.listings, arguments.callers, arguments.kokoro, arguments.voices.split(",")
    )
    for part in arguments.parts.split(","):
        PARTS[part](bench)


if __name__ == "__main__":
    main()
