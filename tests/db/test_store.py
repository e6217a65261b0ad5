import pytest

from namedial.db.errors import DirectoryError, NotFound
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


def test_a_listing_is_cleaned_kept_edited_and_removed(store):
    added = store.add(Listing(" Ko\u0308hler ", "Zoë", "+49 30 1", aliases=("Li",), announce=False, weight=3))
    assert added._replace(identity="") == Listing(
        "Köhler", "Zoë", "+49301", aliases=("Li",), announce=False, weight=3, id=1
    )
    assert store.get(1) == added
    assert store.edit(1, number="", hidden=True) == store.get(1) == added._replace(number=None, hidden=True)
    store.remove(1)
    assert (store.count(), store.add(Listing("Wu")).id) == (0, 2)
    for missing in (1, 10**30):
        with pytest.raises(NotFound):
            store.get(missing)


def test_a_bad_edit_changes_nothing(store):
    listing = store.add(Listing("Li"))
    bad = {"surname": " ", "number": "1; 2", "city": "x" * 300, "hidden": "no", "weight": -1, "id": 5}
    for field, value in bad.items():
        with pytest.raises(DirectoryError, match=field):
            store.edit(listing.id, given="Bo", **{field: value})
    assert store.get(listing.id) == listing


def test_the_revision_changes_with_the_listings_and_only_then(store, load):
    def changes(action):
        before = store.revision()
        action()
        return store.revision() != before

    assert changes(lambda: load("Li,Bo,1"))
    assert not changes(lambda: load("Li,Bo,1"))
    assert changes(lambda: load("Li,Bo,2"))
    assert changes(lambda: store.edit(1, city="Boston"))
    assert not changes(lambda: store.edit(1, city="Boston"))
    assert changes(lambda: store.set_recording(1, b"RIFF"))
    assert changes(lambda: store.remove_source("staff.csv"))
    assert store.snapshot() == (store.revision(), [])


def test_two_empty_databases_have_different_revisions():
    with Store.open("sqlite://") as one, Store.open("sqlite://") as other:
        assert one.revision() != other.revision()


def test_a_recording_is_replaced_and_dropped(store):
    store.add(Listing("Li"))
    first, second = (store.set_recording(1, wav).recording for wav in (b"one", b"two"))
    assert (store.recording(first), store.recording(second)) == (None, b"two")
    assert (store.set_recording(1, None).recording, store.recording(second)) == ("", None)


def test_an_imported_listing_is_reverted_but_not_removed(store, load):
    load("Li,Bo,1")
    imported = store.get(1)
    store.edit(1, number="2", hidden=True)
    assert store.origin(1) == ("staff.csv", ("number", "hidden"))
    with pytest.raises(DirectoryError, match="Hide"):
        store.remove(1)
    assert (store.revert(1), store.origin(1).edited) == (imported, ())
