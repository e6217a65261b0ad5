"""The server's log, which goes to standard error as text or as JSON Lines."""

import json
import logging
import os
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

_INHERITED = "_NAMEDIAL_LOG"  # tells the processes that the server starts


class LogSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal["text", "json"] = Field(
        default="text", description='"text", or "json": an object a line.'
    )
    level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description='The least that is logged: "debug", "info", "warning" or "error".'
    )


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        """A line break in someone's text must not pass for another entry."""
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in super().formatMessage(record))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(settings: LogSettings | None = None) -> None:
    """Without `settings`, as the process that started this one does."""
    settings = settings or LogSettings.model_validate_json(os.environ.get(_INHERITED, "{}"))
    os.environ[_INHERITED] = settings.model_dump_json()
    level = logging.getLevelNamesMapping()[settings.level.upper()]
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Json() if settings.format == "json" else _Text("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING))
    logging.getLogger("namedial").setLevel(level)
    logging.captureWarnings(True)
