"""The old place of `run_apart`."""

from namedial.app.server.supervisor import run_apart

__all__ = ["run_apart"]
