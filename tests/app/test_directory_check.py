import pytest

from namedial.app.directory_check.findings import findings
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing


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
    listings = (Listing("Wright", "Ann"), service("Operator"), service("Ambulance"), service("Stroke Unit"))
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
