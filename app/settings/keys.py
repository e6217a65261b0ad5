"""The dotted keys of nested settings, and the one that a mistyped key may have meant."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every key with its pydantic field. A table comes before its own keys."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        if table := _table(field.annotation):
            yield from dotted_keys(table, f"{prefix}{name}.")


def _table(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    if get_origin(annotation) is dict:  # its keys are the operator's own
        return None
    return next(filter(None, map(_table, get_args(annotation))), None)


def suggestion(key: str, known: Iterable[str]) -> str:
    """The nearest key in the same table, or else the same name in another."""
    table, _, name = key.rpartition(".")
    siblings = {other.rpartition(".")[2]: other for other in known if other.rpartition(".")[0] == table}
    anywhere = {other.rpartition(".")[2]: other for other in known}
    for names, cutoff in ((siblings, 0.75), (anywhere, 0.75), (siblings, 0.5)):
        if close := get_close_matches(name.lower(), names, n=1, cutoff=cutoff):
            return f"Did you mean {names[close[0]]}?"
    return f"The keys here are: {', '.join(siblings)}."
