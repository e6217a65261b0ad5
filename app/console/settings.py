"""The old place of `namedial.app.console_settings`."""

from namedial.app.console_settings import ConsoleSettings

__all__ = ["ConsoleSettings"]
