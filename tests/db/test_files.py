import json

import pytest

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.files import DEMO, read_directory, read_names


def test_every_sample_gives_its_expected_result(shared):
    folder = shared / "directories"
    samples = [path for path in folder.iterdir() if path.with_suffix(".expected.json").exists()]
    assert len(samples) >= 36
    for sample in samples:
        expected = json.loads(sample.with_suffix(".expected.json").read_text(encoding="utf-8"))
        if "refuse" in expected:
            with pytest.raises(DirectoryError) as refusal:
                read_directory(sample)
            cause = str(refusal.value).removeprefix(str(sample)).lower()
            assert all(word in cause for word in expected["must_mention"]), sample
        else:
            fields = (zip(each._fields, each[:6], strict=False) for each in read_directory(sample))
            found = [{name: value for name, value in each if value or name == "number"} for each in fields]
            assert found == expected["listings"], sample


def test_the_demo_is_marked_as_fiction_and_has_the_hard_cases():
    listings = read_directory(DEMO)
    assert "fictional" in DEMO.read_text(encoding="utf-8").partition("\n")[0]
    assert [each.id for each in listings] == list(range(1, len(listings) + 1))
    assert {"Meyer", "Maier", "Mayer"} <= {each.surname for each in listings}
    assert len({each.name for each in listings}) < len(listings) > 300
    assert any(each.service and each.aliases for each in listings)
    assert any(each.hidden for each in listings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Meyer\r\n van der Berg \r\n\r\nDe Luca", [("Meyer", 1), ("van der Berg", 1), ("De Luca", 1)]),
        ("Last\nName\nPhone\n", [("Last", 1), ("Name", 1), ("Phone", 1)]),
        ("Surname\nDe Luca\n", [("De Luca", 1)]),
        ("given\tcount\nEva\t5\n", [("Eva", 5)]),
        ("Smith\t24\nLi\t3\n", [("Smith", 24), ("Li", 3)]),
        ('name,rank,count\nDe Luca,1,"2,410"\nLi,2,7\n', [("De Luca", 2410), ("Li", 7)]),
        ("Name,Phone\nAnna Meyer,1\n", [("Meyer", 1)]),
        ("BEGIN:VCARD\nFN:Anna Meyer\nEND:VCARD\n", [("Meyer", 1)]),
    ],
)
def test_a_list_of_names_needs_no_header_and_keeps_counts(tmp_path, text, expected):
    (tmp_path / "names").write_text(text)
    assert [(each.surname, each.weight) for each in read_names(tmp_path / "names")] == expected


@pytest.mark.parametrize("reader", [read_names, read_directory])
def test_what_cannot_be_opened_or_is_empty_is_named(tmp_path, reader):
    (tmp_path / "empty").write_text("\n")
    for path in (tmp_path / "missing", tmp_path, tmp_path / "empty"):
        with pytest.raises(DirectoryError, match=path.name):
            reader(path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(DirectoryError, match="too large"):
        read_directory(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0 old workbook", "Save it as xlsx"),
        (b"PK\x03\x04 cut off", "not a readable xlsx"),
        (bytes(range(256)) * 9, "not a text file"),
        ("Surname\n" + "a" * 300, "row 2"),
        ("Surname,Notes\nLi," + "a" * limits.VALUE_CHARACTERS, "too long"),
        ("Surname" + "," * 3000 + "\nLi", "columns"),
        ('{"listings": ' + "[" * 100_000, "nested"),
        ('{"version": 2, "listings": []}', "newer version"),
        ('{"listings": [{"surname": "Li"}, {"surname": "Wu", "hidden": "no"}]}', "listing 2: hidden"),
        ('{"listings": [{"surname": "Li"},\n{', "line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_a_refusal_gives_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_the_number_of_entries_is_limited(refusal, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    assert "more than 3" in refusal("Surname\nLi\nWu\nYu\nNg\n")
