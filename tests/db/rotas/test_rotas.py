"""Whom a role leads to: by its shifts, its calendar and the listings as they are now."""

import logging
import os
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import pytest

from namedial.db.backup import back_up, restore
from namedial.db.errors import DirectoryError, Outdated
from namedial.db.listings.listing import Listing
from namedial.db.listings.search import listing_named
from namedial.db.listings.store import Store
from namedial.db.rotas import editing
from namedial.db.rotas.duty import Lapse
from namedial.db.rotas.following import read_calendar, refresh
from namedial.db.rotas.role import DAY, HOUR
from namedial.db.rotas.store import Roles
from namedial.db.rotas.timeline import read_rotas
from namedial.db.rotas.troubles import look_ahead

from ...rig.calendars import Feed, calendar, event

ZONE = ZoneInfo("America/Denver")
READ = partial(read_calendar, ZONE)
PEOPLE = [
    Listing("Meyer", "Anna Maria", "2001", "Cardiology", numbers=(("mobile", "5550101"),)),
    Listing("Meyer", "Jon", "2002", "Accounts"),
    Listing("Lee", "Robert", "2003", nicknames=("Bob",), numbers=(("mobile 2", "5550103"),)),
    Listing("Müller", "Jörg", "2004"),
    Listing("van der Berg", "Eva", "2005"),
    Listing("Smith", "John", "2006"),
    Listing("Smith", "John", "2007"),
    Listing("Day", "Sam", "2008"),
    Listing("Gone", "Pat", "2009", hidden=True),
    Listing("Heart Center", number="2100", service=True),
]


class Site:
    def __init__(self, store):
        self.store = store
        for each in PEOPLE:
            store.add(each)

    def role(self, *events, name="Cardiologist on call", **chosen):
        if events:
            chosen |= {"upload": calendar(*events), "uploaded": True, "calendar": "rota.ics"}
        return editing.add_role(self.store, name, READ, **chosen)

    def person(self, name):
        return listing_named(self.store, name)

    def shift(self, role, name, start, end, **repeats):
        times = (datetime.now(UTC) + timedelta(hours=hours) for hours in (start, end))
        return editing.add_shift(self.store, role, self.person(name), *times, UTC, **repeats)

    def rota(self, role):
        rotas = read_rotas(self.store, time.time() - DAY, time.time() + 30 * DAY)
        return next(rota for each, rota in rotas if each.listing.id == role.listing.id)

    def at(self, role, *hours):
        """The number, or the lapse, so many hours from now."""
        rota = self.rota(role)
        holders = [rota.holder(datetime.now(UTC) + timedelta(hours=each)) for each in hours]
        return [getattr(each, "number", each) for each in holders]

    def troubles(self):
        return [trouble for each in look_ahead(self.store, ZONE) for trouble in each.troubles]


@pytest.fixture
def site(tmp_path):
    with Store.open(f"sqlite:///{tmp_path}/site.db") as store:
        yield Site(store)


TITLES = {
    "Anna Meyer": "2001",
    "MEYER, ANNA M.": "2001",
    "On Call - Anna Maria Meyer - Cardiology": "2001",
    "Cardiology night call: Dr.A.Meyer\\, MD (19:00-07:00)": "2001",
    "anna.meyer@example.org": "2001",
    "[L1] Bob Lee": "2003",
    "Robert J. Lee": "2003",
    "Dr. Lee": "2003",
    "Rufbereitschaft Joerg Mueller": "2004",
    "Jorg Muller": "2004",
    "Müller": "2004",
    "Eva van der Berg": "2005",
    "John Smith x2007": "2007",
    "Sam Day (day)": "2008",
    "Night: Heart Center": "2100",
    "Dr. Meyer": Lapse.AMBIGUOUS,
    "John Smith": Lapse.AMBIGUOUS,
    "Day": Lapse.UNKNOWN,
    "Zed Lee": Lapse.UNKNOWN,
    "Anna Meier": Lapse.UNKNOWN,
    "Ann Meyer": Lapse.UNKNOWN,
    "Anna Meyer off": Lapse.UNKNOWN,
    "Vacation: Anna Meyer": Lapse.UNKNOWN,
    "Anna Meyer for Bob Lee": Lapse.UNKNOWN,
    "Anna Meyer / Bob Lee": Lapse.UNKNOWN,
    "On call / Anna Meyer / Bob Lee declined": Lapse.UNKNOWN,
    "Backup: Anna Meyer": Lapse.UNKNOWN,
    "Neurology: Bob Lee": Lapse.UNKNOWN,
    "Cardiologist on call": Lapse.UNKNOWN,
    "Pat Gone": Lapse.UNKNOWN,
}


def test_a_title_is_believed_only_if_all_its_words_are_accounted_for(store):
    site = Site(store)
    role = site.role(*(event(title, 2 * hour, 2 * hour + 2) for hour, title in enumerate(TITLES)))
    assert dict(zip(TITLES, site.at(role, *range(1, 2 * len(TITLES), 2)), strict=True)) == TITLES


