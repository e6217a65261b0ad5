"""Each reader gives back what its format's writer was given, and meets damage with a message."""

import base64
import csv
import io
import json
import quopri
import re
import unicodedata
from contextlib import suppress
from xml.sax.saxutils import quoteattr

import openpyxl
import pytest
import vobject
from hypothesis import given, settings
from hypothesis import strategies as st

from namedial.db.errors import DirectoryError
from namedial.db.listings.numbers import EMERGENCY

# The fixed start keeps a drawn word from being a title or a particle.
NAMES = st.text("abcdeilnorsüéßłşøñ", min_size=1, max_size=40).map(lambda rest: f"Kw{rest}")
NUMBERS = st.text("0123456789", min_size=1, max_size=13).filter(lambda digits: digits not in EMERGENCY)
PEOPLE = st.lists(st.tuples(NAMES, NAMES, NUMBERS), min_size=1, max_size=4, unique=True)


def folded(line, width):
    return "\r\n ".join(line[at : at + width] for at in range(0, len(line), width))


def as_table(people, chance):
    order = chance.sample(range(3), 3)
    header = chance.choice([("Surname", "First Name", "Phone"), ("NAME", "vorname", "Durchwahl")])
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=chance.choice(",;\t|"),
        quoting=chance.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
        lineterminator=chance.choice(["\n", "\r\n", "\r"]),
    )
    writer.writerows([["Staff, by name"], []][: chance.randrange(3)])
    for row in (header, *people):
        writer.writerow([row[at] + " " * chance.randrange(2) for at in order])
        writer.writerows([["", "", ""]] * chance.randrange(2))
    text = unicodedata.normalize(chance.choice(["NFC", "NFD"]), file.getvalue())
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_workbook(people, chance):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Last Name", "First Name", "Extension"])
    for surname, first, number in people:
        as_text = number.endswith("000000") or chance.randrange(2)
        book.active.append([surname, first, number if as_text else int(number)])
        book.active.cell(book.active.max_row, 3).number_format = "0" * len(number)
    book.save(file)
    return file.getvalue()


def as_vcard_3(people, chance):
    cards = []
    for surname, first, number in people:
        card = vobject.vCard()
        card.add("n").value = vobject.vcard.Name(family=surname, given=first)
        card.add("fn").value = first
        card.add("tel").value = number
        cards.append(card.serialize(lineLength=chance.randrange(20, 76)))
    return "".join(cards).encode()


def as_vcard_2(people, chance):
    start = b"BEGIN:VCARD\nVERSION:2.1\nN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:"
    return b"".join(
        start + quopri.encodestring(f"{surname};{first}\nTEL;WORK:{number}\nEND:VCARD\n".encode())
        for surname, first, number in people
    )


def as_ldif(people, chance):
    lines = []
    for person in people:
        values = (base64.b64encode(value.encode()).decode() for value in person)
        lines += ["dn: cn=x", *map("{}:: {}".format, ("sn", "givenName", "telephoneNumber"), values), "#", ""]
    return "\r\n".join(folded(line, chance.randrange(8, 77)) for line in lines).encode()


def as_voicemail(people, chance):
    lines = (f"{number}{chance.choice(['=', ' => '])}9,{first} {last},,," for last, first, number in people)
    return "\n".join(["[default]", *lines]).encode()


def as_freeswitch(people, chance):
    user = '<user id="{}"><variables><variable name="directory_full_name" value={}/></variables></user>'
    users = "\n".join(user.format(number, quoteattr(f"{first} {last}")) for last, first, number in people)
    return f"<include>{users}</include>".encode(chance.choice(["utf-8", "ascii"]), "xmlcharrefreplace")


def as_json(people, chance):
    listings = [dict(zip(("surname", "given", "number"), person, strict=True)) for person in people]
    return json.dumps({"listings": listings}, indent=chance.choice([None, 2])).encode()


WRITERS = [as_table, as_workbook, as_vcard_3, as_vcard_2, as_ldif, as_voicemail, as_freeswitch, as_json]


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=25)
@given(written=PEOPLE, chance=st.randoms(use_true_random=True))
def test_what_is_written_is_read(people, write, written, chance):
    assert people(write(written, chance)) == written


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=15)
@given(written=PEOPLE, chance=st.randoms(use_true_random=True))
def test_damage_gives_a_message_or_sound_listings(people, write, written, chance):
    data = bytearray(write(written, chance))
    for _ in range(6):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 9])] = bytes([chance.choice(b'\0\r\n"\\:;,=<&[ 9e\xc3\xff')])
        with suppress(DirectoryError):
            for surname, _, number in people(bytes(data)):
                assert surname and surname == " ".join(surname.split())
                assert number is None or re.fullmatch(r"\+?[0-9]+", number)


HEADERS = [["Name", "Phone", ""], ["Name", "Ext", "Department"], ["Phone", "Surname", "Given name"]]
# Each gets a word of its own for {}, by which it is found again.
ROWS = [
    ["Anna {}", "201", ""],
    ["{}", "4090 4091", "Stores"],
    ["202", "{}", "Bo"],
    ["", "203", "{}"],
    ["{}, Eva", "", ""],
    ["{}", "", ""],
    ["", "", "{}"],
    ["Printed: {}", "", ""],
    ["Vacant ({})", "204", ""],
    ["Ida {} / Max Tolley", "911", "IT"],
]


@settings(max_examples=60)
@given(rows=st.lists(st.sampled_from([*HEADERS, *ROWS, *ROWS, ["", "", ""]]), min_size=2, max_size=14))
def test_every_row_of_a_table_is_imported_a_header_or_skipped(read, rows):
    words = [f"Kw{letter}x" for letter in "abcdefghijklmn"]
    rows = [[cell.format(word) for cell in row] for row, word in zip(rows, words, strict=False)]
    rows += [HEADERS[0], ["Zoe Last", "209", ""]]
    csv.writer(file := io.StringIO()).writerows(rows)
    reading = read(file.getvalue())
    assert reading.imported + reading.header_rows + reading.skipped == sum(map(any, rows))
    assert reading.skipped == sum(note.skipped for note in reading.notes)
    noted = {note.place for note in reading.notes if note.skipped}
    is_title = True
    for place, (row, word) in enumerate(zip(rows[:-2], words, strict=False), 1):
        is_title &= sum(map(bool, row)) < 2
        if any(row) and row not in HEADERS and not is_title:
            # Under another header, its word may be in a column that is not read.
            is_listed = any(
                cell[:4] in str(reading.listings)
                for cell in (word, *row[:2])
                if "Kw" in cell or cell[:1].isdigit()
            )
            assert is_listed or f"row {place}" in noted, row
