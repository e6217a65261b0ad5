import re
from pathlib import Path

import pytest

from namedial.app import console
from namedial.app.directory_check.findings import findings
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


def found(kind, *listings, **settings):
    """The severity and the places, from 1, of the listings of each finding."""
    numbered = [
        each._replace(id=at, number=str(2000 + at) if each.number is None else each.number or None)
        for at, each in enumerate(listings, 1)
    ]
    return [
        (each.severity, *each.listing_ids)
        for each in findings(numbered, Settings(**settings))
        if each.kind == kind
    ]


def service(name, **fields):
    return Listing(name, service=True, **fields)


def test_departments_that_sound_alike_are_named_once_and_together():
    names = ("ICU", "PICU", "NICU", "Neurology", "Nephrology", "Pharmacy", "Cardiology")
    assert found("sounds_alike", *map(service, names)) == [("warning", 1, 2, 3), ("warning", 4, 5)]
    assert found("sounds_alike", service("ICU", number="1"), service("PICU", number="1")) == []


def test_people_who_sound_the_same_come_before_those_one_sound_apart():
    names = ("Berry Robert", "Perry Robert", "Clark Stephen", "Clarke Steven", "Clark Anna")
    people = [Listing(*name.split()) for name in names]
    assert found("sounds_alike", *people) == [("warning", 3, 4), ("hint", 1, 2)]
    people[2] = people[2]._replace(given_pronunciation="steh-FAHN")
    assert found("sounds_alike", *people) == [("hint", 1, 2)]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"department": "Legal", "site": "North"}, [("fault", 1, 2)]),
        ({}, [("fault", 1, 2)]),
        ({"number": "2001"}, [("hint", 1, 2)]),
        ({"department": "Sales"}, []),
        ({"department": "Legal", "site": "South"}, []),
        ({"hidden": True}, []),
    ],
)
def test_namesakes_need_a_question_that_tells_them_apart(other, expected):
    first = Listing("Smith", "John", department="Legal", site="North")
    assert found("namesakes", first, Listing("Smith", "John", **other)) == expected


def test_a_guessed_pronunciation_is_shown_until_one_is_entered():
    caoimhe = Listing("Smith", "Caoimhe", "1", id=1)
    (finding,) = findings([caoimhe], Settings())
    assert finding.text.startswith("Caoimhe is said KEE-vuh")
    assert findings([caoimhe._replace(given_pronunciation="KWEE-vuh")], Settings()) == []
    assert found("pronunciation", Listing("Morales", "Eleanor"), caoimhe) == [("hint", 2)]
    assert found("pronunciation", Listing("Müller"), Listing("Wałęsa"), language="de") == [("hint", 2)]


def test_names_that_sound_like_commands_are_ranked_by_the_harm():
    listings = (
        Listing("Wright", "Ann"),
        service("Operator"),
        service("Ambulance"),
        service("Chest Pain Unit"),
    )
    assert found("command", *listings, Listing("Smith")) == [
        ("fault", 3),
        ("warning", 2),
        ("hint", 1),
        ("hint", 4),
    ]


def test_a_sites_own_urgent_phrase_counts_too():
    assert found("command", service("Doctor Strong")) == []
    assert found("command", service("Doctor Strong"), dialog={"urgent_phrases": ["doctor strong"]}) == [
        ("fault", 1)
    ]


def test_numbers_that_the_dial_plan_refuses_are_found():
    plan = {"dial_plan": {"allowed": ["2[0-9]{3}"]}}
    listings = (Listing("Li", number="90210"), Listing("Wu", numbers=(("mobile", "0171"),)))
    assert found("dial_plan", *listings, sip=plan) == [("fault", 1)]
    opened = {"numbers": {"mobile": "inside"}}
    assert found("dial_plan", *listings, sip=plan, dialog=opened) == [("fault", 1), ("warning", 2)]
    assert found("route", *listings, sip=plan, routes={"operator": "0"}) == [("fault",)]


def test_a_route_that_is_someones_extension_is_found_in_each_attendant():
    listings = (
        Listing("Li", "Bo"),
        service("Switchboard"),
        Listing("Wu", number="412"),
        Listing("Yu", number="911"),
    )
    clinic = {"dialled": ["412"], "routes": {"emergency": "2001"}}
    assert found("route", *listings, routes={"operator": "2002"}, attendants={"clinic": clinic}) == [
        ("fault", 1),
        ("fault", 3),
        ("fault", 4),
        ("hint", 2),
    ]


