"""The recognizer's door: audio in, ranked names out, in two phases.

While the caller speaks, the trees and the loops are searched. At the end of the turn the candidates
that they give are scored exactly, by their joint models.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.model import Scorer
from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.audio import MAX_SECONDS, RATE, Resampler, Samples
from namedial.recognizer.hearing import Entry, Expect, Hearing, Mode, Phrases, Progress
from namedial.recognizer.names.candidates import NONE, OTHER, Candidate, Finder, Hits
from namedial.recognizer.names.confidence import Evidence, Scored, weigh
from namedial.recognizer.names.forms import ODDS
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.joint import Detail, JointModels
from namedial.recognizer.names.labels import Kind, unpack
from namedial.recognizer.names.loops import FreeReading
from namedial.recognizer.names.progress import Follower
from namedial.recognizer.names.readings import Reading
from namedial.recognizer.names.second_opinion import Opinion, SecondOpinion
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.viterbi import Search

MAX_READINGS = 50
MAX_FOCUS = 100
# Of silence before every turn. RASTA would take speech in the very first frame for the channel.
LEAD_IN_FRAMES = 2


class Recognizer:
    """One for a vocabulary, shared by all calls. `second_opinion` names a faster-whisper model."""

    def __init__(
        self, vocabulary: Vocabulary, second_opinion: str | None = None, tuning: Tuning | None = None
    ) -> None:
        self.vocabulary, self.tuning = vocabulary, tuning or vocabulary.model.tuning
        self.finder = Finder(vocabulary, self.tuning)
        self.second_opinion = SecondOpinion.load(second_opinion) if second_opinion else None

    def listen(
        self,
        expect: Expect = Expect.NAME,
        focus: Sequence[Entry] = (),
        mode: Mode | None = None,
        *,
        rate: float = RATE,
        phrases: Phrases = (),
    ) -> "Turn":
        """`focus`: the candidates of earlier turns, which are always scored. `mode`: if it is known.

        `phrases`: a site's own words for commands.
        """
        return Turn(self, expect, focus[:MAX_FOCUS], mode, rate, tuple(phrases))

    def recognize(
        self,
        samples: Samples,
        expect: Expect = Expect.NAME,
        focus: Sequence[Entry] = (),
        mode: Mode | None = None,
        boundary_odds: NDArray | None = None,
        *,
        rate: float = RATE,
        phrases: Phrases = (),
    ) -> Hearing:
        """A whole turn: samples between -1 and 1, at `rate` Hz."""
        return self.listen(expect, focus, mode, phrases=phrases).finish(
            Resampler(rate)(samples, last=True), boundary_odds
        )

    def warm_up(self) -> None:
        """Compiles the kernels and builds the look-up lists, so that the first caller does not wait."""
        turn = self.listen()
        turn.feed(np.random.default_rng(0).normal(0, 0.01, RATE // 2).astype(np.float32))
        turn.finish()
        self.finder.add_spelled(Hits(), bytes(4))
        self.finder.add_spoken(Hits(), bytes(4))


class Turn:
    """One answer of one caller. Audio past `MAX_SECONDS` is not listened to."""

    def __init__(
        self,
        recognizer: Recognizer,
        expect: Expect,
        focus: Sequence[Entry],
        mode: Mode | None,
        rate: float,
        phrases: Phrases,
    ) -> None:
        self._resample, self._phrases = Resampler(rate), phrases
        self._recognizer, self._expect, self._focus, self._mode = recognizer, expect, focus, mode
        self._model, self._tables = recognizer.vocabulary.model, recognizer.vocabulary.tables
        self._tuning = tuning = recognizer.tuning
        inventory = self._model.inventory
        self._scorer = Scorer(self._model.acoustic)
        self._trees = Search(self._tables.trees, inventory.units, tuning.tree_beam, tuning.tree_limit)
        self._loops = Search(self._model.loops.graph, inventory.units, tuning.loop_beam, tuning.loop_limit)
        self._follower = Follower(self._trees, self._loops, self._tables.surnames, inventory.closing)
        self._audio: list[Samples] = []
        self._frames = SearchFrames(self._model.acoustic.states, tuning)
        self._lead_in_frames = LEAD_IN_FRAMES
        self._lead_in = np.zeros(round(LEAD_IN_FRAMES * FRAME_SECONDS * RATE), np.float32)
        self._room = int(MAX_SECONDS * RATE)

    def feed(self, samples: Samples) -> Progress:
        self._follower.hear(self._advance(samples, last=False))
        return self._follower.progress()

    def finish(self, samples: Samples | None = None, boundary_odds: NDArray | None = None) -> Hearing:
        """`boundary_odds`: log odds of a prosodic boundary for each 20 ms, added between a name's parts."""
        return weigh(self.evidence(samples, boundary_odds), self._tuning)

    def evidence(self, samples: Samples | None = None, boundary_odds: NDArray | None = None) -> Evidence:
        """Ends the turn, after the last `samples` if there are any."""
        self._advance(np.zeros(0, np.float32) if samples is None else samples, last=True)
        if not self._trees.frames:
            return Evidence(others=[Reading(Kind.NOTHING, 0, 100.0)])
        free = self._model.loops.read(self._loops, self._frames.times)
        finder, adviser = self._recognizer.finder, self._recognizer.second_opinion
        hits = finder.first_pass(self._trees, free)
        finder.add_entries(hits, self._focus)
        evidence = self._rescore(hits, free, boundary_odds)
        # The trees can fit well with a given name and a surname that no one person bears.
        readings = [*(name.reading for name in evidence.names if not name.other_given), *evidence.others]
        if not hits.doubtful and all(reading.score < free.score for reading in readings):
            finder.consult_loops(hits, free)
            evidence = self._rescore(hits, free, boundary_odds)
        if adviser is None or not self._unsure(weigh(evidence, self._tuning)):
            return evidence
        if not (text := adviser.transcribe(np.concatenate(self._audio), self._model.language)):
            return evidence
        opinion = Opinion(text, self._model.language)
        opinion.add_candidates(hits, finder)
        evidence = self._rescore(hits, free, boundary_odds)
        names = [replace(name, opinion=opinion.edits(name.surname, name.given)) for name in evidence.names]
        return replace(evidence, names=names, asked_second_opinion=True)

    def _unsure(self, hearing: Hearing) -> bool:
        best = max((chance for _, chance in hearing.surnames()), default=0.0)
        return best < self._tuning.unsure_below and hearing.no_speech + hearing.no_name < 0.5

    def _advance(self, samples: Samples, last: bool) -> Floats:
        samples = self._resample(samples, last)[: self._room]
        self._room -= len(samples)
        if self._recognizer.second_opinion:
            self._audio.append(samples.copy())
        likelihoods = self._scorer(np.concatenate([self._lead_in, samples]), last)
        dropped = min(self._lead_in_frames, len(likelihoods))
        self._lead_in, self._lead_in_frames = self._lead_in[:0], self._lead_in_frames - dropped
        silences, scores = self._frames.add(likelihoods[dropped:])
        self._trees.advance(scores)
        self._loops.advance(scores)
        return silences

    def _rescore(self, hits: Hits, free: FreeReading, boundary_odds: NDArray | None) -> Evidence:
        """In a crowd a badly heard start can lose the right name, so the nearest few also run alone."""
        tables, finder, tuning = self._tables, self._recognizer.finder, self._tuning
        beam = tuning.wide_joint_beam if hits.doubtful else tuning.joint_beam
        best, others = self._search(finder.candidates(hits, self._expect), hits, free, beam)
        if hits.nearest:
            for candidate, reading in self._search(hits.nearest, hits, free, tuning.nearest_beam)[0].items():
                if candidate not in best or reading.score > best[candidate].score:
                    best[candidate] = reading
        names = []
        for (surname, given, prior), reading in best.items():
            if boundary_odds is not None:
                reading.add_boundary_odds(boundary_odds)
            surname_text = "" if surname == NONE else tables.surnames.text(surname)
            given_text = "" if given in (NONE, OTHER) else tables.givens.text(given)
            discount = tables.givens.priors.item(given) - prior if surname == NONE else 0.0
            names.append(
                Scored(
                    surname_text, given_text, prior, reading, discount=discount, other_given=given == OTHER
                )
            )
        alphabet = self._model.language.symbols
        return Evidence(
            names,
            others,
            {place: tables.places.text(place) for place in hits.places},
            free,
            "".join(alphabet[letter] for letter in free.letters),
            ODDS[self._expect].surname if self._expect is Expect.YES_NO else 0.0,
        )

    def _search(
        self, candidates: Sequence[Candidate], hits: Hits, free: FreeReading, beam: float
    ) -> tuple[dict[Candidate, Reading], list[Reading]]:
        """The best path of each candidate that survives, and those of the answers that hold no name."""
        tuning, vocabulary = self._tuning, self._recognizer.vocabulary
        detail = Detail(tuning.use_pronunciations, free.worded, slips=hits.doubtful or bool(self._focus))
        models = JointModels(vocabulary, self._expect, self._mode, detail, self._phrases)
        search = Search(models.build(candidates, hits), self._model.inventory.units, beam, tuning.joint_limit)
        search.advance(self._frames.whole())
        paths = search.n_best(MAX_READINGS, lambda labels: unpack(labels)[0] >= Kind.CANDIDATE)
        readings = [Reading.of(path, self._frames.times, self._model.language) for path in paths]
        named = {candidates[r.number]: r for r in readings if r.kind is Kind.CANDIDATE}
        return named, [reading for reading in readings if reading.kind is not Kind.CANDIDATE]
