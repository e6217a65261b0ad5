"""The words around a name, which every graph has in the same form so that their scores compare."""

from collections.abc import Callable, Mapping

from namedial.recognizer.hearing import Command
from namedial.recognizer.names.grammar.labels import Kind, label, said
from namedial.recognizer.search.graph import EMPTY, START, GraphBuilder
from namedial.recognizer.search.inventory import Inventory


def add_hub(
    builder: GraphBuilder,
    inventory: Inventory,
    charge: Callable[..., tuple[float, int]],
    commands: Mapping[Command, str] | None = None,
    titles_apart: bool = False,
) -> int:
    """The node at which a name may start: after a pause and any number of lead-ins, titles and commands.

    `charge` is a method of `Prices`. `commands`: the costs of those that do not have the usual one.
    """
    hub, filler = builder.nodes(), label(Kind.FILLER)
    builder.arc(START, hub, EMPTY, label=filler)
    builder.arc(START, hub, inventory.pause, label=filler)
    builder.arc(hub, hub, inventory.lead_in, *charge("lead_in", mark=filler))
    if titles_apart:
        for number, title in enumerate(inventory.titles):
            builder.arc(hub, hub, title, *charge("title", mark=label(Kind.TITLE, number)))
    else:
        builder.arc(hub, hub, inventory.title, *charge("title", mark=filler))
    builder.arc(hub, hub, inventory.garbage, *charge("garbage", mark=label(Kind.GARBAGE)))
    for command, unit in inventory.commands.items():
        cost = (commands or {}).get(command, "command_before_name")
        builder.arc(hub, hub, unit, *charge(cost, mark=said(command)))
    return hub
