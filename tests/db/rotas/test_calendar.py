"""iCalendar as scheduling programs write it."""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import pytest

from namedial.db.errors import DirectoryError
from namedial.db.rotas.calendar import read_shifts

from ...rig.calendars import calendar

BERLIN = ZoneInfo("Europe/Berlin")
# The clocks there go forward on 28 March 2027, and back on 31 October.
SPRING, AUTUMN = ("2027-03-26T12:00Z", "2027-03-29T12:00Z"), ("2027-10-30T12:00Z", "2027-10-31T12:00Z")
OWN_ZONE = (
    "BEGIN:VTIMEZONE | TZID:Customized Time Zone | BEGIN:STANDARD | DTSTART:16010101T030000 | "
    "TZOFFSETFROM:+0200 | TZOFFSETTO:+0100 | RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10 | END:STANDARD | "
    "BEGIN:DAYLIGHT | DTSTART:16010101T020000 | TZOFFSETFROM:+0100 | TZOFFSETTO:+0200 | "
    "RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3 | END:DAYLIGHT | END:VTIMEZONE"
)


def shifts(data, between=SPRING, zone=BERLIN, **options):
    """In UTC."""
    window = tuple(datetime.fromisoformat(each).timestamp() for each in between)
    return [
        (*(f"{datetime.fromtimestamp(edge, UTC):%d %H:%M}" for edge in each[:2]), each.written)
        for each in read_shifts(data, window, zone, **options)
    ]


def nights(zone=";TZID=Europe/Berlin", title="Anna"):
    times = f"DTSTART{zone}:20260101T200000 | DTEND{zone}:20260102T080000"
    return f"UID:n | SUMMARY:{title} | {times} | RRULE:FREQ=DAILY"


@pytest.mark.parametrize(
    ("zone", "head", "site"),
    [
        (";TZID=Europe/Berlin", "", UTC),
        (';TZID="W. Europe Standard Time"', "", UTC),
        (";TZID=Customized Time Zone", OWN_ZONE, UTC),
        ("", "X-WR-TIMEZONE:Europe/Berlin", UTC),
        ("", "", BERLIN),
    ],
    ids=["by name", "Windows", "the file's own", "the calendar's", "the site's"],
)
def test_a_recurring_shift_keeps_its_hours_when_the_clock_changes(zone, head, site):
    data = calendar(nights(zone), head=head)
    assert [each[:2] for each in shifts(data, SPRING, site)] == [
        ("26 19:00", "27 07:00"),
        ("27 19:00", "28 06:00"),
        ("28 18:00", "29 06:00"),
    ]
    assert shifts(data, AUTUMN, site) == [("30 18:00", "31 07:00", "Anna")]


def test_a_swap_an_exception_and_a_cancellation_change_single_nights():
    def night(day, more):
        at = f"TZID=Europe/Berlin:202703{day}T200000"
        return f"UID:n | SEQUENCE:1 | RECURRENCE-ID;{at} | DTSTART;{at} | DURATION:PT12H | {more}"

    series = nights() + " | EXDATE;TZID=Europe/Berlin:20270327T200000"
    data = calendar(series, night(26, "SUMMARY:Bob"), night(28, "SUMMARY:Anna | STATUS:CANCELLED"))
    assert shifts(data) == [("26 19:00", "27 07:00", "Bob")]


def test_an_all_day_event_takes_over_when_the_role_says():
    data = calendar("SUMMARY:Anna | DTSTART;VALUE=DATE:20270327")
    assert shifts(data) == [("26 23:00", "27 23:00", "Anna")]
    assert shifts(data, day_starts=time(8)) == [("27 07:00", "28 06:00", "Anna")]


def test_an_attendee_counts_only_where_the_title_names_nobody():
    attendee = ' | ATTENDEE;CN="Lee, Bob":mailto:b@example.org'
    assert shifts(calendar(nights(title="On call") + attendee))[0][2] == "On call / Lee, Bob"
    assert shifts(calendar(nights(title="Anna") + attendee))[0][2] == "Anna"


def test_rooms_and_optional_guests_have_no_duty_and_a_refusal_shows():
    guests = ("CUTYPE=ROOM;CN=Ward 7", "ROLE=OPT-PARTICIPANT;CN=Anna", "PARTSTAT=DECLINED;CN=Bob")
    data = calendar(nights(title="On call") + "".join(f" | ATTENDEE;{each}:mailto:a@b" for each in guests))
    assert shifts(data)[0][2] == "On call / Bob declined"


def test_a_night_that_outlook_has_moved_keeps_the_title_of_its_series():
    moved = "UID:n | RECURRENCE-ID:20270326T190000Z | DTSTART:20270326T210000Z | DTEND:20270327T070000Z"
    assert shifts(calendar(nights(), moved))[0] == ("26 21:00", "27 07:00", "Anna")
    invited = nights(title="On call") + " | ATTENDEE;CN=Anna:mailto:a@b"
    assert shifts(calendar(invited, moved))[0][2] == "On call / Anna"
    assert shifts(calendar(invited, moved + " | ATTENDEE;CN=Bob:mailto:b@b"))[0][2] == "On call / Bob"


def test_two_calendars_may_mean_different_zones_by_one_name():
    zones = (OWN_ZONE, OWN_ZONE.replace(":+0200", ":-0400").replace(":+0100", ":-0500"))
    starts = [shifts(calendar(nights(";TZID=Customized Time Zone"), head=zone))[0][0] for zone in zones]
    assert starts == ["26 19:00", "26 01:00"]


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.replace(b"\r\n", b"\n") + b"\n\n",
        lambda data: data.replace(b"T\r\n", b"T \r\n"),
    ],
    ids=["a byte order mark", "other line ends", "trailing spaces"],
)
def test_a_file_as_an_editor_saves_it_is_the_same(saved):
    data = calendar(nights(title="Jörg M\r\n üller\\, MD"))
    assert shifts(saved(data)) == shifts(data) and shifts(data)[0][2] == "Jörg Müller, MD"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html>Sign in, secret</html>", "not an iCalendar"),
        (b"", "not an iCalendar"),
        (calendar(nights()).decode().encode("utf-16"), "not an iCalendar"),
        (calendar(nights(), nights())[:-40], "cut off"),
        (calendar(nights(";TZID=Mars/Olympus")), "time zone “Mars/Olympus”"),
        (calendar(nights(), "SUMMARY:Bob | DTSTART:tomorrow"), "“Bob” has times that cannot be read"),
        (calendar(nights() + ";BYDAY=XX"), "cannot be read"),
        (calendar(nights() + " | EXDATE:soon"), "cannot be read"),
        (calendar(nights().replace("DAILY", "SECONDLY")), "repeats by the minute"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_calendar_that_is_in_doubt_is_refused_whole(data, cause):
    with pytest.raises(DirectoryError, match=cause) as refusal:
        shifts(data)
    assert "secret" not in str(refusal.value)