def test_a_listing_with_the_lines_own_extension_is_found():
    account = {"server": "127.0.0.1", "user": "2002"}
    assert found("route", Listing("Li"), Listing("Wu"), sip={"account": account}) == [("fault", 2)]


def test_a_listing_that_leads_nowhere_is_found_but_not_a_message():
    listings = (Listing("Li", number=""), service("Visits", number="", message="Two to six."))
    assert found("no_number", *listings) == [("warning", 1)]
    assert found("hours", service("Lab", hours=("mon 08:00-12:00",))) == [("hint", 1)]


def test_a_mailbox_serves_callers_outside_the_hours():
    lab = service("Lab", hours=("mon 08:00-12:00",))
    by_mobile = lab._replace(number_label="mobile")
    assert found("hours", lab, by_mobile, routes={"voicemail": "*{number}"}) == [("hint", 2)]


WARD = {"dialled": ["412"], "departments": ["Surgery"]}
LI, TWIN = Listing("Li", "Bo"), Listing("Lee", "Bo")
# For a kind of finding: the listings, the settings, and what its remedy changes in each listing.
REMEDIES = [
    (
        "sounds_alike",
        [service("ICU"), service("PICU")],
        [{"aliases": ("Intensive Care",)}, {"aliases": ("Children",)}],
    ),
    ("sounds_alike", [service("Stores"), Listing("Stores", "Al")], [{"aliases": ("Central Stores",)}, {}]),
    ("sounds_alike", [LI, TWIN], [{"department": "Legal"}, {"department": "Sales"}]),
    (
        "sounds_alike",
        [Listing("Berry", "Al"), Listing("Perry", "Al")],
        [{"site": "North"}, {"site": "South"}],
    ),
    ("namesakes", [LI, LI], [{"site": "North"}, {"site": "South"}]),
    ("command", [Listing("Wright", "Ann")], [{"surname_pronunciation": "RIKT"}]),
    ("no_number", [Listing("Li", number="")], [{"message": "Write to us."}]),
    ("hours", [service("Lab", hours=("mon 08:00-12:00",))], [{"closed_message": "Call on Monday."}]),
    ("pronunciation", [Listing("Smith", "Caoimhe")], [{"recording": "abc"}]),
    ("odd_number", [Listing("Li", number="", doubtful_number="3486 34")], [{"doubtful_number": ""}]),
    ("odd_number", [Listing("Li", number_label="unknown")], [{"number_label": ""}]),
    ("odd_number", [Listing("Li", number="40904091"), *[Listing("Wu")] * 6], [{"number": "4090"}, *[{}] * 6]),
    ("odd_name", [Listing("M?ller", "Eva")], [{"surname": "Müller"}]),
    ("odd_name", [Listing("Bay 3")], [{"service": True}]),
]


@pytest.mark.parametrize(("kind", "listings", "changes"), REMEDIES, ids=lambda each: str(each)[:12])
def test_a_remedy_ends_its_finding(kind, listings, changes):
    assert found(kind, *listings)
    assert not found(kind, *(each._replace(**new) for each, new in zip(listings, changes, strict=True)))


def test_remedies_quote_the_form_of_a_listing():
    app = Path(console.__file__).parents[1]
    form = (app / "console/listings/templates/listing.html").read_text()
    quoted = {
        words
        for path in app.glob("directory_check/*.py")
        for words in re.findall("“([A-Z].*?)”", path.read_text())
    }
    assert len(quoted) > 10 and [words for words in quoted if f'"{words}"' not in form] == []


def test_an_attendant_with_no_listings_is_a_fault():
    surgeon = Listing("Li", department="surgery")
    assert found("attendant", surgeon, attendants={"ward": WARD}) == []
    for other in ({"department": "Legal"}, {"hidden": True}, {"public": False}):
        assert found("attendant", LI, surgeon._replace(**other), attendants={"ward": WARD}) == [("fault",)]
    with Store.open("sqlite://") as store:
        settings = Settings(attendants={"ward": WARD | {"sources": ["ward.csv"]}})
        assert (
            findings([store.add(surgeon)], settings, store)[0].text == "The attendant ward has no listings."
        )
