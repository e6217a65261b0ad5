"""A plain Viterbi decoder with no pruning, to test and debug the kernel against."""

from math import inf

from namedial.recognizer.search.graph import EMPTY, START, Floats, Graph, Units

# A path's score and its labels, each with the frame at which it was crossed.
Best = tuple[float, tuple[tuple[int, int], ...]]


def decode(graph: Graph, units: Units, scores: Floats) -> dict[int, Best]:
    """The best path to each node that can be reached after all frames."""
    nodes: dict[int, Best] = {}
    states: dict[tuple[int, int], Best] = {}
    _reach(graph, nodes, START, (0.0, ()), 0)
    for frame, heard in enumerate(scores, 1):
        moves = [(arc, state, 0.0, path) for (arc, state), path in states.items()]
        for (arc, state), path in states.items():
            for step in range(units.step_starts[state], units.step_starts[state + 1]):
                moves.append((arc, units.step_states[step], units.step_weights[step], path))
        for node, path in nodes.items():
            for arc in range(graph.starts[node], graph.starts[node + 1]):
                unit = graph.units[arc]
                for entry in range(*units.entry_starts[unit : unit + 2]) if unit != EMPTY else ():
                    moves.append(
                        (
                            arc,
                            units.entry_states[entry],
                            graph.weights[arc] + units.entry_weights[entry],
                            path,
                        )
                    )
        nodes, states = {}, {}
        for arc, state, weight, (score, labels) in moves:
            score += float(weight) + float(heard[units.columns[state]])
            states[arc, state] = max(states.get((arc, state), (-inf, ())), (score, labels))
        for (arc, state), (score, labels) in states.items():
            _cross(graph, nodes, arc, (score + float(units.exit_weights[state]), labels), frame)
    return nodes


def _cross(graph: Graph, nodes: dict[int, Best], arc: int, path: Best, frame: int) -> None:
    if graph.labels[arc] != EMPTY:
        path = (path[0], (*path[1], (int(graph.labels[arc]), frame)))
    _reach(graph, nodes, int(graph.targets[arc]), path, frame)


def _reach(graph: Graph, nodes: dict[int, Best], node: int, path: Best, frame: int) -> None:
    if path[0] > nodes.get(node, (-inf,))[0]:
        nodes[node] = path
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            if graph.units[arc] == EMPTY:
                _cross(graph, nodes, arc, (path[0] + float(graph.weights[arc]), path[1]), frame)
