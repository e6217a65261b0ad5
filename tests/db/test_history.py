"""Every change is recorded with its author and its old and new values, and can be undone."""

import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from sqlalchemy import func, select

from namedial.db import rows, schema
from namedial.db.author import Author, local_user
from namedial.db.backup import back_up, restore
from namedial.db.errors import NotFound
from namedial.db.importing import sync
from namedial.db.importing.ldap_settings import LdapSettings
from namedial.db.listings.history import History
from namedial.db.listings.listing import Listing
from namedial.db.listings.search import search
from namedial.db.listings.store import Store
from namedial.db.listings.undoing import CannotUndo, undo

from .test_migration import assert_whole, unpacked

STAFF = ("Meyer,Anna,2001,Radiology", "Maier,Jon,2002,Surgery", "Novak,Eva,2003,Billing")


def last(store):
    return History(store).page(limit=1).items[0]


def numbers(store, change):
    found = History(store).transitions(change.id).items
    return [(each.old and each.old.number, each.new and each.new.number) for each in found]


def everything(store):
    listed = [(each, store.origin(each.id), store.recording(each.recording)) for each in store.listings()]
    return (
        listed,
        store.count(),
        sorted((each.name, each.listings) for each in store.sources() if each.listings),
    )


def test_a_change_keeps_its_author_and_values_whatever_comes_later(store, load):
    load(*STAFF)
    store.by(Author("ada", "console")).edit(1, number="2999")
    load("Meyer,Anna,2001,Radiology", "Maier,Jon,2012,Surgery", "Roe,Sam,2004,", force=True)
    store.remove_source("staff.csv")
    found = History(store).page().items[::-1]
    assert [(each.action, each.added, each.changed, each.removed) for each in found] == [
        ("import", 3, 0, 0),
        ("edit", 0, 1, 0),
        ("import", 1, 1, 1),
        ("remove_source", 0, 0, 3),
    ]
    assert [(each.author, each.channel) for each in found[:2]] == [local_user(), ("ada", "console")]
    assert numbers(store, found[0]) == [(None, "2001"), (None, "2002"), (None, "2003")]
    assert numbers(store, found[1]) == [("2001", "2999")]
    assert numbers(store, found[2]) == [("2002", "2012"), ("2003", None), (None, "2004")]
    assert [each.id for each in History(store).page(listing_id=4).items] == [4, 3]
    assert [each.id for each in History(store).page(listing_id=1).items] == [4, 2, 1]


def test_a_sync_is_in_the_name_of_its_server(store, read, monkeypatch):
    monkeypatch.setattr(sync, "read_server", lambda *_: read("Surname,Phone\nRoe,2004"))
    sync.sync(store, LdapSettings(url="ldaps://ldap.example.org", base="dc=example,dc=org"))
    assert (last(store).author, last(store).channel) == ("ldaps://ldap.example.org", "sync")


def test_a_first_import_copies_no_row_and_what_changes_nothing_is_not_recorded(store, load):
    load(*STAFF)
    load(*STAFF)
    store.edit(1, number="2001")
    with store.reading() as connection:
        assert connection.scalar(select(func.count()).select_from(schema.former_listings)) == 0
    assert last(store).id == 1


def test_listings_cannot_be_replaced_outside_a_change(store, load):
    load(*STAFF)
    with pytest.raises(KeyError), store.writing() as connection:
        rows.delete_listings(connection, [1])


def test_pages_reach_every_change_and_listing_once(store, load):
    load(*STAFF[:2])
    load("Meyer,Anna,2011,Radiology", "Maier,Jon,2012,Surgery", STAFF[2], "Roe,Sam,2004,")
    history, ids, after = History(store), [], None
    for _ in range(4):
        found = history.transitions(2, after, limit=1)
        ids, after = ids + [each.listing_id for each in found.items], found.next
    assert (ids, after) == ([1, 2, 3, 4], None)
    assert [each.id for each in history.page(after=history.page(limit=1).next).items] == [1]


def test_undoing_an_edit_leaves_later_ones_and_follows_the_source(store, load):
    load(*STAFF)
    store.edit(1, number="2999")
    store.edit(1, city="Reno")
    load("Meyer,Anna,2005,Radiology", *STAFF[1:])
    undoing = undo(store, 2)
    assert (store.get(1).number, store.get(1).city, store.origin(1).edited) == ("2005", "Reno", ("city",))
    assert (undoing.undoes, History(store).get(2).undone_by) == (2, undoing.id)
    with pytest.raises(CannotUndo, match="already"):
        undo(store, 2)


