"""The recognizer's door: audio in, ranked names out, in two phases.

While the caller speaks, the trees and the loops are searched. At the end of the turn the candidates
that they give are scored exactly, by their joint models. Where that leaves the turn unsure, the
rescorers are asked.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.model import Scorer
from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.audio import MAX_SECONDS, RATE, Resampler, Samples
from namedial.recognizer.hearing import Entry, Expect, Hearing, Mode, Phrases, Progress
from namedial.recognizer.names.candidates.gathering import Finder
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.progress import Follower
from namedial.recognizer.names.scoring.confidence import Evidence, weigh
from namedial.recognizer.names.scoring.readings import Reading
from namedial.recognizer.names.scoring.rescorers import EncoderRescorer, Rescorer
from namedial.recognizer.names.scoring.second_opinion import SecondOpinion
from namedial.recognizer.names.scoring.second_phase import Question, SecondPhase
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.viterbi import Search

MAX_FOCUS = 100
# Of silence before every turn. RASTA would take speech in the very first frame for the channel.
LEAD_IN_FRAMES = 2


class Recognizer:
    """One for a vocabulary, shared by all calls.

    `second_opinion` names a faster-whisper model. `encoder`: whether the model's own rescorer is used.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        second_opinion: str | None = None,
        tuning: Tuning | None = None,
        *,
        encoder: bool = True,
    ) -> None:
        self.vocabulary, self.tuning = vocabulary, tuning or vocabulary.model.tuning
        self.finder = Finder(vocabulary, self.tuning)
        self.second_opinion = SecondOpinion.load(second_opinion) if second_opinion else None
        self._encoder = vocabulary.model.encoder if encoder else None

    @property
    def rescorers(self) -> list[Rescorer]:
        """The cheapest first."""
        return [one for one in (self._encoder and EncoderRescorer(self._encoder), self.second_opinion) if one]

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
        return Turn(self, Question(expect, focus[:MAX_FOCUS], mode, tuple(phrases)), rate)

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
        self.finder.warm_up()


class Turn:
    """One answer of one caller. Audio past `MAX_SECONDS` is not listened to."""

    def __init__(self, recognizer: Recognizer, question: Question, rate: float) -> None:
        self._recognizer, self._question, self._resample = recognizer, question, Resampler(rate)
        model, tables = recognizer.vocabulary.model, recognizer.vocabulary.tables
        self._tuning = tuning = recognizer.tuning
        inventory = model.inventory
        self._scorer = Scorer(model.acoustic)
        self._trees = Search(tables.trees, inventory.units, tuning.tree_beam, tuning.tree_limit)
        self._loops = Search(model.loops.graph, inventory.units, tuning.loop_beam, tuning.loop_limit)
        self._follower = Follower(self._trees, self._loops, tables.surnames, inventory.closing)
        self._audio: list[Samples] = []
        self._frames = SearchFrames(model.acoustic.states, tuning)
        self._lead_in_frames = LEAD_IN_FRAMES
        self._lead_in = np.zeros(round(LEAD_IN_FRAMES * FRAME_SECONDS * RATE), np.float32)
        self._room = int(MAX_SECONDS * RATE)

    def feed(self, samples: Samples) -> Progress:
        self._follower.hear(self._advance(samples, last=False))
        return self._follower.progress()

    def finish(
        self, samples: Samples | None = None, boundary_odds: NDArray | None = None, *, rescore: bool = True
    ) -> Hearing:
        """`boundary_odds`: log odds of a prosodic boundary for each 20 ms, added between a name's parts.

        Without `rescore` no rescorer is asked, which spares a busy machine.
        """
        return weigh(self.evidence(samples, boundary_odds, rescore=rescore), self._tuning)

    def evidence(
        self, samples: Samples | None = None, boundary_odds: NDArray | None = None, *, rescore: bool = True
    ) -> Evidence:
        """Ends the turn, after the last `samples` if there are any."""
        self._advance(np.zeros(0, np.float32) if samples is None else samples, last=True)
        if not self._trees.frames:
            return Evidence(others=[Reading(Kind.NOTHING, 0, 100.0)])
        finder = self._recognizer.finder
        phase = SecondPhase(finder, self._question, self._frames, self._trees, self._loops, boundary_odds)
        evidence = phase.evidence()
        for rescorer in self._recognizer.rescorers if rescore else ():
            wanted = rescorer.wanted(hearing := weigh(evidence, self._tuning), self._tuning)
            if wanted and (revised := rescorer.rescore(np.concatenate(self._audio), phase, hearing)):
                evidence = replace(revised, earlier=evidence)
        return evidence

    def _advance(self, samples: Samples, last: bool) -> Floats:
        samples = self._resample(samples, last)[: self._room]
        self._room -= len(samples)
        self._audio.append(samples.copy())
        likelihoods = self._scorer(np.concatenate([self._lead_in, samples]), last)
        dropped = min(self._lead_in_frames, len(likelihoods))
        self._lead_in, self._lead_in_frames = self._lead_in[:0], self._lead_in_frames - dropped
        silences, scores = self._frames.add(likelihoods[dropped:])
        self._trees.advance(scores)
        self._loops.advance(scores)
        return silences
