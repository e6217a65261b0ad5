"""Where a source may be hiding someone, the import asks, and the source remembers the answer."""

import pytest

from namedial.db.importing.questions import NeedsAnswer, answers_of
from namedial.db.importing.readers.reading import ReadOptions

ACCOUNT = "dn: cn={0}\nobjectClass: user\nsn: {0}\ntelephoneNumber: 201\n{1}\n\n"
ACTIVE = "userAccountControl: 512\naccountExpires: 0"


def table(header, listed, unclear):
    return f"Surname,Phone,{header}\nLi,11,{listed}\nWu,12,{unclear}\n"


@pytest.mark.parametrize(
    ("text", "who"),
    [
        (table("Status", "Active", "On leave"), "Status=On leave"),
        (table("Hidden", "no", "perhaps"), "Hidden=perhaps"),
        (table("Hidden", "", "#N/A"), "Hidden=#N/A"),
        (table("Keep private?", "n", "Y"), "Keep private?=yes"),
        (table("Do not show on website", "", "x"), "Do not show on website=yes"),
        (table("OK to publish", "yes", "no"), "OK to publish=no"),
        (table("Visibility", "Public", "Staff only"), "Visibility=Staff only"),
        (table("Auskunftssperre", "nein", "ja"), "Auskunftssperre=yes"),
        (table("Leaving date", "2999-01-31", "2019-01-31"), "Leaving date=past"),
        (table("In directory", "x", ""), "In directory="),
        (table("userAccountControl", "512", ""), "userAccountControl="),
        (table("Notes", "left-handed", "Ex-directory since May"), "remark=ex-directory"),
        ("Name,Phone\nBo Li,11\nMei Wu (left),12\n", "remark=left"),
        (ACCOUNT.format("Li", ACTIVE) + ACCOUNT.format("Wu", "accountExpires: 0"), "no userAccountControl"),
        (ACCOUNT.format("Li", ACTIVE) + ACCOUNT.format("Wu", "userAccountControl: 512"), "no accountExpires"),
    ],
    ids=range(15),
)
def test_an_unclear_entry_stops_the_import_until_it_is_answered(read, text, who):
    with pytest.raises(NeedsAnswer) as asked:
        read(text)
    assert [(each.who, each.count, "Wu" in each.examples[0]) for each in asked.value.questions] == [
        (who, 1, True)
    ]
    assert [each.hidden for each in read(text, answers=answers_of([who.upper()], [])).listings] == [
        False,
        True,
    ]
    assert [each.hidden for each in read(text, answers=answers_of([], [who])).listings] == [False, False]


@pytest.mark.parametrize(
    "header",
    [
        "secret",
        "Hide caller ID",
        "VMDisablePinAuth",
        "Marital status",
        "Specialist",
        "Private address",
        "Block",
    ],
)
def test_a_column_about_something_else_asks_nothing(read, header):
    assert [each.hidden for each in read(table(header, "no", "yes")).listings] == [False, False]


def test_the_source_remembers_each_answer_and_asks_about_what_is_new(store, load):
    header, rows = "Surname,Phone,Status", ["Li,11,Active", "Wu,12,On leave", "Yu,13,Seconded"]
    with pytest.raises(NeedsAnswer, match="--hide 'Status=On leave' or --offer"):
        load(*rows, header=header, force=True)
    assert store.count() == 0
    load(*rows, header=header, options=ReadOptions(answers=answers_of(["status=on leave"], ["all"])))
    load(*rows, "Ng,14,On leave", "Ma,15,Seconded", header=header)
    assert [each.surname for each in store.listings() if each.hidden] == ["Wu", "Ng"]
    with pytest.raises(NeedsAnswer, match="Witness"):
        load(*rows, "Ng,14,On leave", "Ma,15,Witness", header=header)
    with pytest.raises(NeedsAnswer, match="On leave"):
        load(*rows, header=header, afresh=True)


def test_contacts_and_emergency_numbers_are_left_out_until_they_are_offered(read):
    text = ACCOUNT.format("Li", ACTIVE).replace("201", "112\npager: 911")
    text += "dn: cn=Wu\nobjectClass: person\nobjectClass: contact\nsn: Wu\ntelephoneNumber: 202\n"
    (li,) = read(text).listings
    assert (li.number, li.numbers, li.doubtful_number) == (None, (), "112")
    offered = read(text, answers=answers_of([], ["contacts", "emergency numbers"])).listings
    assert [each.number for each in offered] == ["112", "202"]


@pytest.mark.parametrize(
    "text",
    [
        "Surname,Phone\nLi,sip:911@pbx.example",
        "Surname,Phone\nLi,9-1-1",
        "Surname,Phone,After hours number\nLi,999,112",
        '{"listings": [{"surname": "Li", "number": "911", "numbers": {"pager": "112"}}]}',
    ],
)
def test_no_form_of_an_emergency_number_is_dialled(read, text):
    (listing,) = read(text).listings
    assert (listing.number, listing.closed_number, listing.numbers) == (None, None, ())
    assert listing.doubtful_number
