"""A served file is one source of the database, and is taken only when it looks whole."""

import shutil

import pytest

from namedial.app.engine.spool import Spool
from namedial.app.errors import InputError
from namedial.app.file_import import directory_in_use, import_listings
from namedial.app.server import served_import
from namedial.app.server.mirrors import mirror_of
from namedial.app.server.served_file import DOUBTFUL_SETTLING_SECONDS, SETTLING_SECONDS, ServedFile, stamp_of
from namedial.db.announcements import Announcements
from namedial.db.calls.log import CallLog
from namedial.db.database import default_path
from namedial.db.importing.importer import import_file
from namedial.db.listings.history import History
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import Proposals
from namedial.db.listings.store import Store

from ...rig.released import FOLDER, SECOND, assert_call_whole, assert_listings_whole, unpack
from .conftest import STAFF, SURNAMES

OTHERS = "surname,given,number\nOkafor,Ngozi,3001\nRossi,Marco,3002\n"


@pytest.mark.parametrize(
    ("content", "seconds"),
    [
        (STAFF + "Okafor,Ngozi,1000060\n", SETTLING_SECONDS),
        (STAFF + "Okafor,Ngozi,10000", DOUBTFUL_SETTLING_SECONDS),
        (STAFF[: STAFF.index("Hunt")], DOUBTFUL_SETTLING_SECONDS),
    ],
    ids=["longer", "inside a line", "shorter"],
)
def test_a_changed_file_is_left_to_settle_and_longer_if_its_writer_may_have_paused(file, content, seconds):
    with Store.open("sqlite://") as store:
        served = ServedFile(file, store, lambda: now)
    served.imported = stamp_of(file)
    file.write_text(content)
    settled = []
    for now in (0, seconds - 0.1, seconds):  # noqa: B007
        settled.append(served.has_settled(served.unread_stamp()))
    assert settled == [False, False, True]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (STAFF[:-3], "in the middle of the line for Anna Hunt"),
        (STAFF[: STAFF.index("Novak")], "remove 8 of the 10"),
    ],
    ids=["number", "rows"],
)
def test_a_cut_file_is_refused_with_the_reason_even_by_a_restart(start, file, content, reason):
    server = start(directory=file)
    good = server.numbers()
    file.write_text(content)
    assert reason in server.poll() and server.numbers() == good
    restarted = start(directory=file)
    assert reason in restarted.reloader.trouble and restarted.numbers() == good
    file.write_text(STAFF.replace("1000059", "1000060").rstrip())
    assert not restarted.poll() and restarted.numbers()["Hunt"] == "1000060"


def test_wherever_a_writer_stops_no_caller_gets_a_wrong_number_or_a_hidden_person(file, tmp_path):
    """So no lease of the kernel's is needed to tell that the file is still open."""
    old = STAFF.replace("number", "number,hidden").replace("1000059", "1000059,yes")
    whole = old + "Okafor,Ngozi,1000060\n"
    right = {name: str(1000050 + at) for at, name in enumerate([*SURNAMES, "Okafor"])}
    url = f"sqlite:///{tmp_path}/listings.db"

    def serve(content, force=False):
        file.write_text(content)
        served_import.import_served(url, file, file.name, stamp_of(file), "en", force)

    serve(old)
    for length in range(whole.index("Hunt"), len(whole)):
        try:
            serve(whole[:length])
        except ValueError:
            continue
        with Store.open(url) as store:
            dialled = {
                each.surname: each.number for each in store.listings() if each.number and not each.hidden
            }
        assert dialled.items() <= right.items() and "Hunt" not in dialled, whole[:length]
        serve(old, force=True)


def test_a_file_that_changes_while_it_is_read_is_not_taken(start, file, monkeypatch):
    def import_and_write_on(*arguments, **options):
        file.write_text(STAFF.replace("1000050", "2000050"))
        return import_listings(*arguments, **options)

    server = start(directory=file)
    file.write_text(STAFF + "Okafor,Ngozi,1000060\n")
    with monkeypatch.context() as patch:
        patch.setattr(served_import, "import_listings", import_and_write_on)
        assert "still writing" in server.poll() and server.numbers()["Meyer"] == "1000050"
    assert not server.poll() and server.numbers()["Meyer"] == "2000050"


def test_force_takes_a_shorter_file(start, file):
    start(directory=file)
    file.write_text(STAFF[: STAFF.index("Novak")])
    assert list(start(directory=file, force=True).numbers()) == ["Meyer", "Lee"]


