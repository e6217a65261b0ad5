"""Send a caller to the operator with no word, as the voice or the whole engine may be what failed."""

from namedial.dialog.state import CallSettings, Cause, Outcome, Result, Route
from namedial.telephony.line import HungUp, Line, Transferred, TransferRequest


def rescue(line: Line, policy: CallSettings, transferring: bool) -> Result | None:
    """None if the transfer that was under way, where the call was `transferring`, succeeded after all."""
    result: Result | None = Result(cause=Cause.FAULT)
    if policy.operator is not None:
        line.stop()
        if transferring and _connects(line, policy.operator):  # a line ignores a second transfer
            result = None
        elif _connects(line, policy.operator):
            route = Route.AFTER_HOURS if policy.closed else Route.OPERATOR
            result = Result(Outcome.OPERATOR, policy.operator, route=route, cause=Cause.FAULT)
    line.hang_up()
    return result


def _connects(line: Line, number: str) -> bool:
    line.transfer(TransferRequest(number))
    while not isinstance(event := line.receive(), Transferred | HungUp):
        pass
    return isinstance(event, Transferred) and event.result.handed_over
