"""From a file's columns to the number that is dialled, in espeak-ng's voice."""

from datetime import date, timedelta
from functools import cache

import pytest

from namedial.app.engine.announcer import MuteAnnouncer
from namedial.app.engine.engine import Engine
from namedial.app.settings.site import Settings
from namedial.app.simulation.responsive import ResponsiveLine
from namedial.app.simulation.stage import PROMPT_SPEED
from namedial.app.simulation.written import WrittenCall, WrittenCaller
from namedial.db.importing.importer import import_file
from namedial.db.listings.store import Store
from namedial.dialog.events import Say
from namedial.telephony.line import Caller, Transfer, Transferred
from namedial.telephony.voice.speaker import Voice

STAFF = """\
Name,Extension,Mobile,Pager,Opening hours,After hours number,Message
Dr. William Hargrove,4017,303-555-1017,80017,,,
Elizabeth Whitfield,4018,303-555-1018,,,,
Medical Records,2043,,,mon-fri 08:00-17:00,2044,
Visiting Hours,,,,,,They are from two to eight.
"""
OPENED = {"numbers": {"mobile": "inside", "pager": "all"}}


class Line(ResponsiveLine):
    """Elizabeth Whitfield's desk is busy."""

    def transfer(self, request):
        self.dialled.append(number := request.number)
        self._events.append(Transferred(Transfer.BUSY if number == "4018" else Transfer.ANSWERED))


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    (path := tmp_path_factory.mktemp("staff") / "staff.csv").write_text(STAFF)
    with Store.open("sqlite://") as store:
        import_file(store, path)
        listings = list(store.listings())
    speak = cache(Voice.load("en", "espeak").say)

    @cache
    def engine(opened):
        days = [f"{date.today() + timedelta(days=ahead)}" for ahead in (0, 1)]
        settings = Settings(
            transcriber="off",
            routes={"after_hours": "100"},
            hours={"holidays": days},
            dialog=OPENED if opened else {},
        )
        return Engine.for_listings(listings, settings, MuteAnnouncer(PROMPT_SPEED))

    def call(words, opened=True, outside=False):
        """The numbers that were dialled, and all that was said."""
        line = Line(
            WrittenCaller(
                WrittenCall("", (words,), frozenset({"4017", "4018", "2044", "message:Visiting Hours"})),
                speak,
                "en",
            )
        )
        line.caller, said = Caller("simulated", outside=outside), []

        def watch(state, actions):
            said.extend(str(action) for action in actions if isinstance(action, Say))
            line.watch(state, actions)

        engine(opened).converse(line, watch)
        return line.dialled, " ".join(said)

    return call


@pytest.mark.parametrize(
    ("words", "options", "dialled"),
    [
        ("William Hargrove on his mobile.", {}, ["3035551017"]),
        ("William Hargrove on his mobile.", {"outside": True}, ["4017"]),
        ("Page Doctor Hargrove.", {"outside": True}, ["80017"]),
        ("Page Doctor Hargrove.", {"opened": False}, ["4017"]),
        ("Elizabeth Whitfield.", {}, ["4018", "3035551018"]),
        ("Medical records.", {}, ["2044"]),
    ],
)
def test_a_caller_reaches_only_the_numbers_that_are_open_to_them(call, words, options, dialled):
    assert call(words, **options)[0] == dialled


def test_a_listing_may_be_only_a_message(call):
    assert "They are from two to eight." in call("Visiting hours.")[1]
