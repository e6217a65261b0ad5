"""The reloader, with its builds and the workers' loading done in this process."""

import re
import socket
from datetime import UTC, datetime, timedelta

import pytest

from namedial.app.runtime.jobs import JobOverdue
from namedial.app.runtime.process import ChildFailed
from namedial.app.settings.loading import load_settings
from namedial.db.announcements import Announcements
from namedial.db.errors import StoreUnavailable
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.recognizer.cache_folder import cache_folder

from ...rig.network import eventually
from .conftest import STAFF, SURNAMES


def test_a_change_reaches_new_calls_and_those_in_progress_keep_their_snapshot(start, db):
    server = start(db=db, sip={"inside_callers": "2..."})
    before = server.attendants[""].inside
    for listing_id in (1, 2):
        server.store.edit(listing_id, hidden=True)
        server.poll()
    assert server.numbers() == {} and [each.surname for each in before.directory] == ["Meyer", "Lee"]


def test_a_second_start_builds_nothing(start, db):
    start(db=db)
    again = start(db=db)
    assert list(again.numbers()) == ["Meyer"] and not again.jobs


def test_until_a_setting_says_who_is_inside_nobody_reaches_an_internal_listing(start, db):
    server = start(db=db)
    assert server.numbers() == server.numbers(outside=True) == {"Meyer": "2001"}


def test_attendants_and_outside_callers_have_their_parts(start, db, file, caplog):
    with Store.open(db) as store:
        import_file(store, file)
    parts = {
        "xray": {"departments": ["radiology"]},
        "south": {"departments": ["Radiology"], "locations": ["SUD", "North"]},
        "staff": {"sources": ["Staff.csv"]},
        "typo": {"locations": ["Nowhere"]},
    }
    attendants = {name: {"dialled": [name], **part} for name, part in parts.items()}
    server = start(db=db, sip={"inside_callers": "2..."}, attendants=attendants)
    assert list(server.numbers("xray")) == ["Meyer", "Lee"]
    assert server.numbers("xray", outside=True) == server.numbers("south") == {"Meyer": "2001"}
    assert list(server.numbers("staff")) == SURNAMES and server.listings == 12
    assert not server.numbers("typo") and "attendants.typo" in caplog.text


def test_an_announcement_waits_for_no_build(start, db):
    server = start(db=db)
    server.jobs.clear()
    Announcements(server.store).put("We are closed.", datetime.now(UTC) + timedelta(days=1))
    server.reloader.quick.poll()
    assert server.announcements == {"": "We are closed."} and not server.jobs


def test_an_outage_keeps_the_directory_and_is_recovered_from(start, db, monkeypatch):
    def down(*_):
        raise StoreUnavailable("down")

    server = start(db=db)
    server.store.edit(1, number="2009")
    with monkeypatch.context() as patch:
        patch.setattr(server.store, "reading", down)
        assert server.poll() == "down" and server.numbers()["Meyer"] == "2001"
    assert not server.poll() and server.numbers()["Meyer"] == "2009"


@pytest.mark.parametrize("fault", [ChildFailed("killed"), StoreUnavailable("locked")], ids=str)
def test_a_build_that_failed_through_no_fault_of_the_file_is_tried_again(start, file, fault):
    server = start(directory=file)
    file.write_text(STAFF.replace("1000050", "2000050"))
    server.faults.append(fault)
    assert server.poll() == str(fault)
    assert not server.poll() and server.numbers()["Meyer"] == "2000050"


def test_a_hung_build_is_given_more_time_at_its_next_try(start, db):
    server = start(db=db)
    server.store.edit(1, number="2009")
    server.faults.append(JobOverdue("hung"))
    server.reloader.poll()
    assert server.reloader.trouble == "hung"
    assert not server.poll() and server.numbers()["Meyer"] == "2009"
    assert server.limits[-1] == 2 * server.limits[-2] < 1000


def test_settings_whose_build_was_killed_are_tried_again(start, db):
    server = start(db=db)
    values = {"db": db, "voice": "espeak", "attendants.xray": {"dialled": ["412"], "locations": ["Süd"]}}
    server.faults.append(ChildFailed("killed"))
    server.reloader.reload_settings(lambda: load_settings(None, values))
    server.reloader.poll()
    assert server.reloader.refused_settings == "killed" and "xray" not in server.attendants
    server.reloader.poll()
    assert not server.reloader.refused_settings and server.numbers("xray") == {"Meyer": "2001"}


def hide(store):
    store.edit(1, hidden=True)


def remove(store):
    store.remove(1)


