"""What becomes of a caller, and of the call's record, when the fault is ours."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from namedial.app.engine.journal import Journal
from namedial.app.engine.rescue import rescue
from namedial.app.settings.site import Settings
from namedial.db.calls.record import CallRecord
from namedial.telephony.line import HungUp, Transfer, Transferred

POLICY = Settings(routes={"operator": "100", "emergency": "2222"}).policy()
TALKING = CallRecord("1", "", datetime.now(UTC), "hangup")
URGENT = replace(TALKING, outcome="operator", number="2222", route="emergency", cause="urgent")
CONNECTING = replace(TALKING, outcome="transfer", number="2001", listing_id=1, listing_name="Anna Meyer")


class Pbx:
    """A line whose transfers end in these ways."""

    def __init__(self, *results):
        self.results, self.requests = list(results), []

    def transfer(self, request):
        self.requests.append((request.number, request.emergency))

    def receive(self):
        return Transferred(self.results.pop(0)) if self.results else HungUp()

    stop = hang_up = lambda self: None


def test_a_caller_who_was_being_told_of_the_emergency_line_gets_it():
    record = rescue(pbx := Pbx(Transfer.UNKNOWN), POLICY, URGENT, transferring=False)
    assert pbx.requests == [("2222", True)] and (record.route, record.cause) == ("emergency", "urgent")


def test_if_the_emergency_line_fails_the_operator_is_next():
    record = rescue(pbx := Pbx(Transfer.BUSY, Transfer.ANSWERED), POLICY, URGENT, transferring=False)
    assert pbx.requests == [("2222", True), ("100", False)] and (record.route, record.cause) == (
        "operator",
        "fault",
    )
    assert [each.result for each in record.transfers] == ["busy", "answered"]


@pytest.mark.parametrize(("transferring", "reached"), [(False, "100"), (True, "2001")])
def test_a_listing_is_reached_only_if_the_caller_had_not_objected(transferring, reached):
    record = rescue(Pbx(Transfer.ANSWERED), POLICY, CONNECTING, transferring)
    assert (record.number, record.listing_id) == (reached, 1 if transferring else None)


def test_with_no_operator_the_call_is_stored_as_cut_off():
    record = rescue(Pbx(), Settings().policy(), CONNECTING, transferring=False)
    assert (record.ending, record.fault, record.number) == ("fault", "engine", None)


@pytest.mark.parametrize("reason", ["lost", "no_ack", "shutdown", "too_long", "caller"])
def test_only_a_caller_who_left_is_stored_as_having_hung_up(engine, line, reason):
    served, caller = engine(), line(3.0)
    caller.timed = [(1.0, HungUp(reason))] * 2  # the last event comes again and again
    record = served.serve(caller, served.attendants[""], Journal(caller.caller, False))
    assert (record.ending, record.fault) == (("hangup", "") if reason == "caller" else ("fault", reason))
