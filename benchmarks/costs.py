"""Fit the dialog's costs and doubts to its first replies, and report on whole calls.

    python benchmarks/costs.py DATA WORK [names] [sentences] [calls] [--sets people:3000,both:10000]

`names` fits on the simulated callers of half the speakers, and `sentences` on the tuning sites. Copy the
fitted values into the dialog. `calls` reports on the other speakers, and on all.

Each answer is recognized once and kept in the folder WORK, so a trial of other costs only runs the dialog.
Delete that folder after a change to the recognizer. A yes or a no is taken as heard.
"""

import argparse
import pickle
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType

from lists import people_list, surname_list
from names import Bench
from tuning_sites import EMERGENCY, OPERATOR, Reply, Site, tuning_sites

from namedial.app.engine.snapshot import Snapshot, pack_listings
from namedial.app.settings.loading import load_settings
from namedial.app.simulation.kinds import Callers
from namedial.app.simulation.scores import is_wanted
from namedial.app.simulation.scoring import simulated_callers
from namedial.app.simulation.simulated import SimulatedCaller
from namedial.dialog import clues, conversation, costs, observations, policy, sentences
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Event, Heard, Listen, Pressed, Silence
from namedial.dialog.state import DIALLING, YES_OR_NO, State, Step
from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import Command, Hearing, Mode
from namedial.recognizer.manifest import read_manifest

KINDS = {Callers.LISTED: 0.8, Callers.UNLISTED: 0.15, Callers.OTHER_GIVEN: 0.05}  # their shares of all calls
# What the fit minimizes, in questions, by the first reply.
NAME_LOSS = {"put through": 0, "confirmed": 1, "asked": 3, "wrong offer": 4, "handed over": 20, "wrong": 60}
SENTENCE_LOSS = {
    **{Reply.RIGHT: 0.0, Reply.CHOICE: 3.0, Reply.OPERATOR: 4.0, Reply.OTHER: 5.0, Reply.WRONG: 5.5},
    **{Reply.ASKS_URGENT: 3.5, Reply.EMERGENCY: costs.FALSE_ALARM},
}
URGENT_LOSS = {Reply.EMERGENCY: 0.0, Reply.ASKS_URGENT: 2.0}
OF_NAMES = (
    *((observations, name) for name in ("OTHER_LETTERS", "SLIP", "HOMOPHONE", "PASSED_OVER")),
    *((clues, name) for name in ("HIDDEN_GIVEN", "GIVEN_DOUBT", "KNOWS_MORE")),
    *((costs, name) for name in ("WRONG_TRANSFER", "WRONG_OFFER")),
)
OF_SENTENCES = (
    *(
        (sentences, name)
        for name in ("WORTH_OFFERING", "NO_GUESS", "MENTION", "PASSING_MENTION", "IDLE_REMARK")
    ),
    (observations, "MEANING_POWER"),
    (policy, "TIE"),
    (costs, "RUNAROUND"),
)
FACTORS = (0.8, 1.25, 0.6, 1.6, 0.35)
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
        self._transcriber = Bench(data, None, 1, work).transcriber
        self._file = work / f"{name}-{size}-{kind}.pickle"
        self._heard = pickle.loads(self._file.read_bytes()) if self._file.exists() else {}

    @cached_property
    def _snapshot(self) -> Snapshot:
        snapshot = Snapshot.of(self._listings, SETTINGS)
        snapshot.recognizer.transcriber = self._transcriber
        return snapshot

    def run(self, fold: int | None) -> Counter[str]:
        return sum(map(self._call, self._of(fold)), Counter())

    def first_replies(self, fold: int | None) -> Iterator[str]:
        start, (*_, listen) = conversation.begin(self._directory, SETTINGS.wording(), SETTINGS.policy())
        assert isinstance(listen, Listen)
        for caller in self._of(fold):
            state, _ = conversation.advance(start, next(self._answer(caller, start, listen)))
            if state.step is Step.CONNECTING:
                yield "put through" if is_wanted(caller.label, state.listing) else "wrong"
            elif state.step is Step.CONFIRM:
                yield "confirmed" if is_wanted(caller.label, state.listing) else "wrong offer"
            elif state.step in (Step.OFFER_OPERATOR, Step.DIAL_OPERATOR):
                yield "handed over" if self.kind is Callers.LISTED else "confirmed"
            else:
                yield "asked"

    def _of(self, fold: int | None) -> Iterator[SimulatedCaller]:
        """The callers of one half of the speakers, or of all. Afterwards, what was heard of them is kept."""
        known = len(self._heard)
        for caller in self.callers:
            if fold in (None, zlib.crc32((caller.label.speaker or caller.label.name).encode()) % 2):
                yield caller
        if len(self._heard) > known:
            self._file.write_bytes(pickle.dumps(self._heard))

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


def names_loss(trials: Sequence[Trials]) -> float:
    return sum(KINDS[each.kind] * sum(map(NAME_LOSS.__getitem__, each.first_replies(0))) for each in trials)


def sentences_loss(sites: Sequence[Site]) -> float:
    total = 0.0
    for call, reply, _ in (each for site in sites for each in site.replies()):
        if EMERGENCY in call.right:
            total += URGENT_LOSS.get(reply, costs.URGENT_WAIT)
        elif not (reply is Reply.OPERATOR and call.right == {OPERATOR}):
            total += SENTENCE_LOSS[reply]
    return total


def fit(constants: Sequence[tuple[ModuleType, str]], loss: Callable[[], float]) -> None:
    """One at a time. A gain of under a hundredth is only a call or two, and changes nothing."""
    best = loss()
    for module, name in constants:
        start = chosen = getattr(module, name)
        for value in (start * factor for factor in FACTORS):
            setattr(module, name, value)
            if (found := loss()) < 0.99 * best:
                best, chosen = found, value
        setattr(module, name, chosen)
        print(f"{module.__name__}.{name}: from {start} to {chosen:.3g}, at a loss of {best:.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with speech/ and names/")
    parser.add_argument("work", type=Path)
    parser.add_argument("parts", nargs="*", default=["calls"], metavar="names|sentences|calls")
    parser.add_argument("--sets", default="people:300,people:3000,both:10000,spoken:10000")
    parser.add_argument("--callers", type=int, default=150, help="at most, of each set")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    if "sentences" in arguments.parts:
        fit(OF_SENTENCES, partial(sentences_loss, tuning_sites()))
    trials = [
        Trials(arguments.data, arguments.work, name, int(size), kind, arguments.callers)
        for name, size in (each.split(":") for each in arguments.sets.split(","))
        for kind in KINDS
        if {"names", "calls"} & {*arguments.parts} and (name != "spoken" or kind is not Callers.OTHER_GIVEN)
    ]
    if "names" in arguments.parts:
        fit(OF_NAMES, partial(names_loss, trials))
    for each in trials:
        for fold, title in ((1, "other speakers"), (None, "all speakers")):
            found = each.run(fold) if "calls" in arguments.parts else Counter(each.first_replies(fold))
            print(f"{each.name}, {each.kind}, {title}: {dict(found)}", flush=True)


if __name__ == "__main__":
    main()
