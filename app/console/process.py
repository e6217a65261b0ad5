"""The old place of `listen`."""

from namedial.app.server.console_link import listen

__all__ = ["listen"]
