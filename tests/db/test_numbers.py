import pytest

from namedial.db.errors import DirectoryError
from namedial.db.listings.numbers import read_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("(617) 555-0101", "6175550101"),
        ("(+49) 30 23125\u2011101", "+493023125101"),
        ("+49 (0)30 23125 101", "+493023125101"),
        ("030 / 23 125 212", "03023125212"),
        ("033203/23125", "03320323125"),
        ("+49 33203/23125", "+493320323125"),
        ("202/555-0101", "2025550101"),
        ("312.555.0103", "3125550103"),
        ("01.23.45.67.89", "0123456789"),
        ("\u202a+44\xa020 7946 0124\u202c", "+442079460124"),
        ("０４２", "042"),
        ('="0042"', "0042"),
        ("'+49 30", "+4930"),
        ("2041.0", "2041"),
        ("2,041", "2041"),
        ("2.025550143E9", "2025550143"),
        ("x201", "201"),
        ("Ext. 0201", "0201"),
        ("Tel.: 030 23125", "03023125"),
        ("tel:7022;phone-context=+1-415-555", "+14155557022"),
        ("tel:7022;phone-context=example.com", "7022"),
        ("\\+12025550101 in Staff_PT", "+12025550101"),
        ("tel:%2B1-415-555-0121", "+14155550121"),
        ("201 ::: 202", "201"),
        ("SIP:Noor@example.com;transport=tcp", "sip:Noor@example.com;transport=tcp"),
        ("n/a", None),
        ("-", None),
        ("201 (fax)", None),
        ("Fax 209; 201", "201"),
    ],
)
def test_a_clear_number_is_read_without_remark(text, number):
    assert read_number(text) == (number, "")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("202-555-0100 x123", "123"),
        ("tel:+1-415-555-0100;ext=7022", "7022"),
        ("201/202", "201"),
        ("201, 202", "201"),
        ("201\n202", "201"),
        ("202-555-0101 / 202-555-0102", "2025550101"),
        ("201 (mornings)", "201"),
        ("-201", "201"),
        ("01.03.2024", None),
        ("1-800-FLOWERS", None),
        ("*97", None),
        ("#REF!", None),
        ("1" * 25, None),
        ("sip:a@example.com\r\nX-Header: 1", None),
    ],
)
def test_a_doubtful_number_is_remarked_on(text, number):
    found, doubt = read_number(text)
    assert found == number
    assert doubt


@pytest.mark.parametrize("text", ["4.42079E+11", "4,42079E+11", "5e9"])
def test_lost_digits_are_an_error(text):
    with pytest.raises(DirectoryError, match="digits are lost"):
        read_number(text)