def test_an_undo_never_overwrites_a_later_change(store, load):
    load(*STAFF)
    store.edit(1, number="2998")
    store.edit(1, number="2999")
    store.edit(store.add(Listing("Quimby")).id, number="7")
    load(*STAFF, "Roe,Sam,2004,")
    before = everything(store), store.revision(), last(store)
    for change, why, later in ((2, "“Main number” of Anna", 3), (4, "Quimby", 5), (1, "staff.csv", 6)):
        with pytest.raises(CannotUndo, match=f"{why}.* changed since. Undo change {later} first") as refused:
            undo(store, change)
        assert refused.value.in_the_way == later
    assert (everything(store), store.revision(), last(store)) == before
    with pytest.raises(NotFound):
        undo(store, 10**30)


def test_undoing_an_import_keeps_the_edits_made_since(store, load):
    load(*STAFF)
    second = ("Meyer,Anna,,Radiology", STAFF[1], "Roe,Sam,2004,")
    load(*second, force=True)
    store.edit(1, city="Reno")
    store.edit(4, hidden=True)
    undo(store, 2)
    assert [each[2:5:2] for each in store.listings()] == [("2001", "Reno"), ("2002", ""), ("2003", "")]
    assert store.count() == store.sources()[0].listings == 3 and search(store, "novak").items
    load(*second, force=True)
    assert store.get(4).hidden


def test_a_removed_source_comes_back_whole_though_another_took_its_place(store, load):
    load(*STAFF)
    store.edit(1, b"a recording", aliases=["Smith"])
    store.remove_source("staff.csv")
    load("Roe,Sam,2004,", name="other.csv")
    undo(store, 3)
    assert [store.origin(each).source for each in (1, 4)] == ["staff.csv", "other.csv"]
    assert store.recording(search(store, "smith").items[0].recording) == b"a recording"
    undo(store, 4)
    assert [each.name for each in store.sources()] == ["staff.csv"]


def test_a_backup_has_the_history_and_restoring_it_is_recorded(store, load, tmp_path):
    load(*STAFF)
    store.edit(1, number="2999")
    back_up(store, tmp_path / "backup.db")
    store.edit(2, number="2998")
    restore(store, tmp_path / "backup.db")
    assert [each.action for each in History(store).page().items] == ["restore", "edit", "import"]
    with pytest.raises(CannotUndo, match="backup"):
        undo(store, 3)
    undo(store, 2)
    assert store.get(1).number == "2001"


def test_in_a_database_from_before_the_history_a_removed_source_comes_back_whole(tmp_path):
    with Store.open(f"sqlite:///{unpacked('namedial.db', tmp_path)}") as store:
        assert History(store).page().items == []
        store.remove_source("staff.csv")
        undo(store, 1)
        assert_whole(store, tmp_path)


def test_old_changes_are_forgotten_with_their_recordings_and_later_ones_still_undo(store, load):
    load(*STAFF)
    store.edit(1, b"first")
    store.edit(1, b"second", number="2999")
    then = datetime.now(UTC)
    undo(store, 3)
    store.edit(1, b"third")
    assert History(store).forget(then) == 3
    undo(store, 5)
    undo(store, 4)
    assert (store.get(1).number, store.recording(store.get(1).recording)) == ("2999", b"second")
    assert History(store).forget(datetime.now(UTC)) == 4
    with store.reading() as connection:
        for table in (schema.former_listings, schema.former_recordings):
            assert connection.execute(select(table)).all() == []


@pytest.mark.parametrize("seed", range(2))
def test_any_changes_undone_from_the_last_give_each_earlier_state_and_can_be_redone(store, load, seed):
    chance, states = random.Random(seed), {}
    pick = chance.choice

    def some():
        return chance.randint(1, 8)

    def staff():
        return [f"{name},Pat,{pick((20, 21))}{at}," for at, name in enumerate(("Roe", "Novak", "Ito", "Kim"))]

    actions = (
        lambda: load(*chance.sample(staff(), 3), force=True),
        lambda: load(*chance.sample(staff(), 2), force=True),
        lambda: store.edit(some(), number=str(some()), hidden=pick((True, False))),
        lambda: store.edit(some(), pick((b"", b"one", b"two")), surname=pick(("Roe", "Zhang"))),
        lambda: store.add(Listing("Quimby"), b"three"),
        lambda: pick((store.revert, store.revert, lambda _: store.remove_source("staff.csv")))(some()),
    )
    for action in (actions[0], *chance.choices(actions, k=24)):
        before = everything(store)
        with suppress(NotFound):
            action()
        states.setdefault(last(store).id, before)
    final, undoings = everything(store), []
    assert len(states) > 8
    for change, before in reversed(states.items()):
        undoings.append(undo(store, change))
        assert everything(store) == before
    for undoing in reversed(undoings):
        undo(store, undoing.id)
    assert everything(store) == final and History(store).get(1).undone_by is None