def test_a_missing_file_stops_only_its_first_start(start, file):
    start(directory=file)
    file.unlink()
    assert list(start(directory=file).numbers()) == SURNAMES
    with pytest.raises(InputError, match=r"other\.csv: No such file"):
        start(directory=file.with_name("other.csv"))


@pytest.mark.parametrize("place", ["elsewhere/staff.csv", "renamed.csv"])
def test_a_moved_file_keeps_its_listings_and_their_edits(start, file, place):
    first = start(directory=file)
    first.store.edit(2, hidden=True)
    before = list(first.store.listings())
    (moved := file.parent / place).parent.mkdir(exist_ok=True)
    server = start(directory=file.rename(moved))
    assert list(server.store.listings()) == before and len(server.numbers()) == 9
    assert [source.name for source in server.store.sources()] == [moved.name]


def test_a_served_file_reaches_other_servers_callers_only_once_it_is_imported(start, db, file):
    assert len(start(db=db, directory=file).numbers()) == len({"Meyer", *SURNAMES})
    server = start(db=db)
    assert list(server.numbers()) == ["Meyer"]
    before = list(server.store.listings())
    import_file(server.store, file)
    assert not server.poll() and "Hunt" in server.numbers() and list(server.store.listings()) == before
    start(db=db, directory=file)
    assert "Hunt" in start(db=db).numbers()


@pytest.mark.parametrize("place", ["elsewhere/staff.csv", "others.csv"])
def test_another_served_file_has_its_own_listings(start, file, place):
    start(directory=file)
    (other := file.parent / place).parent.mkdir(exist_ok=True)
    other.write_text(OTHERS)
    for _ in range(2):
        assert list(start(directory=other).numbers()) == ["Okafor", "Rossi"]
        assert list(start(directory=file).numbers()) == SURNAMES


def test_a_served_file_of_people_who_were_imported_does_not_list_them_twice(start, file):
    with Store.open() as store:
        import_file(store, file, "personnel")
    assert start(directory=file).listings == len(SURNAMES)


@pytest.mark.parametrize("database", ["unused", "beside", "in use", "has the file"])
def test_the_mirror_of_the_last_release_is_merged_once(start, tmp_path, database):
    """`beside`: the calls were in a database of their own, and had the mirror's ids."""
    file = shutil.copyfile(FOLDER / "staff.csv", tmp_path / "staff.csv")
    mirror = unpack(SECOND, "mirror.db", mirror_of(file))
    unpack(SECOND, "waiting.json", Spool.of(str(mirror)).folder / "1.json")
    if database == "beside":
        unpack(SECOND, "beside.db", default_path())
        with Store.open_file(mirror, "") as store, store.writing() as connection:
            for table in ("calls", "call_audio", "call_hours"):
                connection.exec_driver_sql(f"DELETE FROM {table}")
    elif database != "unused":
        with Store.open() as store:
            store.add(Listing("Okafor", "Ngozi", "3001"))
            if database == "has the file":
                import_file(store, file)
    start(directory=file)
    store = (server := start(directory=file)).store
    assert server.numbers().keys() - {"Okafor"} == {"Müller", "Li", "van der Berg", "Ng", "Pharmacy"}
    assert_listings_whole(store)
    assert_call_whole(CallLog(store))
    assert [store.get(each.listing_id).name for each in Proposals(store).waiting()] == ["Bo Li"]
    assert Announcements(store).current() == {"": "We have moved."}
    assert len(Spool.of(store.label).waiting()) == 1 and not mirror.exists()
    assert b"RIFF caller" not in mirror.with_suffix(".merged").read_bytes()
    if database == "unused":
        assert [change.action for change in History(store).page().items][-2:] == ["edit", "import"]


def test_the_commands_see_the_directory_that_a_server_of_the_file_has(file, tmp_path):
    url, other = f"sqlite:///{tmp_path}/listings.db", tmp_path / "others.csv"
    other.write_text(OTHERS)
    with Store.open(url) as store:
        store.add(Listing("Pharmacy"))
        assert len(directory_in_use(store, other)[0]) == 2 and directory_in_use(store, other)[1] is None
        for each in (file, other):
            served_import.import_served(url, each, each.name, stamp_of(each), "en", False)
        listings, own_store = directory_in_use(store, other)
        assert ([each.surname for each in listings], own_store) == (["Pharmacy", "Okafor", "Rossi"], store)
        assert [each.surname for each in directory_in_use(store, None)[0]] == ["Pharmacy"]
