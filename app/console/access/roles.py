"""What each role may do, and what each route needs."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

Role = Literal["administrator", "editor", "viewer"]
Right = Literal["view", "edit", "administer", "hear"]

# No role has "hear": it is given to each account by itself.
RIGHTS: dict[Role, tuple[Right, ...]] = {
    "administrator": ("view", "edit", "administer"),
    "editor": ("view", "edit"),
    "viewer": ("view",),
}
REFUSALS: dict[Right, str] = {
    "edit": "This needs an editor or an administrator.",
    "administer": "This needs an administrator.",
    "hear": "This needs the right to hear callers' audio.",
}
READING = ("GET", "HEAD")

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

_declared: dict[Callable[..., Any], tuple[Right, ...]] = {}


def needs(*rights: Right) -> Callable[[Endpoint], Endpoint]:
    """Declare that a route needs all of these."""

    def declare(endpoint: Endpoint) -> Endpoint:
        _declared[endpoint] = rights
        return endpoint

    return declare


def needed(endpoint: Callable[..., Any], method: str) -> tuple[Right, ...]:
    """A route that declares nothing is for all to read, and for administrators to change."""
    return _declared.get(endpoint, ("view",) if method in READING else ("administer",))


def described(endpoint: Callable[..., Any], method: str) -> dict[str, object]:
    """For OpenAPI: the least role that a route admits, and whether it needs the right to hear."""
    rights = set(needed(endpoint, method))
    least = next(role for role in reversed(RIGHTS) if rights - {"hear"} <= set(RIGHTS[role]))
    return {"x-role": least, "x-audio": "hear" in rights}
