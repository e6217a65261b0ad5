import pytest
import vobject


def card(*lines, version="3.0"):
    return "\r\n".join(["BEGIN:VCARD", f"VERSION:{version}", *lines, "END:VCARD", ""])


@pytest.mark.parametrize(
    "content",
    [
        card(
            "N;LANGUAGE=de;CHARSET=Windows-1252:von Böck;Eva;;Dr.", "TEL;WORK;VOICE:1", version="2.1"
        ).encode("cp1252"),
        card("N;CHARSET=ISO-8859-1;QUOTED-PRINTABLE:von=", " B=F6ck;Eva", "TEL:1", version="2.1"),
        card("N;QUOTED-PRINTABLE:von B=C3= ", "=B6ck;Eva", "TEL:1", version="2.1"),
        card("N;QUOTED-PRINTABLE:von B=F6ck;Eva", "TEL; TYPE=fax:9", "TEL :1", version="2.1"),
        card("N:von", " Böck;Eva", "TEL:1", version="2.1"),
        card("N:von Bö", "\tck;Eva", "T", " EL:1"),
        card("N:von Böck;Eva", "TEL:1").encode().replace(b"\xc3", b"\xc3\r\n "),
        card("n:von Böck;Eva", "tel;type=work:1").replace("BEGIN:VCARD", "begin:vcard").encode("utf-16"),
        card("N:;;;;", "FN:Dr. Eva von Böck", "TEL:1").replace("\r\n", "\r"),
        card(
            "NOTE;ENCODING=QUOTED-PRINTABLE:a=0D=0A=", "TEL;WORK:9", "N:von Böck;Eva", "TEL:1", version="2.1"
        ),
        card("N:von Böck;Eva", "AGENT:", card("N:Li;Bo", "TEL;WORK:9"), "TEL:1", version="2.1"),
        card("N:von Böck;Eva", "PHOTO;BASE64:", "AAAA", "BB==", "", "TEL:1", version="2.1"),
        card(
            "N:von Böck;Eva", "a.TEL:9", "a.X-ABLabel:_$!<WorkFAX>!$_", "TEL;TYPE=HOME:8", "TEL;TYPE=CELL:1"
        ),
        card("N:von Böck;Eva", "TEL;TYPE=work;PREF=2:9", 'TEL;TYPE="voice,work";PREF=1:1', "TEL;PREF=1:8"),
        card("N:von Böck;Eva", "TEL;TYPE=work,cell:9", "TEL;TYPE=pager:8", "TEL;TYPE=work:1"),
        card("N:von Böck;Eva", "TEL:1") + card("KIND:group", "FN:All Staff"),
    ],
    ids=range(16),
)
def test_each_dialect_gives_the_same_listing(people, content):
    assert people(content) == [("von Böck", "Eva", "1")]


def test_other_names_and_the_business_address_are_kept(read):
    names = ("N:Chumleigh;Rupert", "NICKNAME:Roo,Rupe", "X-MAIDENNAME:Li", "X-PHONETIC-LAST-NAME:Chumly")
    places = ("ORG:A\\;B;Sales\\, North;Team", "ADR;TYPE=home:;;;Salem", "ADR;TYPE=work:;;1\\; 2;Boston")
    listing = read(card(*names, *places, "X-PHONETIC-FIRST-NAME:ルパート")).listings[0]
    assert (listing.department, listing.city) == ("Sales, North", "Boston")
    assert (listing.nicknames, listing.aliases) == (("Roo", "Rupe"), ("Li",))
    assert (listing.surname_pronunciation, listing.given_pronunciation) == ("Chumly", "")


def test_a_company_card_is_a_service(read):
    listing = read(card("N:;;;;", "FN:Night Pharmacy", "ORG:Night Pharmacy;", "TEL:1")).listings[0]
    assert (listing.name, listing.service) == ("Night Pharmacy", True)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("BEGIN:VCARD\r\nN:Wu;Mei\r\nTEL:20", "line 5: this card has no END"),
        ("BEGIN:VCARD\r\n" * 1000, "line 5: this card has no END"),
        ("BEGIN:VCARD\r\nAGENT:\r\n" * 1000, "nested"),
        ("N:Wu;Mei\r\nEND:VCARD", "line 5: N stands outside"),
        (card("N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C3;"), "line 7: the quoted-printable"),
    ],
    ids=range(5),
)
def test_a_damaged_card_is_refused_with_its_line(refusal, second, cause):
    assert cause in refusal(card("N:Li;Bo") + second)


@pytest.mark.parametrize(
    "line", ["NOTE;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:S=C3=BCd=80", "TEL;X-Büro Süd (2):2"]
)
def test_one_odd_line_does_not_lose_the_file_as_it_would_in_vobject(people, line):
    text = card("N:Li;Bo", "TEL;WORK:1", line, version="2.1")
    assert people(text) == [("Li", "Bo", "1")]
    with pytest.raises((UnicodeError, vobject.base.ParseError)):
        list(vobject.readComponents(text, allowQP=True))


def test_further_numbers_are_labelled(read):
    numbers = (
        "TEL;TYPE=pager:77",
        "TEL;TYPE=cell:0171",
        "TEL;TYPE=work:1",
        "TEL;TYPE=fax:9",
        "TEL;TYPE=cell:0172",
    )
    (listing,) = read(card("N:Li;Bo", *numbers)).listings
    assert (listing.number, dict(listing.numbers)) == (
        "1",
        {"mobile": "0171", "mobile 2": "0172", "pager": "77"},
    )
