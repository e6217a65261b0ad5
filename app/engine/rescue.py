"""Send a caller on with no word, as the voice or the whole engine may be what failed."""

from dataclasses import replace

from namedial.db.calls.record import ABANDONED, CallRecord, TransferRecord
from namedial.dialog.state import CallSettings, Cause, Outcome, Route
from namedial.telephony.line import HungUp, Line, Transferred, TransferRequest

ENGINE = "engine"  # as a call's fault


def rescue(line: Line, policy: CallSettings, record: CallRecord, transferring: bool) -> CallRecord:
    """`record` is the call's so far. Returns it as the call then ended.

    A transfer that was under way, or that was decided for an emergency, goes first. Then comes the operator.
    """
    is_urgent, ways = record.route == Route.EMERGENCY, []
    if record.number and (transferring or is_urgent):
        ways.append(record)  # a line ignores a second transfer, and gives the result of the first
    if policy.operator is not None:
        route = Route.AFTER_HOURS if policy.closed else Route.OPERATOR
        ways.append(_ended(record, Outcome.OPERATOR, policy.operator, route))
    transfers, ended = list(record.transfers), cut_off(record, ENGINE)
    for way in ways:
        line.stop()
        line.transfer(TransferRequest(way.number or "", emergency=is_urgent and way is record))
        while not isinstance(event := line.receive(), Transferred | HungUp):
            pass
        result = ABANDONED if isinstance(event, HungUp) else event.result.value
        transfers.append(TransferRecord(way.number or "", result))
        if isinstance(event, HungUp):
            break
        if event.result.handed_over:
            ended = way
            break
    line.hang_up()
    return replace(ended, transfers=tuple(transfers))


def cut_off(record: CallRecord, fault: str) -> CallRecord:
    """The call ended through our fault, before what the dialog had decided was carried out."""
    return replace(_ended(record, Outcome.HANGUP, None, ""), fault=fault)


def _ended(record: CallRecord, outcome: Outcome, number: str | None, route: str) -> CallRecord:
    record = replace(record, listing_id=None, listing_name="", listing_identity="")
    return replace(record, outcome=outcome.value, number=number, route=str(route), cause=str(Cause.FAULT))
