"""Fit the dialog's costs on the simulated callers of half the speakers, and report on the other half.

    python benchmarks/costs.py DATA WORK [--sets people:3000,accented:10000,both:10000] [--callers 100]

Each answer is recognized once and kept in the folder WORK, so a trial of other costs only runs the dialog.
Delete that folder after a change to the recognizer. A yes or a no is taken as heard.
"""

import argparse
import pickle
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from lists import people_list, surname_list

from namedial.app.engine.snapshot import Snapshot, pack_listings
from namedial.app.settings.loading import load_settings
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.scores import is_wanted
from namedial.app.simulation.scoring import simulated_callers
from namedial.app.simulation.simulated import SimulatedCaller
from namedial.dialog import conversation, costs
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Event, Heard, Listen, Pressed, Silence
from namedial.dialog.state import DIALLING, YES_OR_NO, State, Step
from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import Command, Hearing, Mode
from namedial.recognizer.manifest import read_manifest

KINDS = {Callers.LISTED: 0.8, Callers.UNLISTED: 0.15, Callers.OTHER_GIVEN: 0.05}  # their shares of all calls
# What the fit minimizes, in questions. A spelling counts as three.
LOSS = {"questions": 1.0, "spellings": 2.0, "wrong_offers": 1.0, "missed": 20.0, "wrong": 60.0}
FITTED = ("WRONG_OFFER", "NEEDLESS_HANDOVER", "WRONG_TRANSFER")
FACTORS = (0.5, 0.7, 1.4, 2.0)
SETTINGS = load_settings(None, {"routes.operator": "100"})


class Trials:
    """The callers of one set and one kind, with what was heard of them so far."""

    def __init__(self, data: Path, work: Path, name: str, size: int, kind: Callers, count: int) -> None:
        manifest = data / "speech/dev" / f"{'both' if name == 'spoken' else name}.jsonl"
        rows = read_manifest(manifest)
        listings = (people_list if any(row.given for row in rows) else surname_list)(data, rows, size)
        opening = Mode.BOTH if name == "both" else Mode.SPOKEN
        self._listings, callers = simulated_callers(manifest, listings, SETTINGS, opening, kind=kind)
        self.name, self.kind, self.callers = f"{name}:{size}", kind, callers[:: -(-len(callers) // count)]
        language = SETTINGS.wording().language
        self._directory = Directory(pack_listings(self._listings, language), language)
        self._file = work / f"{name}-{size}-{kind}.pickle"
        self._heard = pickle.loads(self._file.read_bytes()) if self._file.exists() else {}

    @cached_property
    def _snapshot(self) -> Snapshot:
        return Snapshot.of(self._listings, SETTINGS)

    def run(self, fold: int | None) -> Counter[str]:
        sums: Counter[str] = Counter()
        for caller in self.callers:
            speaker = caller.label.speaker or caller.label.name
            if fold in (None, zlib.crc32(speaker.encode()) % 2):
                sums += self._call(caller)
        self._file.write_bytes(pickle.dumps(self._heard))
        return sums

    def _call(self, caller: SimulatedCaller) -> Counter[str]:
        state, actions = conversation.begin(self._directory, SETTINGS.wording(), SETTINGS.policy())
        asked, wrong_offers = [], 0
        while state.step not in (*DIALLING, Step.OVER):
            listen = actions[-1]
            assert isinstance(listen, Listen)
            asked += [state.step] * (state.step is not Step.CONNECTING)
            wrong_offers += state.step is Step.CONFIRM and not is_wanted(caller.label, state.listing)
            for event in self._answer(caller, state, listen):
                state, actions = conversation.advance(state, event)
        reached = state.result.listing
        right = reached is not None and is_wanted(caller.label, reached)
        return Counter(
            calls=1,
            right=int(right),
            wrong=int(reached is not None and not right),
            missed=int(reached is None and self.kind is Callers.LISTED),
            no_question=int(right and len(asked) == 1),
            at_most_a_yes=int(right and asked[1:] in ([], [Step.CONFIRM])),
            questions=len(asked) - 1,
            spellings=sum(step in (Step.SPELLING, Step.KEYS, Step.GIVEN_SPELLING) for step in asked),
            wrong_offers=wrong_offers,
        )

    def _answer(self, caller: SimulatedCaller, state: State, listen: Listen) -> Iterator[Event]:
        if state.step is Step.CONNECTING:
            yield Silence()
        elif state.step in (*YES_OR_NO, Step.CHOICE):
            yield Heard(
                Hearing(no_name=1.0, commands={Command.YES if caller.agrees(state) else Command.NO: 0.99})
            )
        else:
            key = (str(caller.label.audio_filepath), caller.label.offset, state.step.value, not state.turns)
            if key not in self._heard:
                self._heard[key] = self._hear(caller, state, listen)
            yield from self._heard[key]

    def _hear(self, caller: SimulatedCaller, state: State, listen: Listen) -> list[Event]:
        if (reply := caller(state)) is None:
            return [Silence()]
        if isinstance(reply, str):
            return list(map(Pressed, reply))
        return [
            Heard(
                self._snapshot.recognizer.recognize(reply, listen.expect, listen.focus),
                0.0,
                len(reply) / RATE,
            )
        ]


def loss(trials: Sequence[Trials], fold: int) -> float:
    total = 0.0
    for each in trials:
        sums = each.run(fold)
        total += KINDS[each.kind] * sum(weight * sums[name] for name, weight in LOSS.items())
    return total


def fit(trials: Sequence[Trials]) -> None:
    """One cost at a time. A cost changes only for a gain of a hundredth, which is beyond a call or two."""
    best = loss(trials, 0)
    for name in FITTED:
        start = chosen = getattr(costs, name)
        for factor in FACTORS:
            setattr(costs, name, start * factor)
            found = loss(trials, 0)
            print(f"  {name} = {start * factor:.1f}: {found:.1f} against {best:.1f}", flush=True)
            if found < 0.99 * best:
                best, chosen = found, start * factor
        setattr(costs, name, chosen)
        print(f"{name} = {chosen:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("work", type=Path)
    parser.add_argument("--sets", default="people:3000,accented:10000,both:10000,spoken:10000")
    parser.add_argument("--callers", type=int, default=100, help="at most, of each set")
    parser.add_argument("--no-fit", action="store_true", help="only report on the costs as they are")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    trials = []
    for name, size in (each.split(":") for each in arguments.sets.split(",")):
        for kind in KINDS:
            if name != "spoken" or kind is not Callers.OTHER_GIVEN:
                trials.append(
                    each := Trials(arguments.data, arguments.work, name, int(size), kind, arguments.callers)
                )
                print(f"{each.name}, {kind}, all speakers: {dict(each.run(None))}", flush=True)
    if not arguments.no_fit:
        fit(trials)
        for each in trials:
            print(f"{each.name}, {each.kind}, other speakers: {dict(each.run(1))}")


if __name__ == "__main__":
    main()
