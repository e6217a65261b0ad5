"""The Viterbi beam search's inner loops. `viterbi.Search` is their door.

Tokens and node arrivals are found through hash tables, so a search's memory does not depend on the
size of its graph. Each phase is one function without inner calls: numba counts the references to every
array that a call passes, which would cost more than the search itself.
"""

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.compiled import njit
from namedial.recognizer.search.graph import EMPTY, START, Floats, Graph, Ints, Units

# A path that stands in one state of one arc's unit. `mark` is the last that it left, or EMPTY.
TOKEN = np.dtype([("arc", "i4"), ("state", "i4"), ("score", "f4"), ("mark", "i4")])
# A path that has reached a node between two frames.
ARRIVAL = np.dtype([("node", "i4"), ("score", "f4"), ("mark", "i4")])
# A path has crossed a labelled arc after `frame` frames. Paths that then lose leave their mark too.
MARK = np.dtype([("label", "i4"), ("frame", "i4"), ("score", "f4"), ("previous", "i4")])
TOKENS, ARRIVALS, MARKS, FRAME = range(4)  # the fields of `counts`

_BINS = 64
_NEVER = np.float32(-1e30)


@njit(cache=True, nogil=True)
def advance(
    graph: Graph,
    units: Units,
    scores: Floats,
    beam: float,
    limit: int,
    tokens: NDArray,
    moves: NDArray,
    arrivals: NDArray,
    pending: NDArray,
    marks: NDArray,
    table: Ints,
    counts: Ints,
) -> int:
    """Searches frames until `marks` might overflow, and returns how many. No frames: only gets ready."""
    if counts[FRAME] == 0 and counts[ARRIVALS] == 0:
        pending[0].node, pending[0].score, pending[0].mark = START, 0.0, EMPTY
        _arrive(graph, pending, 1, _NEVER, arrivals, marks, table, counts)
    for frame in range(len(scores)):
        if counts[MARKS] + len(pending) > len(marks):
            return frame
        moved, best = _propagate(
            graph, units, scores[frame], np.float32(beam), tokens, arrivals, counts, moves
        )
        floor = _floor(moves, moved, best, beam, limit)
        counts[TOKENS] = _recombine(moves, moved, floor, tokens, table)
        counts[FRAME] += 1
        left = _leave_units(graph, units, tokens, floor, pending, marks, counts)
        _arrive(graph, pending, left, floor, arrivals, marks, table, counts)
    return len(scores)


@njit(cache=True, nogil=True, inline="always")
def _move(move: NDArray, arc: int, state: int, score: float, mark: int) -> None:
    move.arc, move.state, move.score, move.mark = arc, state, score, mark  # type: ignore[attr-defined]


@njit(cache=True, nogil=True)
def _propagate(
    graph: Graph,
    units: Units,
    frame: Floats,
    beam: float,
    tokens: NDArray,
    arrivals: NDArray,
    counts: Ints,
    moves: NDArray,
) -> tuple[int, np.float32]:
    """Lists every move into this frame, with its score. A move is written first and counted if it is good."""
    columns, step_starts, step_states = units.columns, units.step_starts, units.step_states
    last = len(moves) - 1
    moved, best = 0, _NEVER
    for token in tokens[: counts[TOKENS]]:
        score = token.score + frame[columns[token.state]]
        _move(moves[moved], token.arc, token.state, score, token.mark)
        best = max(best, score)
        moved = min(moved + (score >= best - beam), last)
        for step in range(step_starts[token.state], step_starts[token.state + 1]):
            state = step_states[step]
            score = token.score + units.step_weights[step] + frame[columns[state]]
            _move(moves[moved], token.arc, state, score, token.mark)
            best = max(best, score)
            moved = min(moved + (score >= best - beam), last)
    for arrival in arrivals[: counts[ARRIVALS]]:
        for arc in range(graph.starts[arrival.node], graph.starts[arrival.node + 1]):
            unit = graph.units[arc]
            if unit == EMPTY:
                continue
            entered = arrival.score + graph.weights[arc]
            for entry in range(units.entry_starts[unit], units.entry_starts[unit + 1]):
                state = units.entry_states[entry]
                score = entered + units.entry_weights[entry] + frame[columns[state]]
                _move(moves[moved], arc, state, score, arrival.mark)
                best = max(best, score)
                moved = min(moved + (score >= best - beam), last)
    return moved, best


