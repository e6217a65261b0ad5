"""Follow a turn while it is spoken: when there was speech, and whether the answer could be over."""

import numpy as np

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import Progress, Stage
from namedial.recognizer.names.grammar.labels import Kind, unpack
from namedial.recognizer.names.grammar.name_list import NameList
from namedial.recognizer.search.graph import EMPTY, START, Floats
from namedial.recognizer.search.lattice import ranked_labels
from namedial.recognizer.search.viterbi import Search

SPEECH_MARGIN = 1.5  # nats by which silence loses a frame of speech
SPEECH_COST = 14.0  # nats by which it loses a whole stretch, before that counts as speech
# In nats: how far a path may trail and still be taken for what the caller is doing.
OPEN_RIVAL = 6.0
WORD_END = 4.0
LOOP_LEAD = 8.0
SPOKEN_RIVAL = 3.0
# A letter that the loops hear at the end of a spoken name may trail by more if it stands alone.
LETTER_RIVAL, LONE_LETTER_RIVAL = 8.0, 25.0
LONE_PAUSE, LONGEST_LETTER = 6, 32  # frames

_STAGES = {
    Kind.SPOKEN_SURNAME: Stage.SPOKEN,
    Kind.SPOKEN_GIVEN: Stage.SPOKEN,
    Kind.PLACE: Stage.SPOKEN,
    Kind.SPELLED_GIVEN: Stage.EXTENSIBLE,
    Kind.COMMAND: Stage.COMMAND,
}


class Follower:
    def __init__(self, trees: Search, loops: Search, surnames: NameList, closing: int) -> None:
        self._trees, self._loops, self._surnames, self._closing = trees, loops, surnames, closing
        self._frames = self._longest_pause = 0
        self._start: int | None = None
        self._end = self._stretch_start = self._word_start = 0
        self._stretch_cost = 0.0

    def hear(self, silences: Floats) -> None:
        """`silences`: the score of silence in each new frame, relative to the frame's best."""
        for cost in (-silences).tolist():
            self._frames += 1
            if cost < SPEECH_MARGIN:
                self._stretch_start, self._stretch_cost = self._frames, 0.0
                continue
            self._stretch_cost += cost
            if self._stretch_cost >= SPEECH_COST:
                if self._start is None:
                    self._start = self._stretch_start
                else:
                    self._longest_pause = max(self._longest_pause, self._stretch_start - self._end)
                if self._stretch_start - self._end >= LONE_PAUSE:
                    self._word_start = self._stretch_start
                self._end = self._frames

    def progress(self) -> Progress:
        if self._start is None:
            return Progress(searched=self._frames * FRAME_SECONDS)
        times = (self._frames, self._start, self._end, self._longest_pause)
        return Progress(self._stage(), *(frames * FRAME_SECONDS for frames in times))

    def _stage(self) -> Stage:
        free, best = self._loops.best_path(), self._trees.best_path()
        # A letter's mark comes only after the pause that follows it.
        pending = self._loops.graph.labels[self._loops.tokens["arc"][self._loops.tokens["score"].argmax()]]
        spelling = pending != EMPTY and unpack(pending)[0] == Kind.LETTER
        unfinished = Stage.SPELLING if spelling else Stage.UNFINISHED
        ended = self._trees.n_best(1)
        if not ended or ended[0].score < best.score - WORD_END:
            return unfinished
        words = [unpack(mark.label) for mark in ended[0].marks]
        kinds = [kind for kind, _ in words if kind != Kind.FILLER]
        if words[-1] == (Kind.FILLER, self._closing) and kinds and kinds[-1] != Kind.GARBAGE:
            return Stage.COMPLETE
        kind = words[-1][0]
        if spelling and kind in (Kind.SPOKEN_SURNAME, Kind.SPOKEN_GIVEN):
            rival = LONE_LETTER_RIVAL if self._end - self._word_start <= LONGEST_LETTER else LETTER_RIVAL
            return Stage.SPELLING if free.score > ended[0].score - rival else Stage.SPOKEN
        if kind != Kind.SPELLED_SURNAME:
            return _STAGES.get(kind, unfinished)
        if free.score - ended[0].score > LOOP_LEAD + 10 * (len(kinds) - 1):
            return Stage.SPELLING
        rival = max(self._best_open(), self._best_given() if len(kinds) == 1 else -np.inf)
        if rival <= ended[0].score - OPEN_RIVAL:
            return Stage.COMPLETE
        was_said = Kind.SPOKEN_SURNAME in kinds or Kind.SPOKEN_GIVEN in kinds
        return Stage.COMPLETE if was_said and self._said_no_longer(words[-1][1]) else Stage.EXTENSIBLE

    def _said_no_longer(self, spelled: int) -> bool:
        """Whether this surname was said, and none that begins with it: "Lee, L E E" is not Leeds."""
        labels, losses = ranked_labels(self._trees.marks, self._trees.frames, self._trees.beam)
        kinds, names = unpack(labels)
        spoken = kinds == Kind.SPOKEN_SURNAME
        own = losses[spoken & (names == spelled)].min(initial=np.inf)
        if own == np.inf:
            return False
        start = self._surnames.text(spelled)
        rivals = names[spoken & (names != spelled) & (losses < own + SPOKEN_RIVAL)]
        return not any(self._surnames.text(name).startswith(start) for name in rivals.tolist())

    def _best_given(self) -> float:
        """The best path that has just spelled a given name, so that the surname is still to come."""
        paths = self._trees.n_best(1, lambda labels: unpack(labels)[0] == Kind.SPELLED_GIVEN)
        return paths[0].score if paths else -np.inf

    def _best_open(self) -> float:
        """The best path in the trees that more letters could carry on."""
        graph, tokens = self._trees.graph, self._trees.tokens
        nodes = graph.targets[tokens["arc"]]
        # In any pause a next name can begin at little cost, so the hub's own arcs do not count.
        hub = graph.targets[graph.starts[START]]
        inside = (graph.labels[tokens["arc"]] == EMPTY) & (tokens["arc"] >= graph.starts[hub + 1])
        goes_on = graph.units[graph.starts[nodes + 1] - 1] != EMPTY
        return float(tokens["score"][inside & goes_on].max(initial=-np.inf))
