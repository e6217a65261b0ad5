import pytest

WESTERN = ["Müller", "Groß", "Lefèvre", "Böhm"]


@pytest.mark.parametrize(
    ("encoding", "surnames"),
    [
        *((name, WESTERN) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((name, WESTERN) for name in ("cp1252", "mac-roman", "cp850")),
        *(("cp1252", [name]) for name in ("Šimek", "Søren", "O’Hara", "Þórsdóttir", "Peña", "ÖZ", "Niccolò")),
        ("cp1252", ["Guðrún", "Gonçalves", "Mikkelsø", "Geneviève", "Bjørn", "Ångström", "GROß", "Eugène"]),
        ("cp1250", ["Dvořák", "Čapek"]),
        ("cp1250", ["Wałęsa", "Żak"]),
        ("cp1254", ["Yılmaz", "Şahin", "Doğan"]),
        ("cp1251", ["Иванов", "Петрова"]),
    ],
)
def test_the_encoding_is_found(people, encoding, surnames):
    text = "Name;Telefon\r\n" + "".join(f"{name};{at}\r\n" for at, name in enumerate(surnames))
    assert [person[0] for person in people(text.encode(encoding))] == surnames


def test_a_guessed_encoding_is_reported_and_can_be_overruled(read, people):
    data = "Surname\nErdős\n".encode("cp1250")
    assert "cp1252" in read(data).remarks[0]
    assert people(data, encoding="cp1250") == [("Erdős", "", None)]


def test_an_accent_far_down_the_file_decides(people):
    assert people(("Surname\n" + "Smith\n" * 20_000 + "Böhm\n").encode("cp1252"))[-1][0] == "Böhm"


def test_mixed_encodings_are_refused_with_the_line(refusal):
    assert "line 3" in refusal("Surname\nMüller\n".encode() + "Böhm\n".encode("cp1252"))


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "rot13"])
def test_an_unknown_encoding_is_refused(refusal, encoding):
    assert "not an encoding" in refusal("Surname\nLi\n", encoding=encoding)
