"""Commands."""

import typer


def register(cli: typer.Typer) -> None:
    """Add this module's commands."""
