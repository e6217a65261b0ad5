"""The old place of these names."""

from namedial.app.console.line.desk import Desk, NoAnswer
from namedial.app.console.line.trial import Remark, TrialReply
from namedial.app.server.status import DELAY_BOUNDS, Health, LiveCall, Tally
from namedial.app.server.status import ServerStatus as Standing

__all__ = [
    "DELAY_BOUNDS",
    "Desk",
    "Health",
    "LiveCall",
    "NoAnswer",
    "Remark",
    "Standing",
    "Tally",
    "TrialReply",
]
