import csv
import io

import pytest
import vobject
from hypothesis import example, given
from hypothesis import strategies as st

from namedial.db.importing.files import DEMO, read_directory
from namedial.db.listings.exporting import Format, export
from namedial.db.listings.fields import clean
from namedial.db.listings.listing import Listing

TEXT = st.text("aZü李 =+-@'\",;:|\\n0&#<", max_size=60).map(clean)
NAMES = st.lists(TEXT.filter(bool), max_size=2, unique=True).map(tuple)
LISTINGS = st.builds(
    Listing,
    TEXT.map(lambda text: f"{text}x"),
    TEXT,
    st.sampled_from([None, "0042", "+12025550143", "442079460121", "sip:a.b@example.com;transport=tcp"]),
    TEXT,
    TEXT,
    *[st.booleans()] * 4,
    NAMES,
    NAMES,
    st.sampled_from(["", "shiv-AWN", "/ʃɪˈvɔːn/"]),
    st.just(""),
    st.floats(1e-9, 1e18),
    title=TEXT,
    site=TEXT,
    numbers=st.sampled_from([(), (("mobile", "+4917"), ("night line", "sip:a@b;transport=tcp"))]),
    message=TEXT,
    hours=st.sampled_from([(), ("mon-fri 08:00-17:00", "sat 22:00-02:00")]),
    closed_number=st.sampled_from([None, "007"]),
    closed_message=TEXT,
    other_surname_pronunciations=st.sampled_from([(), ("vee-HEEL", "/ˈvɪdʒəl/")]),
    other_given_pronunciations=st.just(()),
    job_title=TEXT,
    examples=NAMES,
    accept_by_key=st.booleans(),
    number_label=st.sampled_from(["", "mobile"]),
    doubtful_number=TEXT,
    recording=st.just(""),
    identity=st.just(""),
    id=st.just(0),
)


def exported(listings, form):
    output = io.StringIO(newline="")
    export(listings, form, output)
    return output.getvalue()


@pytest.mark.parametrize("form", list(Format))
@given(listings=st.lists(LISTINGS, min_size=1, max_size=3))
@example(
    listings=[Listing("Total"), Listing("Total"), Listing("Dr. Pepper Jr.", 'a" ,b'), Listing("surname")]
)
def test_an_export_comes_back_the_same(read, form, listings):
    assert read(exported(listings, form)).listings == listings


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula_in_an_english_or_a_german_spreadsheet(separator):
    listing = Listing("=1+1", "@a", "+4930", "-2;=3", "x;+y", aliases=("=a",))
    rows = csv.reader(io.StringIO(exported([listing], Format.CSV)), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]


def test_other_programs_can_read_the_vcards():
    listings = read_directory(DEMO)[:30]
    text = exported(listings, Format.VCF)
    assert max(len(line.encode()) for line in text.split("\r\n")) <= 75
    assert [card.n.value.family for card in vobject.readComponents(text)] == [
        each.surname for each in listings
    ]
