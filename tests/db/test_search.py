import pytest
from sqlalchemy import event

from namedial.db.errors import DirectoryError
from namedial.db.importing.importer import import_file
from namedial.db.listings.search import lookup, obstacles, search
from namedial.db.listings.store import Store

STAFF = ["Meyer,Anna,+1 201", "Müller,Jörg,202", "van der Berg,Anna,", "Annan,Anna,12", "O'Neill-Ward,Jo,204"]


def names(listings):
    return [each.name for each in listings]


def test_search_finds_the_start_of_any_name_or_number(store, load):
    load(*STAFF)
    store.edit(1, aliases=["Schulz", "Schulze"])
    expected = {
        "MUL": ["Jörg Müller"],
        "anna m": ["Anna Meyer"],
        "Meyer, A": ["Anna Meyer"],
        "berg": ["Anna van der Berg"],
        "oneill": ["Jo O'Neill-Ward"],
        "ward": ["Jo O'Neill-Ward"],
        "schul": ["Anna Meyer"],
        "1 2": ["Anna Annan", "Anna Meyer"],
        "%": [],
        "'; --\0": [],
    }
    assert {text: names(search(store, text).items) for text in expected} == expected


def test_pages_give_each_listing_once(store, load):
    load(*STAFF, "Meyer,Anna,7", "Li,Bo,8")
    store.edit(7, nicknames=["Annie", "Anna"], aliases=["Annu"])
    for text, count in (("", 7), ("ann", 5)):
        pages = [search(store, text, limit=2)]
        while pages[-1].next:
            pages.append(search(store, text, after=pages[-1].next, limit=2))
        found = [each for page in pages for each in page.items]
        assert found == search(store, text).items
        assert len(set(found)) == len(found) == count
    with pytest.raises(DirectoryError, match="page"):
        search(store, after="WyJ4Il0=")


def test_the_work_for_a_page_does_not_grow_with_the_directory(tmp_path):
    def steps(size):
        rows = "".join(f"de Meyer,Anna {at},{at}\n" for at in range(size))
        (tmp_path / "staff.csv").write_text(f"Surname,Given,Phone\n{rows}")
        counted = []
        with Store.open("sqlite://") as store:
            import_file(store, tmp_path / "staff.csv")
            deep = search(store, "de", limit=size - 20).next
            count = lambda raw, *_: raw.set_progress_handler(lambda: counted.append(1), 10)  # noqa: E731
            event.listen(store._engine, "checkout", count)
            for text, after in (
                ("", None),
                ("de", deep),
                ("anna", None),
                ("meyer", None),
                ("1", None),
                ("x", None),
            ):
                search(store, text, after=after, limit=5)
        return len(counted)

    assert steps(1000) < 1.5 * steps(100)


def test_lookup_forgives_typing_errors(store, load):
    load(*STAFF)
    expected = {
        "Meier": "Anna Meyer",
        "Mueller": "Jörg Müller",
        "jorg mulelr": "Jörg Müller",
        "Myer, Ana": "Anna Meyer",
        "vanderberg": "Anna van der Berg",
        "Oneil": "Jo O'Neill-Ward",
        "Josephine Meyer": "Anna Meyer",
    }
    assert {text: lookup(store, text).listings[0].name for text in expected} == expected
    assert lookup(store, "Zimmermann") == ([], [])


def test_lookup_says_why_someone_cannot_be_reached(store, load):
    load(*STAFF, ",Cornelius,9")
    store.edit(1, hidden=True)
    assert obstacles(lookup(store, "Meyer").listings[0]) == ["hidden"]
    assert obstacles(lookup(store, "Berg").listings[0]) == ["no number"]
    [(source, note)] = lookup(store, "Kornelius").notes
    assert (source, note.place, note.reason, note.skipped) == (
        "staff.csv",
        "row 7",
        "it has no surname",
        True,
    )
    load(*STAFF)
    assert lookup(store, "Cornelius").notes == []


def test_lookup_knows_spelled_out_umlauts_departments_and_labelled_numbers(store, load):
    rows = [f"Mueller,Al,{at},Sales," for at in range(30)]
    rows += ["Müller,Michael,41,Medical Records,", "Muller,Cy,42,Sales,", "Li,Bo,43,Röntgen,+491715"]
    load(*rows, header="Surname,Given,Phone,Department,Mobile")

    def numbers(text):
        return [each.number for each in lookup(store, text, limit=4).listings]

    assert numbers("mueller") == ["0", "41", "1", "2"]
    assert numbers("michael mueller")[0] == numbers("records")[0] == "41"
    assert "0" in numbers("Müller")
    assert numbers("roentgen") == numbers("49 171") == ["43"]
