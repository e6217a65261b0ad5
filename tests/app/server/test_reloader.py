"""The reloader, with its builds and the workers' loading done in this process."""

import asyncio
import fcntl
import re
import socket
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from namedial.app.engine.loading import Loader
from namedial.app.engine.plan import Loaded
from namedial.app.runtime.supervisor import ChildFailed, Supervisor
from namedial.app.server import source
from namedial.app.server.cut_files import StillWritten
from namedial.app.server.reloader import Reloader
from namedial.app.server.source import Source
from namedial.app.settings.site import Settings, load_settings
from namedial.db.announcements import Announcements
from namedial.db.errors import StoreUnavailable
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.recognizer.cache_folder import cache_folder

from ...rig.network import eventually

SURNAMES = ["Meyer", "Lee", "Novak", "Ward", "Yu", "Diaz", "Khan", "Berg", "Cole", "Hunt"]
STAFF = "surname,given,number\n" + "".join(f"{name},Anna,{1000050 + n}\n" for n, name in enumerate(SURNAMES))


class InProcess:
    """Stands in for the supervisor and the workers. `faults` are raised by the next jobs."""

    stale = False

    def __init__(self, settings, store):
        self.store, self.faults, self.jobs = store, [], []
        self.reloader = Reloader(settings, store, store.label, self, self, lambda *_: None)
        self.reloader._apart = self.apart
        self._loader = Loader()

    def run(self, work):
        return asyncio.run(work)

    def soon(self, function, *arguments):
        function(*arguments)

    def apart(self, function, *arguments):
        self.jobs.append(function.__name__)
        if self.faults:
            raise self.faults.pop()
        return function(*arguments)

    async def serve(self, plan):
        self.attendants = self._loader.load(plan)
        self.listings = len(self.attendants[""].inside.directory)
        return Loaded({name: len(each.inside.directory) for name, each in self.attendants.items()}, "espeak")

    def announce(self, announcements):
        self.announcements = announcements

    def poll(self):
        """Twice, as a file must be seen not to change."""
        self.reloader.poll()
        self.reloader.poll()
        return self.reloader.trouble

    def numbers(self, attendant="", outside=False):
        return {each.surname: each.number for each in self.attendants[attendant].snapshot(outside).directory}


@pytest.fixture
def start():
    def start(force=False, **values):
        settings = Settings(voice="espeak", **values)
        server = InProcess(settings, stack.enter_context(Store.open(Source.of(settings).url)))
        server.reloader.start(force)
        return server

    with ExitStack() as stack:
        yield start


@pytest.fixture
def db(tmp_path):
    with Store.open(url := f"sqlite:///{tmp_path}/listings.db") as store:
        store.add(Listing("Meyer", "Anna", "2001", department="Radiology", site="Süd"))
        store.add(Listing("Lee", "Kim", "2002", public=False, department="Radiology"))
    return url


@pytest.fixture
def file(tmp_path):
    (tmp_path / "staff.csv").write_text(STAFF)
    return tmp_path / "staff.csv"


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


def test_an_announcement_needs_no_build(start, db):
    server = start(db=db)
    server.jobs.clear()
    Announcements(server.store).put("We are closed.", datetime.now(UTC) + timedelta(days=1))
    server.poll()
    assert server.announcements == {"": "We are closed."} and not server.jobs


def test_an_outage_keeps_the_directory_and_is_recovered_from(start, db, monkeypatch):
    def down():
        raise StoreUnavailable("down")

    server = start(db=db)
    server.store.edit(1, number="2009")
    with monkeypatch.context() as patch:
        patch.setattr(server.store, "revision", down)
        assert server.poll() == "down" and server.numbers()["Meyer"] == "2001"
    assert not server.poll() and server.numbers()["Meyer"] == "2009"


