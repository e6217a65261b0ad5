"""The words around a name, which every graph has in the same form so that their scores compare."""

from collections.abc import Mapping

import numpy as np

from namedial.recognizer.hearing import Command
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind, label
from namedial.recognizer.search.graph import EMPTY, START, GraphBuilder
from namedial.recognizer.search.inventory import Inventory

# Log probabilities.
LEAD_IN = -6.0
TITLE = -4.5
CLOSING = -4.5
GARBAGE = -7.0
COMMAND_BEFORE_NAME = -7.0


def add_hub(
    builder: GraphBuilder,
    inventory: Inventory,
    commands: Mapping[Command, float] | None = None,
    titles_apart: bool = False,
) -> int:
    """The node at which a name may start: after a pause and any number of lead-ins, titles and commands."""
    hub, filler = builder.nodes(), label(Kind.FILLER)
    builder.arc(START, hub, EMPTY, label=filler)
    builder.arc(START, hub, inventory.pause, label=filler)
    builder.arc(hub, hub, inventory.lead_in, LEAD_IN, filler)
    if titles_apart:
        builder.arcs(hub, hub, inventory.titles, TITLE, label(Kind.TITLE, np.arange(len(inventory.titles))))
    else:
        builder.arc(hub, hub, inventory.title, TITLE, filler)
    builder.arc(hub, hub, inventory.garbage, GARBAGE, label(Kind.GARBAGE))
    for command, unit in inventory.commands.items():
        weight = (commands or {}).get(command, COMMAND_BEFORE_NAME)
        builder.arc(hub, hub, unit, weight, label(Kind.COMMAND, COMMANDS.index(command)))
    return hub
