"""The recognizer's door: audio in, ranked names out, in two phases.

While the caller speaks, the trees and the loops are searched. At the end of the turn the candidates
that they give are scored exactly, by their joint models. Where that leaves the turn unsure, the encoder
hears it again. Where the grammar does not explain it, it is transcribed.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.model import Scorer
from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.audio import MAX_SECONDS, RATE, Resampler, Samples
from namedial.recognizer.caller_voice import callers_part, levels_at
from namedial.recognizer.hearing import (
    Entry,
    Expect,
    Hearing,
    Meaning,
    Mode,
    Phrases,
    Progress,
    Untranscribed,
)
from namedial.recognizer.names.candidates.gathering import Finder
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.progress import Follower
from namedial.recognizer.names.scoring.confidence import weigh
from namedial.recognizer.names.scoring.encoder_pass import wants_the_encoder, with_the_encoder
from namedial.recognizer.names.scoring.evidence import Evidence
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.second_phase import SecondPhase, TurnContext
from namedial.recognizer.names.scoring.transcript_pass import (
    TranscriptPass,
    is_explained,
    is_surely_a_name,
    wants_a_second_opinion,
)
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Vocabulary
from namedial.recognizer.search.graph import Floats
from namedial.recognizer.search.viterbi import Search
from namedial.recognizer.transcript.dictation import Dictation
from namedial.recognizer.transcript.transcriber import Transcriber, open_second_opinion

MAX_FOCUS = 100
SURE_SENTENCE = 0.9
# Of silence before every turn. RASTA would take speech in the very first frame for the channel.
LEAD_IN_FRAMES = 2

Aside = Callable[[bool], AbstractContextManager[bool]]


def _at_once(needed: bool) -> AbstractContextManager[bool]:
    return nullcontext(True)


class Recognizer:
    """One for a vocabulary, shared by all calls.

    `encoder`: whether the model's own larger network is used. `transcriber` comes from `open_transcriber`.
    `second_opinion` is another, or names a faster-whisper model; it is asked where a name is still unsure.
    `interpret` gives the meaning of a transcript's text.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        second_opinion: Transcriber | str | None = None,
        tuning: Tuning | None = None,
        *,
        encoder: bool = True,
        transcriber: Transcriber | None = None,
        interpret: Callable[[str], Meaning] | None = None,
    ) -> None:
        self.vocabulary, self.tuning = vocabulary, tuning or vocabulary.model.tuning
        self.finder = Finder(vocabulary, self.tuning)
        self.transcriber, self.interpret = transcriber, interpret
        self.second_opinion = (
            open_second_opinion(second_opinion) if isinstance(second_opinion, str) else second_opinion
        )
        self.encoder = vocabulary.model.encoder if encoder else None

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
        return Turn(self, TurnContext(expect, focus[:MAX_FOCUS], mode, tuple(phrases)), rate)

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
        """A whole turn: samples between -1 and 1, at `rate` Hz. Only the nearest voice is listened to."""
        turn = self.listen(expect, focus, mode, phrases=phrases)
        return turn.finish(turn.nearest_voice(Resampler(rate)(samples, last=True)), boundary_odds)

    def warm_up(self) -> None:
        """Compiles the kernels and builds the look-up lists, so that the first caller does not wait."""
        turn = self.listen()
        turn.feed(np.random.default_rng(0).normal(0, 0.01, RATE // 2).astype(np.float32))
        turn.finish(rescore=False)
        if self.transcriber:
            self.transcriber.warm_up()
        self.finder.warm_up(transcripts=bool(self.transcriber))
        if self.interpret and (self.transcriber or self.second_opinion):
            self.interpret("")


class Turn:
    """One answer of one caller. Audio past `MAX_SECONDS` is not listened to.

    `room_level`: among other voices or in noise, the dB up to which a sound may be the room's. The search
    may then pass over such a sound. It applies to the audio that is searched after it is set.
    """

    def __init__(self, recognizer: Recognizer, context: TurnContext, rate: float) -> None:
        self._recognizer, self._context, self._resample = recognizer, context, Resampler(rate)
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
        self._scored = 0  # frames
        self._unrescored: tuple[SecondPhase, Evidence] | None = None
        self.room_level: float | None = None

    def nearest_voice(self, samples: Samples) -> Samples:
        """What to search of a whole recording. It sets `room_level`."""
        samples, self.room_level = callers_part(samples)
        return samples

    def feed(self, samples: Samples) -> Progress:
        self._follower.hear(self._advance(samples, last=False))
        return self._follower.progress()

    def finish(
        self,
        samples: Samples | None = None,
        boundary_odds: NDArray | None = None,
        *,
        rescore: bool = True,
        aside: Aside = _at_once,
    ) -> Hearing:
        """`boundary_odds`: log odds of a prosodic boundary for each 20 ms, added between a name's parts.

        Without `rescore` neither the encoder nor the transcriber is asked, which spares a busy machine.
        The turn may then be finished once more, with them, and the work so far is not done again.
        `aside(needed)` is entered while the transcriber works, so that other calls can be heard meanwhile.
        It gives whether there is time. A transcript is not needed where it can only help with a name.
        """
        return weigh(self.evidence(samples, boundary_odds, rescore=rescore, aside=aside), self._tuning)

    def evidence(
        self,
        samples: Samples | None = None,
        boundary_odds: NDArray | None = None,
        *,
        rescore: bool = True,
        aside: Aside = _at_once,
    ) -> Evidence:
        """Ends the turn, after the last `samples` if there are any."""
        recognizer, tuning = self._recognizer, self._tuning
        if not self._unrescored:
            self._advance(np.zeros(0, np.float32) if samples is None else samples, last=True)
            if not self._trees.frames:
                return Evidence(others=[Parse(Kind.NOTHING, 0, 100.0)])
            phase = SecondPhase(
                recognizer.finder, self._context, self._frames, self._trees, self._loops, boundary_odds
            )
            self._unrescored = phase, phase.evidence()
        (phase, evidence), audio = self._unrescored, np.concatenate(self._audio)
        hearing = weigh(evidence, tuning)
        # The transcriber would overrule the encoder on a sentence, whose caller has long enough to wait.
        is_sentence = recognizer.transcriber and max(hearing.sentence, hearing.stray_words) > SURE_SENTENCE
        if rescore and recognizer.encoder and not is_sentence and wants_the_encoder(hearing, tuning):
            evidence = with_the_encoder(recognizer.encoder, audio, phase, evidence, hearing)
        return self._transcribed(audio, phase, evidence, aside if rescore else None)

    def _transcribed(
        self, audio: Samples, phase: SecondPhase, evidence: Evidence, aside: Aside | None
    ) -> Evidence:
        """Without `aside` there is no time for it. A second opinion stands in for a missing transcript."""
        recognizer, tuning = self._recognizer, self._tuning
        hearing = weigh(evidence, tuning)

        def ask(transcriber: Transcriber | None) -> Dictation | Untranscribed:
            if not (transcriber and aside):
                return Untranscribed.LATE if transcriber else Untranscribed.OFF
            with aside(not is_surely_a_name(hearing)) as has_time:
                language = recognizer.vocabulary.model.language
                return transcriber.dictate(audio, language) if has_time else Untranscribed.LATE

        found, revised = None, evidence
        if not is_explained(hearing, evidence, tuning):
            if isinstance(found := ask(recognizer.transcriber), Dictation):
                revised = TranscriptPass(phase, found, recognizer.interpret).evidence(evidence)
            else:
                revised = replace(evidence, untranscribed=found)
        if (
            recognizer.second_opinion
            and (revised.untranscribed or wants_a_second_opinion(weigh(revised, tuning), tuning))
            and isinstance(opinion := ask(recognizer.second_opinion), Dictation)
        ):
            first = found if isinstance(found, Dictation) else opinion
            return TranscriptPass(phase, first, recognizer.interpret, opinion.transcript).evidence(
                replace(revised, untranscribed=None)
            )
        return revised

    def _advance(self, samples: Samples, last: bool) -> Floats:
        samples = self._resample(samples, last)[: self._room]
        self._room -= len(samples)
        self._audio.append(samples.copy())
        likelihoods = self._scorer(np.concatenate([self._lead_in, samples]), last)
        dropped = min(self._lead_in_frames, len(likelihoods))
        self._lead_in, self._lead_in_frames = self._lead_in[:0], self._lead_in_frames - dropped
        frames = self._scored + np.arange(len(likelihoods) - dropped)
        self._scored += len(frames)
        faint = None
        if self.room_level is not None:
            faint = levels_at(np.concatenate(self._audio), frames * FRAME_SECONDS) <= self.room_level
        silences, scores = self._frames.add(likelihoods[dropped:], faint)
        self._trees.advance(scores)
        self._loops.advance(scores)
        return silences