@njit(cache=True, nogil=True)
def _floor(moves: NDArray, moved: int, best: float, beam: float, limit: int) -> float:
    """The lowest score to keep: the beam, narrowed until about `limit` moves are inside it."""
    if moved <= limit:
        return best - beam
    histogram = np.zeros(_BINS + 1, np.int32)
    scale = _BINS / beam
    for move in moves[:moved]:
        histogram[int(min((best - move.score) * scale, _BINS))] += 1
    inside, bins = histogram[0], 1
    while bins < _BINS and inside + histogram[bins] <= limit:
        inside += histogram[bins]
        bins += 1
    return best - bins / scale


@njit(cache=True, nogil=True, inline="always")
def _slots(table: Ints, entries: int) -> int:
    """Clears as much of the table as the entries need, and returns the mask for that part."""
    size = 64
    while size < 4 * entries and size < len(table):
        size *= 2
    table[:size] = EMPTY
    return size - 1


@njit(cache=True, nogil=True)
def _recombine(moves: NDArray, moved: int, floor: float, tokens: NDArray, table: Ints) -> int:
    """Keeps the best move into each state."""
    kept = 0
    for move in moves[:moved]:
        _move(moves[kept], move.arc, move.state, move.score, move.mark)
        kept += move.score >= floor
    mask = _slots(table, kept)
    count = 0
    for move in moves[:kept]:
        slot = ((move.arc * 2654435761 + move.state * 2246822519) >> 15) & mask
        at = table[slot]
        while at != EMPTY and (tokens[at].arc != move.arc or tokens[at].state != move.state):
            slot = (slot + 1) & mask
            at = table[slot]
        if at != EMPTY:
            if move.score > tokens[at].score:
                tokens[at].score, tokens[at].mark = move.score, move.mark
        elif count < len(tokens):
            table[slot] = count
            _move(tokens[count], move.arc, move.state, move.score, move.mark)
            count += 1
    return count


@njit(cache=True, nogil=True, inline="always")
def _mark(mark: NDArray, label: int, frame: int, score: float, previous: int) -> None:
    mark.label, mark.frame, mark.score, mark.previous = label, frame, score, previous  # type: ignore[attr-defined]


@njit(cache=True, nogil=True)
def _leave_units(
    graph: Graph, units: Units, tokens: NDArray, floor: float, pending: NDArray, marks: NDArray, counts: Ints
) -> int:
    left = 0
    for token in tokens[: counts[TOKENS]]:
        score = token.score + units.exit_weights[token.state]
        if score >= floor:
            mark = token.mark
            if graph.labels[token.arc] != EMPTY:
                _mark(marks[counts[MARKS]], graph.labels[token.arc], counts[FRAME], score, mark)
                mark = counts[MARKS]
                counts[MARKS] += 1
            pending[left].node, pending[left].score, pending[left].mark = (
                graph.targets[token.arc],
                score,
                mark,
            )
            left += 1
    return left


@njit(cache=True, nogil=True)
def _arrive(
    graph: Graph,
    pending: NDArray,
    waiting: int,
    floor: float,
    arrivals: NDArray,
    marks: NDArray,
    table: Ints,
    counts: Ints,
) -> None:
    """Keeps the best arrival at each node, and follows empty arcs from it."""
    mask = _slots(table, min(len(arrivals), len(graph.starts)))
    count = done = 0
    while done < waiting:
        node, score, mark = pending[done]["node"], pending[done]["score"], pending[done]["mark"]
        done += 1
        slot = ((node * 2654435761) >> 15) & mask
        at = table[slot]
        while at != EMPTY and arrivals[at].node != node:
            slot = (slot + 1) & mask
            at = table[slot]
        if at == EMPTY:
            if count == len(arrivals):
                continue
            table[slot] = at = count
            count += 1
        elif score <= arrivals[at].score:
            continue
        arrivals[at].node, arrivals[at].score, arrivals[at].mark = node, score, mark
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            if graph.units[arc] != EMPTY:
                break
            onward = score + graph.weights[arc]
            if onward < floor or waiting == len(pending):
                continue
            following = pending[waiting]
            waiting += 1
            following.node, following.score, following.mark = graph.targets[arc], onward, mark
            if graph.labels[arc] != EMPTY:
                _mark(marks[counts[MARKS]], graph.labels[arc], counts[FRAME], onward, mark)
                following.mark = counts[MARKS]
                counts[MARKS] += 1
    counts[ARRIVALS] = count
