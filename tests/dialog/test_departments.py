"""Departments, further numbers, messages and opening hours."""

from datetime import datetime

import pytest

from namedial.db.listings.listing import Listing
from namedial.db.listings.opening_hours import Moment
from namedial.dialog.directory.departments import phrases
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.language import load_language
from namedial.recognizer.hearing import Command

YES, NO = Command.YES, Command.NO
SUNDAY, MONDAY = (Moment(datetime(2026, 3, day, 12)) for day in (1, 2))
BOTH = frozenset({"mobile", "pager"})


@pytest.mark.parametrize(
    ("code", "name", "known", "unknown"),
    [
        ("en", "St. Mary's Pharmacy", {"Pharmacy", "St. Mary's"}, {"St."}),
        ("en", "Cardiac ICU", {"ICU", "Cardiac Intensive Care", "Intensive Care"}, set()),
        ("en", "Emergency Department", {"ER", "Emergency Room"}, {"Emergency", "Department"}),
        ("en", "Dept. of Peds.", {"Peds.", "Pediatrics"}, {"Of Peds.", "Dept."}),
        ("en", "3 West", set(), {"3", "West"}),
        ("de", "Abteilung für Personal", {"Personal", "Personalabteilung"}, {"Abteilung"}),
    ],
)
def test_a_department_is_known_by_its_parts_and_synonyms(code, name, known, unknown):
    found = phrases(name, load_language(code)).keys()
    assert known | {name} <= found
    assert not unknown & found


@pytest.mark.parametrize(
    ("said", "number"),
    [("Human Resources", "2023"), ("Billing", "2041"), ("pay my bill", "2041"), ("Intensive Care", "2003")],
)
def test_a_synonym_a_part_or_an_alias_reaches_the_department(hospital, said, number):
    call = hospital()
    assert said in call.directory.spoken_places()
    call.says(places={said: 0.99})
    assert call.is_put_through_to(number)


def test_a_whole_name_comes_before_the_one_that_it_is_part_of(hospital):
    call = hospital()
    call.says(places={"Oncology": 0.99})
    assert call.state.listing.name == "Oncology"


@pytest.mark.parametrize("other", [{"aliases": ("Payroll",)}, {"surname": "Payroll and Benefits"}])
def test_a_departments_own_name_is_no_choice(dial, other):
    listings = [
        Listing("Payroll", number="1", service=True),
        Listing("Accounts Payable", number="2", service=True),
    ]
    listings[1] = listings[1]._replace(**other)
    call = dial(directory=Directory.of(listings, load_language("en")))
    call.says(places={"Payroll": 0.999})
    assert call.is_put_through_to("1")


def test_a_department_that_only_sounds_like_the_best_is_not_named_beside_it(hospital):
    call = hospital()
    call.says(places={"Oncology": 0.74, "Cardiology": 0.25})
    assert call.transcript[-1] == "I found Oncology. Is that right?"


def test_several_fits_are_offered_by_name(hospital):
    call = hospital()
    call.says(places={"Pharmacy": 0.99})
    assert call.hears("I have Outpatient Pharmacy. Or Inpatient Pharmacy. Which one would you like?")
    call.says(places={"Inpatient": 0.999})
    assert call.is_put_through_to("2020")


def test_a_department_at_two_sites_is_told_apart_by_its_location(hospital):
    call = hospital()
    call.says(places={"Security": 0.99})
    assert call.hears("At which location?")
    call.says(places={"Northgate": 0.99})
    assert call.state.listing.number == "2146"


@pytest.mark.parametrize("place", ["Pharmacy", "Cardiology"])
def test_no_one_is_asked_to_spell_a_department(hospital, place):
    call = hospital()
    call.says({"Ward": 0.1}, places={place: 0.35}, no_name=0.35)
    call.says(NO)
    assert call.dialled == ["100"]
    assert not any("spell the last" in words for words in call.transcript)


@pytest.mark.parametrize(("wish", "number"), [(Command.MOBILE, "3035551017"), (Command.PAGER, "80017")])
def test_a_labelled_number_is_reached_once_it_is_open(hospital, wish, number):
    call = hospital(connect_labels=BOTH)
    call.says({}, wish)
    call.spells({"Hargrove": 0.99})
    call.says(YES)
    assert call.is_put_through_to(number)


@pytest.mark.parametrize(("name", "labels"), [("Hargrove", frozenset()), ("Whitfield", BOTH)])
def test_a_closed_number_sounds_like_a_missing_one(hospital, name, labels):
    call = hospital(connect_labels=labels)
    call.spells({name: 0.99}, Command.MOBILE)
    assert call.hears(f"{name} that way. Shall I try the main number?")
    call.says(YES)
    assert call.is_put_through_to(call.state.listing.number)


@pytest.mark.parametrize("read", [frozenset(), BOTH])
def test_a_labelled_number_is_read_out_only_if_that_is_set_too(hospital, read):
    call = hospital(connect_labels=BOTH, read_labels=read)
    call.spells({"Hargrove": 0.99}, Command.PAGER, Command.NUMBER)
    assert call.hears("eight zero zero, one seven" if read else "I can't give out the number")


@pytest.mark.parametrize("labels", [frozenset(), BOTH])
def test_a_busy_desk_offers_the_mobile_if_it_is_open(hospital, labels):
    call = hospital(connect_labels=labels)
    call.spells({"Hargrove": 0.99})
    call.waits()
    call.finds_the_line()
    assert call.hears("Shall I try the mobile?") == bool(labels)
    if labels:
        call.says(YES)
        assert call.is_put_through_to("3035551017")
        call.finds_the_line()
        assert call.hears("That line is busy. Would you like the operator?")


def test_a_listing_may_be_only_a_message(hospital):
    call = hospital()
    call.says(places={"Visiting Hours": 0.99})
    assert call.hears("Visits are from ten to eight. Would you like the operator?")
    call.waits()
    assert call.hung_up and not call.dialled


def test_a_caller_who_goes_on_after_a_message_and_fails_still_gets_the_operator(hospital):
    call = hospital()
    call.says(places={"Visiting Hours": 0.99})
    call.says(NO)
    for _ in range(3):
        call.waits()
    assert call.dialled == ["100"]


@pytest.mark.parametrize(("moment", "number"), [(MONDAY, "2056"), (SUNDAY, "2999")])
def test_outside_its_hours_a_listing_has_another_message_and_number(hospital, moment, number):
    call = hospital(moment=moment)
    call.says(places={"Dialysis": 0.99})
    assert call.hears("A nurse is on call.") == (moment is SUNDAY)
    assert call.is_put_through_to(number)


def test_a_closed_listing_with_neither_offers_the_operator(hospital):
    call = hospital(moment=SUNDAY)
    call.says(places={"Gift Shop": 0.99})
    assert call.hears("At this hour, Gift Shop can't be reached. Would you like the operator?")