@pytest.mark.parametrize("fault", [ChildFailed("killed"), StoreUnavailable("locked")], ids=str)
def test_a_build_that_failed_through_no_fault_of_the_file_is_tried_again(start, file, fault):
    server = start(directory=file)
    file.write_text(STAFF.replace("1000050", "2000050"))
    server.faults.append(fault)
    assert server.poll() == str(fault)
    assert not server.poll() and server.numbers()["Meyer"] == "2000050"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (STAFF[:-4], "stops in the middle of line 11"),
        (STAFF + "Okafor,Ngozi,1000", "stops in the middle of line 12"),
        (STAFF + "Okafor,Ngo", "stops in the middle of line 12"),
        (STAFF[: STAFF.index("Novak")], "remove 8 of the 10"),
    ],
    ids=["old number", "new number", "name", "rows"],
)
def test_a_cut_file_is_refused_with_the_reason_even_by_a_restart(start, file, content, reason):
    server = start(directory=file)
    good = server.numbers()
    file.write_text(content)
    assert reason in server.poll() and server.numbers() == good
    restarted = start(directory=file)
    assert reason in restarted.reloader.trouble and restarted.numbers() == good
    file.write_text(STAFF.replace("1000059", "1000060").rstrip())
    assert not server.poll() and server.numbers()["Hunt"] == "1000060"


@pytest.mark.skipif(not hasattr(fcntl, "F_SETLEASE"), reason="needs Linux")
def test_a_file_is_not_taken_while_its_writer_pauses_between_rows(start, file):
    server = start(directory=file)
    with file.open("w") as writer:
        writer.write(STAFF[: STAFF.index("Hunt")])
        writer.flush()
        assert "still writing" in server.poll() and "Hunt" in server.numbers()
    assert not server.poll() and "Hunt" not in server.numbers()


@pytest.mark.skipif(not hasattr(fcntl, "F_SETLEASE"), reason="needs Linux")
def test_a_first_start_takes_no_file_whose_writer_pauses_in_a_number(start, file):
    with file.open("w") as writer:
        writer.write(STAFF[:-4])
        writer.flush()
        with pytest.raises(StillWritten, match="still writing"):
            start(directory=file)
        writer.write(STAFF[-4:])
    assert start(directory=file).numbers()["Hunt"] == "1000059"


def test_a_file_that_is_cut_between_its_check_and_its_import_is_not_taken(start, file, monkeypatch):
    server = start(directory=file)
    good, check = server.numbers(), source.refuse_unfinished

    def check_and_cut(*arguments):
        check(*arguments)
        file.write_text(STAFF[:-4])

    file.write_text(STAFF + "Okafor,Ngozi,1000060\n")
    monkeypatch.setattr(source, "refuse_unfinished", check_and_cut)
    assert "still writing" in server.poll()
    assert "middle of line 11" in server.poll() and server.numbers() == good


def test_force_takes_a_shorter_file(start, file):
    start(directory=file)
    file.write_text(STAFF[: STAFF.index("Novak")])
    assert list(start(directory=file, force=True).numbers()) == ["Meyer", "Lee"]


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
    assert start(db=db).numbers() == {"Meyer": "2001", "Lee": "2002"} and largest.read_bytes() == whole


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


def test_ldap_is_synced_on_schedule_and_its_failure_is_a_warning(db, capfd):
    with socket.socket() as refusing, Store.open(db) as store, Supervisor() as supervisor:
        refusing.bind(("127.0.0.1", 0))
        ldap = {"url": f"ldap://127.0.0.1:{refusing.getsockname()[1]}", "base": "dc=test"}
        settings, said = Settings(db=db, voice="espeak", ldap=ldap), []
        workers = InProcess(Settings(db=db, voice="espeak"), store)
        workers.reloader.start()
        Reloader(settings, store, db, supervisor, workers, lambda *_: None).start()
        eventually(lambda: said.append(capfd.readouterr().err) or "never been synced" in "".join(said))
        assert list(workers.numbers()) == ["Meyer", "Lee"]