@pytest.mark.parametrize(
    ("titles", "holders"),
    [
        (["Team blue Anna Meyer", "Team blue Bob Lee"], ["2001", "2003"]),
        (["Team blue: Lee", "Team blue: Zed Müller"], ["2003", Lapse.UNKNOWN]),
        (["Team blue: Anna Meyer"], ["2001"]),
        (["Zed Lee day", "Zed Lee night"], [Lapse.UNKNOWN] * 2),
        (["Heart Center: Zed Unlisted"], [Lapse.UNKNOWN]),
        (["Leave: Anna Meyer", "Leave: Bob Lee"], [Lapse.UNKNOWN] * 2),
        (["Anna Meyer / Bob Lee"], [Lapse.AMBIGUOUS]),
    ],
)
def test_words_that_every_title_has_are_the_calendars_label(site, titles, holders):
    role = site.role(*(event(title, 2 * hour, 2 * hour + 2) for hour, title in enumerate(titles)))
    assert site.at(role, *range(1, 2 * len(titles), 2)) == holders


def test_a_gap_goes_to_the_operator_and_never_to_the_last_person_or_the_second(site):
    role = site.role(
        event("Anna Meyer", -30, -6), event("Bob Lee", 48), second=site.person("Müller").identity
    )
    assert site.at(role, 0, 49) == [Lapse.GAP, "2003"] and not site.rota(role).numbers(datetime.now(UTC))
    (trouble,) = site.troubles()
    assert trouble.is_urgent and "from now until" in trouble.text and "nobody has the duty" in trouble.text


def test_who_takes_over_later_has_the_duty_and_a_shift_entered_here_comes_first(site):
    role = site.role(event("Anna Meyer"), event("Bob Lee", 10, 20), event("Müller", 18, 30))
    assert site.at(role, 5, 15, 19, 25, 35) == ["2001", "2003", "2004", "2004", "2001"]
    site.shift(role, "Eva van der Berg", 0, 16)
    (swap,) = site.shift(role, "Sam Day", -2, 6)
    assert site.at(role, 5, 15, 17) == ["2008", "2005", "2003"]
    Roles(site.store).remove_shift(role, swap.id)
    assert site.at(role, 5) == ["2005"]


def test_two_people_at_once_are_told_apart_by_the_roles_words(site):
    times = event("").removeprefix("SUMMARY:")
    events = [f"SUMMARY:Primary: Anna Meyer{times}", f"SUMMARY:Backup: Bob Lee{times}"]
    role = site.role(*events)
    assert site.at(role, 0) == [Lapse.OVERLAP]
    backup = site.role(*events, name="Second cardiologist", events="backup")
    role = editing.change_role(site.store, role, READ, events="Primary", second=backup.listing.identity)
    assert [each.number for each in site.rota(role).numbers(datetime.now(UTC))] == ["2001", "2003"]
    with pytest.raises(DirectoryError, match="leads back"):
        editing.change_role(site.store, backup, READ, second=role.listing.identity)


def test_the_operator_says_what_a_title_means(site):
    role = site.role(event("jsmith"), event("Team meeting", 30, 31))
    assert [(each.title, each.is_urgent) for each in site.troubles()] == [
        ("jsmith", True),
        ("Team meeting", False),
    ]
    editing.mean_title(site.store, role, "JSmith", site.person("#7"))
    editing.mean_title(site.store, role, "Team meeting", None)
    assert site.at(role, 0, 30.5) == ["2007", "2007"] and not site.troubles()


def test_the_rota_follows_the_listings(site):
    role = site.role(number="mobile", second=site.person("Robert Lee").identity)
    site.shift(role, "#1", -1, 24 * 20)
    assert [each[:2] for each in site.rota(role).numbers(datetime.now(UTC))] == [
        ("5550101", "mobile"),
        ("5550103", "mobile"),
    ]
    site.store.edit(1, surname="Roth", numbers={"mobile": "5550199"})
    assert site.at(role, 0) == ["5550199"]
    site.store.edit(1, numbers={})
    assert site.at(role, 0) == [Lapse.NO_NUMBER]
    site.store.edit(1, hidden=True)
    site.store.edit(3, hidden=True)
    assert [each.cause for each in site.troubles()] == [Lapse.UNKNOWN, "second"]


def test_a_role_needs_nobody_outside_its_hours(site):
    role = site.role()
    site.store.edit(role.listing.id, hours=["mon-sun 09:00-17:00"])
    day = datetime.now(ZONE).replace(tzinfo=None, hour=9, minute=0, second=0, microsecond=0)
    assert site.troubles()
    until = day.date() + timedelta(days=20)
    editing.add_shift(site.store, role, site.person("Lee"), day, day.replace(hour=17), ZONE, 1, until)
    assert not site.troubles()


