import pytest

from namedial.db.importing.advice import UnreadableSource

WESTERN = ["Müller", "Groß", "Lefèvre", "Böhm"]


@pytest.mark.parametrize(
    ("encoding", "surnames"),
    [
        *((name, WESTERN) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", WESTERN),
        *(("cp1252", [name]) for name in ("Søren", "O’Hara", "Þórsdóttir", "Peña", "ÖZ", "Niccolò")),
        ("cp1252", ["Guðrún", "Gonçalves", "Mikkelsø", "Geneviève", "Bjørn", "Ångström", "GROß", "Eugène"]),
        ("cp1252", ["Šimek", "Müller"]),
    ],
)
def test_the_encoding_is_found(people, encoding, surnames):
    text = "Name;Telefon\r\n" + "".join(f"{name};{at}\r\n" for at, name in enumerate(surnames))
    assert [person[0] for person in people(text.encode(encoding))] == surnames


@pytest.mark.parametrize(
    ("encoding", "surname"),
    [
        ("mac-roman", "Müller"),
        ("cp850", "Müller"),
        ("cp1250", "Dvořák"),
        ("cp1254", "Doğan"),
        ("cp1251", "Иванов"),
    ],
)
def test_another_code_page_gives_a_message_and_is_read_once_it_is_named(read, people, encoding, surname):
    data = f"Surname;Phone\n{surname};201\n".encode(encoding)
    try:
        advice = read(data).remarks[0]
    except UnreadableSource as error:
        advice = error.remarks[0]
    assert "cp1252" in advice.text and advice.option.name == "encoding"
    assert people(data, encoding=encoding) == [(surname, "", "201")]


def test_a_guessed_encoding_is_reported_and_can_be_overruled(read, people):
    data = "Surname\nErdős\n".encode("cp1250")
    assert read(data, encoding="cp1252").remarks[0].text.startswith("Read as cp1252, which gives Erdõs.")
    assert people(data, encoding="cp1250") == [("Erdős", "", None)]


def test_an_accent_far_down_the_file_decides(people):
    assert people(("Surname\n" + "Smith\n" * 40_000 + "Böhm\n").encode("cp1252"))[-1][0] == "Böhm"


def test_mixed_encodings_are_reported_or_refused_with_the_line(read, refusal):
    data = "Surname\nMüller\n".encode() + "Böhm\n".encode("cp1252")
    assert [(note.place, "UTF-8" in note.reason) for note in read(data).notes] == [("row 2", True)]
    assert "line 3" in refusal(data, encoding="utf-8")


@pytest.mark.parametrize("surname", ["Møller", "Peña", "Lefèvre"])
def test_one_western_accent_among_plain_rows_is_read_rightly(people, surname):
    rows = "".join(f"Smith,John,{at},Radiology\n" for at in range(40))
    text = f"Last Name,First Name,Phone,Department\n{rows}{surname},Eva,99,Sales\n"
    assert people(text.encode("cp1252"))[-1][0] == surname


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "rot13"])
def test_an_unknown_encoding_is_refused(refusal, encoding):
    assert "not an encoding" in refusal("Surname\nLi\n", encoding=encoding)
