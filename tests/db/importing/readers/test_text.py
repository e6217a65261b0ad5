import pytest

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
    ("encoding", "surnames"),
    [
        ("mac-roman", "Müller Böhm Schäfer José Peña"),
        ("cp850", "Müller Böhm Schäfer José"),
        ("cp1250", "Dvořák Čapek Kučera Němec Wałęsa Żak Wiśniewski Kamiński Petrović Erdős"),
        ("cp1254", "Doğan Yılmaz Şahin"),
        ("cp1251", "Иванов"),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(refusal, people, encoding, surnames):
    for surname in surnames.split():
        data = f"Surname;Phone\n{surname};201\n".encode(encoding)
        assert "--encoding" in refusal(data), surname
        assert people(data, encoding=encoding) == people(data, code_page=encoding) == [(surname, "", "201")]


def test_a_guessed_encoding_is_reported_and_can_be_overruled(read, people):
    data = "Surname\nErdős\n".encode("cp1250")
    assert read(data, encoding="cp1252").remarks[0].text.startswith("Read as cp1252, which gives Erdõs.")
    assert people(data, encoding="cp1250") == [("Erdős", "", None)]


def test_an_accent_far_down_the_file_decides(people):
    assert people(("Surname\n" + "Smith\n" * 40_000 + "Böhm\n").encode("cp1252"))[-1][0] == "Böhm"


def test_mixed_encodings_are_refused(refusal):
    data = "Surname\nMüller\n".encode() + "Böhm\n".encode("cp1252")
    assert "MÃ¼ller" in refusal(data)
    assert "line 3" in refusal(data, encoding="utf-8")


@pytest.mark.parametrize("surname", ["Møller", "Peña", "Lefèvre"])
def test_one_western_accent_among_plain_rows_is_read_rightly(people, surname):
    rows = "".join(f"Smith,John,{at},Radiology\n" for at in range(40))
    text = f"Last Name,First Name,Phone,Department\n{rows}{surname},Eva,99,Sales\n"
    assert people(text.encode("cp1252"))[-1][0] == surname


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "rot13"])
def test_an_unknown_encoding_is_refused(refusal, encoding):
    assert "not an encoding" in refusal("Surname\nLi\n", encoding=encoding)
