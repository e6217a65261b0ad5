import datetime
import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from namedial.db.importing.questions import NeedsAnswer, SourceAnswer
from namedial.db.importing.readers.cell_format import shown

SHEET = "xl/worksheets/sheet1.xml"


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def with_sheet(change):
    file = io.BytesIO()
    original = zipfile.ZipFile(io.BytesIO(workbook(Staff=[["Surname", "Phone"], ["Li", 1]])))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in original.namelist():
            archive.writestr(name, change(original.read(name)) if name == SHEET else original.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (42, "0000", "0042"),
        (42.0, "General", "42"),
        (12345, "000", "12345"),
        (3023125101, "\\0General", "03023125101"),
        (3023125101, '"+49 "0', "+49 3023125101"),
        (2079460121, "0####\\ ######", "02079 460121"),
        (5550143, "[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", "555-0143"),
        (2025550143, "[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", "(202) 555-0143"),
        (2041, "#,##0.00_);[Red]\\(#,##0.00\\)", "2041"),
        (442079460121, "0.00E+00", "442079460121"),
        (442079000000, "General", "4.42079E+11"),
    ],
)
def test_a_number_is_read_as_the_cell_shows_it(value, number_format, text):
    assert shown(value, number_format) == text


def test_every_visible_sheet_of_people_is_read_unless_one_is_chosen(people, refusal):
    def hide(book):
        book["Left"].sheet_state = "hidden"

    header = ["Surname", "Phone"]
    data = workbook(
        hide, Notes=[["Name"], ["x"]], A=[header, ["Li", 1]], B=[header, [True, 2]], Left=[header, ["Yu"]]
    )
    assert people(data) == [("Li", "", "1"), ("True", "", "2")]
    assert people(data, sheet="b") == [("True", "", "2")]
    assert "Notes, A, B" in refusal(data, sheet="C")


def test_a_merged_cell_counts_for_all_its_rows(read):
    rows = [["Department", "Surname"], ["IT", "Li"], [None, "Wu"], [None, "Yu"]]
    data = workbook(lambda book: book["Staff"].merge_cells("A2:A3"), Staff=rows)
    assert [each.department for each in read(data).listings] == ["IT", "IT", ""]


def test_a_number_that_became_a_date_is_reported(read):
    reading = read(workbook(Staff=[["Surname", "Phone"], ["Li", datetime.datetime(2031, 2, 1)]]))
    assert reading.listings[0].number is None
    assert "date" in reading.notes[0].reason


def test_a_wrong_declared_size_loses_no_row(people):
    assert people(with_sheet(lambda xml: xml.replace(b'ref="A1:B2"', b'ref="A1"'))) == [("Li", "", "1")]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 20_000_000, "too large"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "entities"),
        (lambda xml: xml.replace(b"<sheetData>", b"<a>" * 1000), "nested"),
        (lambda xml: xml.replace(b'row r="2"', b'row r="2000000000"'), "too large"),
        (lambda xml: xml.replace(b'r="B2"', b'r="XFD2"'), "too large"),
        (lambda xml: xml[:-30], "cut off"),
    ],
)
def test_a_bomb_or_a_damaged_sheet_is_refused(refusal, change, cause):
    assert cause in refusal(with_sheet(change))


def hide_row(book):
    book["Staff"].row_dimensions[3].hidden = True


def strike_row(book):
    for cell in book["Staff"][3]:
        cell.font = Font(strike=True)


def compute_flag(book):
    book["Staff"]["C3"] = '=IF(B3>11,"yes","no")'


@pytest.mark.parametrize(
    ("change", "who"),
    [(hide_row, "hidden rows"), (strike_row, "struck rows"), (compute_flag, "Hidden=formula")],
)
def test_a_row_that_a_workbook_may_mean_to_hide_is_asked_about(read, change, who):
    data = workbook(change, Staff=[["Surname", "Phone", "Hidden"], ["Li", 11], ["Wu", 12]])
    with pytest.raises(NeedsAnswer) as asked:
        read(data)
    assert [(each.who, each.examples) for each in asked.value.questions] == [(who, ["Wu (row 3)"])]
    for answer in SourceAnswer:
        assert [each.hidden for each in read(data, answers={who: answer}).listings] == [
            False,
            answer == "hide",
        ]


def test_a_strict_workbook_is_refused_by_its_name(refusal):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        strict = '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main" conformance="strict"/>'
        archive.writestr("xl/workbook.xml", strict)
    assert "Strict Open XML" in refusal(file.getvalue())
