import pytest

from namedial.db.readers.names import Order, split_name


@pytest.mark.parametrize(
    ("name", "surname", "given"),
    [
        ("Meyer", "Meyer", ""),
        ("Dr. Meyer", "Meyer", ""),
        ("van der Meer", "van der Meer", ""),
        ("Meyer A.", "Meyer", "A."),
        ("Herr Prof. Dr.-Ing. Karl zur Mühlen", "zur Mühlen", "Karl"),
        ("Frau Dr. med. Eva von der Heide", "von der Heide", "Eva"),
        ("Berg, Anna van der", "van der Berg", "Anna"),
        ("Smith Jr., John", "Smith", "John"),
        ("Smith, John, Jr.", "Smith", "John"),
        ("Jane Doe, MD", "Doe", "Jane"),
        ("John Q. Public", "Public", "John"),
        ("Mary Ellen St. John", "St. John", "Mary Ellen"),
        ("Anna Meyer (Sales)", "Meyer", "Anna"),
        ("Dean King", "King", "Dean"),
        ("Judge, Earl", "Judge", "Earl"),
        ("Van Ma", "Ma", "Van"),
        ("Anh Do", "Do", "Anh"),
        ("Ward 7", "Ward 7", ""),
    ],
)
def test_a_name_in_one_piece_is_split(name, surname, given):
    assert split_name(name)[:2] == (surname, given)


def test_nicknames_and_birth_names_are_kept():
    assert split_name('Robert "Bob" Novak') == ("Novak", "Robert", {"nicknames": ["Bob"]})
    assert split_name("Anna Meyer geb. Schulz") == ("Meyer", "Anna", {"aliases": ["Schulz"]})


def test_the_column_decides_what_has_no_comma():
    assert split_name("von Bock Anna Lena", Order.SURNAME_FIRST)[:2] == ("von Bock", "Anna Lena")
    assert split_name("De Luca", Order.MOSTLY_SURNAMES)[:2] == ("De Luca", "")
    assert split_name("Anna Meyer", Order.MOSTLY_SURNAMES)[:2] == ("Meyer", "Anna")
    assert split_name("García Molina", Order.SURNAMES)[:2] == ("García Molina", "")
