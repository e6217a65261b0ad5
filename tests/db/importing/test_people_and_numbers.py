"""What an import must not hand on: one person's edits to another, or a private number to callers."""

import pytest

from namedial.db.importing.harm import NeedsForce
from namedial.db.listings.store import Store
from namedial.db.listings.undoing import undo

NUMBERS = "Surname,Given name,Extension,Mobile"
NAMES = ["Li,Bo", "Wu,Mei", "Yu,Kai", "Ng,Al", "Ma,Cy", "Xu,Di"]


@pytest.fixture
def store():
    with Store.open("sqlite://") as store:
        yield store


def keyed(keys):
    return [f"{key},{name},20{at}" for at, (key, name) in enumerate(zip(keys, NAMES, strict=True))]


@pytest.mark.parametrize("header", ["Employee ID", "ID"])
def test_another_employee_id_is_another_person(store, load, header):
    header += ",Surname,Given,Phone"
    load(*keyed([71, 72, 73, 74, 75, 76]), header=header)
    old = store.edit(1, aliases=["Lee"])
    report = load(*keyed([99, 72, 73, 74, 75, 76]), header=header)
    new = store.get(7)
    assert (report.removed, new.name, new.aliases) == ([old], "Bo Li", ())
    assert new.identity != old.identity
    assert "another person" in report.notes[0].reason


@pytest.mark.parametrize("keys", [["0071", "0072", "0073", 74, 75, 76], "abcdef"])
def test_ids_that_were_all_rewritten_or_lost_their_zeros_are_the_same_people(store, load, keys):
    header = "Employee ID,Surname,Given,Phone"
    load(*keyed(keys), header=header)
    before = list(store.listings())
    load(*keyed([71, 72, 73, 74, 75, 76]), header=header)
    assert list(store.listings()) == before


def test_an_identity_outlives_changes_and_is_the_same_under_another_source(store, load):
    load("Li,Bo,201", "Wu,Mei,202")
    li, wu = store.listings()
    load("Li,Bo,209", "Wu,Mei,202")
    assert store.edit(1, surname="Lee").identity == li.identity != wu.identity
    store.remove_source("staff.csv")
    load("Wu,Mei,202", name="moved.csv")
    assert store.identified([li.identity, wu.identity]) == {wu.identity: wu._replace(id=3)}


def test_a_mobile_that_stands_in_keeps_its_label_until_a_number_is_typed(store, load):
    load("Li,Bo,,07700 900123", "Wu,Mei,07700 900124,07700 900124", "Yu,Kai,203,07700 900125", header=NUMBERS)
    assert [each.label_of(each.number) for each in store.listings()] == ["mobile", "mobile", ""]
    assert store.edit(1, number="201").number_label == ""
    assert store.edit(1, number="07700900123").number_label == "mobile"
    assert store.origin(1).edited == ()
    assert store.edit(3, number="07700900125").number_label == "mobile"


def test_a_typed_number_ends_the_doubt_and_outlives_the_next_import(store, load):
    load("Li,Bo,112")
    assert store.edit(1, number="112").doubtful_number == ""
    load("Li,Bo,911")
    assert (store.get(1).number, store.get(1).doubtful_number) == ("112", "")


def test_erasing_the_extensions_is_a_harm_and_every_harm_is_named(load):
    load(*(f"{name},20{at},0770090012{at}" for at, name in enumerate(NAMES)), header=NUMBERS)
    with pytest.raises(
        NeedsForce, match=r"remove 2 of the 6.*; and it would leave 4 .* desk number"
    ) as refusal:
        load(*(f"{name},,0770090012{at}" for at, name in enumerate(NAMES[:4])), header=NUMBERS)
    assert len(refusal.value.harms) == 2


def test_a_pager_added_by_hand_neither_freezes_the_mobile_nor_blocks_its_undo(store, load):
    load("Li,Bo,201,0171", header=NUMBERS)
    load("Li,Bo,201,0172", header=NUMBERS)
    store.edit(1, numbers={"mobile": "0172", "pager": "77"})
    undo(store, 2)
    assert dict(store.get(1).numbers) == {"mobile": "0171", "pager": "77"}
    assert load("Li,Bo,201,0173", header=NUMBERS).notes == []
    assert dict(store.get(1).numbers) == {"mobile": "0173", "pager": "77"}
    undo(store, 3)
    assert (store.get(1).numbers, store.origin(1).edited) == ((("mobile", "0173"),), ())


@pytest.mark.parametrize(
    "text",
    [
        "Surname,Given,Job Title,Phone\nLi,Eva,Surgeon,201",
        "Surname,Given,Title,Phone\nLi,Eva,Surgeon,201\nWu,Mei,Dr.,202",
        'Name,Phone\n"Eva Li\nSurgeon",201',
        "BEGIN:VCARD\nN:Li;Eva\nTITLE:Surgeon\nEND:VCARD",
        "dn: cn=x\nsn: Li\ngivenName: Eva\ntitle: Surgeon",
    ],
)
def test_a_job_title_is_imported(read, text):
    listing = read(text).listings[0]
    assert (listing.name, listing.title, listing.job_title) == ("Eva Li", "", "Surgeon")


def test_a_number_of_an_unusual_length_is_reported(read):
    rows = [f"Li{letter},{2000 + at}" for at, letter in enumerate("abcdefghijkl")]
    reading = read("\n".join(["Surname,Phone", *rows, "Wu,40904", "Yu,303-555-0141"]))
    assert [(note.name, "longer" in note.reason) for note in reading.notes] == [("Wu", True)]


def test_an_entry_that_is_chosen_as_the_header_loses_no_one(people):
    text = "Anna Meyer,x201\nBo Li,x202,Sales\nMei Wu,x203"
    assert len(people(text, columns={"name": "Bo Li", "number": "x202"})) == 3
    assert len(people("Anna Meyer,IT\nMei Wu,Sales\nKai Yu,IT", columns={"name": "Mei Wu"})) == 3
