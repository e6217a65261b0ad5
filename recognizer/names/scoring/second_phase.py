"""The second phase of one turn: gather its candidates, and score them exactly by their joint models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.hearing import Entry, Expect, Mode, Phrases
from namedial.recognizer.names.candidates.gathering import NONE, OTHER, CandidateName, Finder
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.grammar.labels import SPELLED, Kind, unpack
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.joint import Detail, JointModels
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.viterbi import Search

MAX_PARSES = 50
WIDER = 2  # times the loops' beam, where they have lost their way
KEPT_NAMES = 16  # of the names scored so far, when the turn is searched again
BLURRED_LETTERS = 4  # that the loops may read into a name which is said in a noisy room


@dataclass(frozen=True)
class TurnContext:
    """What is known before the caller answers."""

    expect: Expect
    focus: Sequence[Entry]
    mode: Mode | None
    phrases: Phrases


class SecondPhase:
    """A later pass may add to `hits` or `mix` other scores in, and then asks for the `evidence` again."""

    def __init__(
        self,
        finder: Finder,
        context: TurnContext,
        frames: SearchFrames,
        trees: Search,
        loops: Search,
        boundary_odds: NDArray | None,
    ) -> None:
        self.finder, self.frames = finder, frames
        self._context, self._boundary_odds = context, boundary_odds
        self._vocabulary, self._model, self._tuning = (
            finder.vocabulary,
            finder.vocabulary.model,
            finder.tuning,
        )
        self._free = self._read(loops)
        self.hits = finder.first_pass(trees, self._free)
        self._trees_spell = any(unpack(mark.label)[0] in SPELLED for mark in trees.best_path().marks)
        self._scores: dict[CandidateName, float] = {}
        self._gather()

    def mix(self, likelihoods: Floats, anew: bool) -> None:
        """`likelihoods`: another model's, for the frames that are searched. `anew`: seek new names too."""
        self.frames.mix(likelihoods)
        self._free = self._read(self._search_loops(1))
        best = sorted(self._scores, key=self._scores.__getitem__, reverse=True)[:KEPT_NAMES]
        spotted, self.hits = self.hits.spotted, self.finder.narrowed(self.hits, best)
        if anew and self.hits.doubtful:
            self.finder.consult_loops(self.hits, self._free)
        self.hits.spotted = spotted and not anew
        self._gather(anew)

    def within(self, start: float, end: float) -> "SecondPhase":
        """Of a stretch of the turn, in seconds, as if it were the answer to "Whom would you like?"."""
        tuning, units = self._tuning, self._model.inventory.units
        frames = self.frames.within(start, end)
        trees = Search(self._vocabulary.tables.trees, units, tuning.tree_beam, tuning.tree_limit)
        loops = Search(self._model.loops.graph, units, tuning.loop_beam, tuning.loop_limit)
        for search in (trees, loops):
            search.advance(frames.whole())
        expect = Expect.GIVEN if self._context.expect is Expect.GIVEN else Expect.NAME
        return SecondPhase(self.finder, replace(self._context, expect=expect), frames, trees, loops, None)

    def evidence(self) -> Evidence:
        evidence = self._score()
        # The trees can fit well with a given name and a surname that no one person bears.
        parses = [*(name.parse for name in evidence.names if not name.other_given), *evidence.others]
        unexplained = all(parse.score < self._free.score for parse in parses)
        if self.hits.doubtful or not unexplained or not self._free.may_be_spelled:
            return evidence
        self.finder.consult_loops(self.hits, self._free)
        return self._score()

    def _read(self, loops: Search) -> FreeReading:
        """A narrow beam can leave every path stuck in a long phrase, such as "M as in" and any word."""
        free, scores = self._model.loops.read(loops, self.frames.times), self.frames.whole()
        unknown_words = scores[:, [SILENCE, self._model.inventory.any_speech_column]].max(axis=1).sum()
        if free.is_forced or free.score < unknown_words + 3 * self._model.prices.costs["garbage"]:
            return self._model.loops.read(self._search_loops(WIDER), self.frames.times)
        return free

    def _search_loops(self, width: int) -> Search:
        graph, units = self._model.loops.graph, self._model.inventory.units
        search = Search(graph, units, width * self._tuning.loop_beam, width**2 * self._tuning.loop_limit)
        search.advance(self.frames.whole())
        return search

    def _gather(self, spot: bool = True) -> None:
        frames, free = self.frames, self._free
        is_blurred = frames.mixed and frames.in_a_room and len(free.letters) <= BLURRED_LETTERS
        if spot and (free.may_be_spoken or is_blurred) and self._context.mode is not Mode.SPELLED:
            self.finder.spot(self.hits, frames.whole(), thorough=frames.mixed)
        self.finder.add_entries(self.hits, self._context.focus)

    def _score(self) -> Evidence:
        """In a crowd a badly heard start can lose the right name, so the nearest few also run alone."""
        hits, tuning, tables = self.hits, self._tuning, self._vocabulary.tables
        beam = tuning.wide_joint_beam if hits.doubtful else tuning.joint_beam
        best, others = self._search(self.finder.candidates(hits, self._context.expect), beam)
        if lost := [
            candidate for candidate in hits.nearest if candidate not in best or self._free.may_be_spelled
        ]:
            for candidate, parse in self._search(lost, tuning.nearest_beam)[0].items():
                if candidate not in best or parse.score > best[candidate].score:
                    best[candidate] = parse
        self._scores = {candidate: parse.score + candidate.prior for candidate, parse in best.items()}
        alphabet, expect = self._model.language.symbols, self._context.expect
        return Evidence(
            [self._scored(*item) for item in best.items()],
            others,
            {place: tables.places.text(place) for place in hits.places},
            self._free,
            "".join(alphabet[letter] for letter in self._free.letters),
            self._model.prices.costs,
            expect is Expect.YES_NO,
            mixed=self.frames.mixed,
            in_a_room=self.frames.in_a_room,
            language=self._model.language.code,
            phrases=self._context.phrases,
            follows_up=expect is not Expect.NAME or bool(self._context.focus),
        )

    def _scored(self, candidate: CandidateName, parse: Parse) -> Scored:
        (surname, given, prior), tables = candidate, self._vocabulary.tables
        if self._boundary_odds is not None:
            parse.add_boundary_odds(self._boundary_odds)
        return Scored(
            "" if surname == NONE else tables.surnames.text(surname),
            "" if given in (NONE, OTHER) else tables.givens.text(given),
            prior,
            parse,
            discount=tables.givens.priors.item(given) - prior if surname == NONE else 0.0,
            other_given=given == OTHER,
        )

    def _search(
        self, candidates: Sequence[CandidateName], beam: float
    ) -> tuple[dict[CandidateName, Parse], list[Parse]]:
        """The best path of each candidate that survives, and those of the answers that hold no name."""
        tuning, context, hits = self._tuning, self._context, self.hits
        slips = (hits.doubtful or bool(context.focus)) and self._free.may_be_spelled
        detail = Detail(self._free.worded, slips, self._free.may_be_spelled)
        mode = context.mode or (None if self._trees_spell or self._free.letters else Mode.SPOKEN)
        models = JointModels(self._vocabulary, context.expect, mode, detail, context.phrases)
        search = Search(models.build(candidates, hits), self._model.inventory.units, beam, tuning.joint_limit)
        search.advance(self.frames.whole())
        paths = search.n_best(MAX_PARSES, lambda labels: unpack(labels)[0] >= Kind.CANDIDATE)
        parses = [
            Parse.of(path, self.frames.times, self._model.language, self._model.prices) for path in paths
        ]
        named = {candidates[r.number]: r for r in parses if r.kind is Kind.CANDIDATE}
        return named, [parse for parse in parses if parse.kind is not Kind.CANDIDATE]