def make_internal(store):
    store.edit(1, public=False)


@pytest.mark.parametrize("change", [hide, remove, make_internal])
def test_a_listing_is_withdrawn_from_every_attendant_without_a_build(start, db, change):
    xray = {
        "dialled": ["412"],
        "departments": ["Radiology"],
        "second_language": {"language": "de", "key": "2"},
    }
    server = start(db=db, sip={"inside_callers": "2..."}, attendants={"xray": xray})
    server.jobs.clear()
    change(server.store)
    server.reloader.quick.poll()
    for attendant in (server.attendants[""], server.attendants["xray"], server.attendants["xray"].second):
        for outside in (False, True):
            directory = attendant.snapshot(outside).directory
            ways = (directory.named("Meyer"), directory.named("", "Anna"), directory.keyed("63937"))
            found = {0 in each.rows for each in (*ways, directory.extensions.exactly("2001"))}
            assert found == {change is make_internal and not outside}
        assert list(attendant.inside.directory.extensions.exactly("2002").rows) == [1]
    assert not server.jobs


def test_a_listing_that_is_shown_again_or_added_is_not_withdrawn_from_its_build(start, db):
    server = start(db=db)
    hide(server.store)
    server.reloader.quick.poll()
    assert server.numbers() == {}
    server.store.edit(1, hidden=False)
    server.store.add(Listing("Okafor", "Ngozi", "2003"))
    server.poll()
    assert list(server.numbers()) == ["Meyer", "Okafor"]


def test_a_change_builds_and_loads_only_the_parts_that_it_touches(start, db):
    server = start(db=db, attendants={"xray": {"dialled": ["412"], "departments": ["Radiology"]}})
    before = server.attendants
    server.store.add(Listing("Okafor", "Ngozi", "2003", department="Surgery"))
    server.poll()
    assert server.attendants["xray"].inside is before["xray"].inside and "Okafor" in server.numbers()


def test_a_deleted_database_leaves_the_last_listings_in_use(start, db):
    server = start(db=db)
    server.store.path.unlink()
    assert "deleted or moved" in server.poll() and not server.store.path.exists()
    Store.open(db).close()
    assert "replaced" in server.poll() and "Meyer" in server.numbers()


@pytest.mark.parametrize("kind", ["snapshots", "graphs"])
@pytest.mark.parametrize(
    "harm", [lambda data: data[:-9], lambda data: data[:-9] + b"\x7f" * 9], ids=["cut", "changed"]
)
def test_a_damaged_cache_is_built_again(start, db, kind, harm, tmp_path, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_CACHE", str(tmp_path))
    start(db=db)
    largest = max((cache_folder() / kind).glob("*/*.npy"), key=lambda file: file.stat().st_size)
    whole = largest.read_bytes()
    largest.unlink()  # the first server still maps it
    largest.write_bytes(harm(whole))
    assert start(db=db).numbers() == {"Meyer": "2001"} and largest.read_bytes() == whole


def test_new_settings_are_taken_as_far_as_they_can_be(start, db, caplog):
    server = start(db=db)
    values = {"db": db, "voice": "espeak", "routes.operator": "9", "sip.port": 5999}
    server.reloader.reload_settings(lambda: load_settings(None, values))
    server.poll()
    settings = server.attendants[""].settings
    assert (settings.routes.operator, settings.sip.port) == ("9", 5060)
    assert "need a restart: sip.port." in caplog.text


@pytest.mark.parametrize(
    "mistake", [{"routes.oprator": "9"}, {"recordings.greeting": "gone.wav"}, {"voice": "gone"}]
)
def test_faulty_settings_change_nothing(start, db, mistake):
    server = start(db=db)
    before, values = server.attendants, {"db": db, "voice": "espeak", "dialog.max_failures": 1}
    server.reloader.reload_settings(lambda: load_settings(None, values | mistake))
    server.poll()
    assert server.attendants is before and re.search("oprator|gone", server.reloader.refused_settings)
    server.store.edit(1, number="2009")
    server.poll()
    assert server.numbers()["Meyer"] == "2009" and server.attendants[""].settings.dialog.max_failures == 3


def test_ldap_is_synced_on_schedule_and_its_failure_is_a_warning(start, db, capfd):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        ldap = {"url": f"ldap://127.0.0.1:{refusing.getsockname()[1]}", "base": "dc=test"}
        said = []
        server = start(db=db, ldap=ldap)
        eventually(lambda: said.append(capfd.readouterr().err) or "never been synced" in "".join(said))
        assert list(server.numbers()) == ["Meyer"]