def test_repeats_keep_their_hours_through_the_year_and_go_together(site):
    role, start = site.role(), datetime(datetime.now().year + 1, 1, 10, 20)
    times = (start, start + timedelta(hours=12), ZONE, 7, start.date() + timedelta(days=357))
    shifts = editing.add_shift(site.store, role, site.person("Lee"), *times)
    assert len(shifts) == 52 and {datetime.fromtimestamp(each.starts, ZONE).hour for each in shifts} == {20}
    assert Roles(site.store).remove_shift(role, shifts[2].id, with_repeats=True) == 50


def test_a_calendar_that_cannot_be_read_counts_for_some_hours_and_then_for_nothing(site, caplog):
    caplog.set_level(logging.DEBUG)
    with Feed() as feed:
        feed.pages = {"/secret": (302, {"Location": "/rota"}), "/rota": calendar(event("Anna Meyer"))}
        role = site.role(calendar=f"http://me:secret@{feed.host}/secret")
        assert feed.requests[-1] == ("/rota", "Basic bWU6c2VjcmV0")
        feed.pages["/rota"] = calendar(event("Bob Lee"))
        refresh(site.store, ZONE)
        feed.pages["/rota"] = (500, {})
        refresh(site.store, ZONE)
        site.shift(role, "Müller", 10, 12)
        assert site.at(role, 5, 7, 11) == ["2003", Lapse.STALE, "2004"]
        (warning,) = site.troubles()
        (fault,) = look_ahead(site.store, ZONE, time.time() + 7 * HOUR)[0].troubles
        assert "answers 500" in warning.text and not warning.is_urgent and fault.is_urgent
        assert "secret" not in warning.text + fault.text + caplog.text
        feed.pages["/rota"] = (302, {"Location": f"http://localhost:{feed.server_port}/elsewhere"})
        refresh(site.store, ZONE)
        assert "redirects to http://localhost" in site.troubles()[0].text and feed.requests[-1][0] == "/rota"


def test_a_file_that_a_program_should_renew_is_as_old_as_its_last_change(site, tmp_path):
    (file := tmp_path / "rota.ics").write_bytes(calendar(event("Anna Meyer")))
    os.utime(file, (0, time.time() - DAY))
    role = site.role(calendar=str(file))
    assert site.at(role, 0) == ["2001"]
    editing.change_role(site.store, role, READ, renewed=True)
    assert site.at(role, 0) == [Lapse.STALE] and "is stale" in site.troubles()[0].text


def test_a_role_is_closed_to_outside_callers_also_where_its_service_was_open(site):
    assert not site.role().listing.public and site.role(name="Duty manager", public=True).listing.public
    role = site.role(name="heart center")
    assert role.listing.id == len(PEOPLE) and not role.listing.public


def test_a_refused_change_changes_nothing(site, tmp_path):
    role = site.role(event("Anna Meyer"), number="mobile")
    change, before = partial(editing.change_role, site.store, role, READ), Roles(site.store).stamp()
    for attempt, cause in [
        (lambda: site.role(name="Duty manager", calendar=str(tmp_path / "none.ics")), "No such file"),
        (lambda: site.role(), "a role already"),
        (lambda: site.role(name="Jon Meyer"), "name of a person"),
        (lambda: change(public=True, upload=b"Name,Day"), "not an iCalendar"),
        (lambda: change(calendar="ftp://example.org/a", uploaded=False), "begins with https"),
        (lambda: change(calendar=str(tmp_path), uploaded=False), "not a file"),
        (lambda: change(stale_hours=float("nan")), "more than 0"),
        (lambda: site.shift(role, "Jon Meyer", 0, 1), "no mobile number"),
        (lambda: site.shift(role, "Pat Gone", 0, 1), "hidden"),
        (lambda: site.shift(role, "John Smith", 0, 1), "#6 John Smith; #7"),
        (lambda: site.shift(role, "Lee", 2, 1), "end after"),
        (lambda: site.shift(role, "Lee", -9, -1), "ended already"),
        (lambda: site.shift(role, "Lee", 0, 1, every_days=7), "give both"),
    ]:
        with pytest.raises(DirectoryError, match=cause):
            attempt()
    with pytest.raises(Outdated):
        change(shown="older", number="desk")
    assert Roles(site.store).stamp() == before


def test_a_backup_has_the_roles(store, tmp_path):
    site = Site(store)
    role = site.role(event("Anna Meyer"))
    site.shift(role, "Lee", 5, 7)
    back_up(store, tmp_path / "backup")
    Roles(store).remove(role)
    assert not Roles(store).all() and store.count() == len(PEOPLE)
    restore(store, tmp_path / "backup")
    refresh(store, ZONE)
    assert site.at(role, 0, 6) == ["2001", "2003"]
