import pytest

from namedial.db.importing.readers.names import Order, split_names


def split_name(name, order=Order.EITHER):
    (only,) = split_names(name, order)
    return only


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


@pytest.mark.parametrize(
    "name",
    [
        *(
            "Medical Records",
            "Front Desk",
            "Campus Police",
            "Tax Collector",
            "Children's Ward",
            "East Wing",
            "Lost and Found",
            "OB/GYN",
            "Room 214",
        ),
        *(
            "Pharmacy (Outpatient)",
            "Dr. Meyer's Office",
            "Radiation Oncology",
            "Dept. of Peds.",
            "Human Resources",
        ),
        *("Spiritual Care", "Water Treatment", "Loading Dock", "House Supervisor", "Soziale Dienste"),
        *("Innere Medizin", "Zentrale Notaufnahme", "Technischer Dienst", "Personalabteilung", "Mother/Baby"),
    ],
)
def test_a_department_among_people_keeps_its_whole_name(read, name):
    department, person = read(f"Name,Phone\n{name},1\nHelen Ward,2\n").listings
    assert (department.surname, department.given, department.service) == (name, "", True)
    assert (person.surname, person.given, person.service) == ("Ward", "Helen", False)


@pytest.mark.parametrize(
    "name",
    [
        "Mae West",
        "Tom Hall",
        "Christelle Kitchen",
        "Doris Day",
        "Al O'Shea",
        "Jo Li (Pharmacy)",
        "Jo Li - ICU",
        '"Jo Li, Pharmacy"',
        "Ann Short",
    ],
)
def test_a_person_named_like_a_place_stays_a_person(read, name):
    (listing,) = read(f"Name,Phone\n{name},1\n").listings
    assert (listing.name.split(), listing.service) == (name.strip('"').replace(",", "").split()[:2], False)


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("Ida Quarmby / Max Tolley", ["Ida Quarmby", "Max Tolley"]),
        ("Dr. Ida Quarmby and Max Tolley", ["Ida Quarmby", "Max Tolley"]),
        ("Ida & Max Tolley", ["Ida Tolley", "Max Tolley"]),
        ("Quarmby, Ida; Tolley, Max", ["Ida Quarmby", "Max Tolley"]),
        ("Ida Quarmby, Max Tolley, Oda Lind", ["Ida Quarmby", "Max Tolley", "Oda Lind"]),
        ("García Márquez, José Luis", ["José Luis García Márquez"]),
    ],
)
def test_people_who_share_a_cell_are_listed_each(read, cell, names):
    reading = read(f'Name,Phone\n"{cell}",310\n"Li, Bo",311\n')
    assert [each.name for each in reading.listings if each.number == "310"] == names
    assert len(reading.notes) == (len(names) > 1)


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("Name,Phone\nProf. Dr. Eva Li,1", "Prof. Dr."),
        ('Name,Phone\n"Li, Dr. Eva",1', "Dr."),
        ("Surname,Given\nLi,Dr. med. Eva", "Dr. med."),
        ("Title,Surname,Given\nDr,Li,Eva", "Dr"),
        ("Anrede,Titel,Nachname,Vorname\nFrau,Dr.,Li,Eva", "Dr."),
        ("Title,Surname,Given\nHead of Sales,Li,Eva", ""),
        ("BEGIN:VCARD\nN:Li;Eva;;Dr.;\nTITLE:Surgeon\nEND:VCARD", "Dr."),
        ("dn: cn=x\nsn: Li\ngivenName: Eva\ntitle: Surgeon\npersonalTitle: Dr.", "Dr."),
    ],
)
def test_a_title_is_kept_apart_from_the_name(read, text, title):
    assert [(each.title, each.name) for each in read(text).listings] == [(title, "Eva Li")]
