import pytest

from namedial.db.listings.listing import Listing
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Silence
from namedial.dialog.language import load_language
from namedial.dialog.state import Outcome
from namedial.recognizer.hearing import Command, Entry, Expect, Mode

YES, NO = Command.YES, Command.NO


def test_a_sure_spelling_is_put_through_with_no_confirmation(call):
    call.spells({"Meyer": 0.93})
    assert call.hears("Connecting you to Anna Meyer.")
    assert call.is_put_through_to("2001")
    assert call.state.result.outcome is Outcome.TRANSFER


def test_a_spelling_with_a_rival_is_confirmed(call):
    call.spells({"Meyer": 0.93, "Maier": 0.06})
    assert call.hears("Is that right?")


def test_turns_that_disagree_lead_to_a_confirmation(call):
    call.says({"Lee": 0.5, "Leeds": 0.499})
    call.spells({"Schmidt": 0.38, "Lee": 0.24, "Yu": 0.379})
    assert call.hears("Kim Lee. Is that right?")


def test_the_last_try_is_not_spent_on_a_long_shot(call):
    call.spells({"Meyer": 0.6, "Maier": 0.2, "Lee": 0.03})
    call.says(NO)
    call.says(NO)
    assert call.hears("keypad")


def test_a_name_that_was_only_said_must_be_surer(call):
    call.says({"Schmidt": 0.93})
    assert call.hears("I found Eva Schmidt. Is that right?")
    call.says(YES)
    assert call.is_put_through_to("+13035550132")


def test_a_pilot_confirms_every_transfer(dial):
    call = dial(confirm_always=True)
    call.spells({"Meyer": 0.999})
    assert call.hears("Is that right?")


def test_a_declined_listing_is_never_offered_again(call):
    call.says({"Meyer": 0.55, "Maier": 0.4})
    assert call.hears("Anna Meyer")
    call.says(NO)
    assert call.hears("Jon Maier")
    call.says(Command.START_OVER)
    call.spells({"Meyer": 0.999})
    assert not any("Anna" in words for words in call.transcript[2:])
    assert not call.dialled


def test_homophones_are_spelled_back_and_other_names_are_not(dial):
    call, other = dial(), dial()
    call.says({"Meyer": 0.55, "Maier": 0.4})
    other.says({"Meyer": 0.55, "Leeds": 0.4})
    assert call.hears("I found Anna Meyer. Spelled M, E, Y, E, R. Is that right?")
    assert other.hears("I found Anna Meyer. Is that right?")


def test_evidence_adds_up_over_turns(call):
    call.says({"Meyer": 0.35, "Lee": 0.3, "Leeds": 0.3})
    assert call.hears("Please spell the last name.")
    assert call.actions[-1].expect is Expect.SPELLING
    assert call.actions[-1].focus[0] == Entry("Meyer", "Anna")
    call.spells({"Maier": 0.55, "Meyer": 0.44})
    assert call.hears("Anna Meyer")


def test_a_sure_spelling_overrules_a_misheard_name(call):
    call.says({"Lee": 0.3, "Leeds": 0.3, "Yu": 0.2})
    call.spells({"Schmidt": 0.999})
    assert call.hears("I found Eva Schmidt. Is that right?")


def test_the_same_doubtful_name_again_does_not_make_it_sure(call):
    call.says({"Schmidt": 0.6})
    call.says({"Schmidt": 0.6})
    assert call.hears("Is that right?")


def test_namesakes_are_split_by_given_name_and_then_by_department(call):
    call.spells({"Smith": 0.99})
    assert call.hears("I have more than one listing for Smith. What is the first name?")
    call.says({", John": 0.98})
    assert call.hears("Which department?")
    call.says(places={"Radiology": 0.99})
    call.says(YES)
    assert call.is_put_through_to("2011")


def test_the_city_is_asked_where_only_it_differs(call):
    call.spells({"Brown": 0.99})
    assert call.hears("Which city?")


def test_a_caller_who_does_not_know_is_offered_each_namesake_with_its_place(call):
    call.spells({"Brown": 0.99})
    call.says(Command.DONT_KNOW)
    assert call.hears("I found Pat Brown. In Denver. Is that right?")
    call.says(NO)
    assert call.hears("I found another Pat Brown. In Boulder. Is that right?")


def test_a_long_list_is_never_read_out(call):
    call.spells({"Jones": 0.99})
    call.says(Command.DONT_KNOW)
    assert not any("Given" in words for words in call.transcript)


def test_one_person_listed_twice_is_no_choice(call):
    call.spells({"Okafor": 0.99})
    assert call.is_put_through_to("2050")


def test_a_name_with_its_department_needs_no_question(call):
    call.says({"Smith, John": 0.99}, places={"Finance": 0.99})
    assert call.hears("John Smith")
    assert call.state.listing.number == "2010"


@pytest.mark.parametrize(("name", "number"), [("Smith, Bill", "2012"), ("Novak", "+13035550132")])
def test_nicknames_and_former_names_reach_their_listing(call, name, number):
    call.spells({name: 0.99})
    assert call.is_put_through_to(number)


def test_a_real_bill_comes_before_a_william(dial):
    listings = [Listing("Ward", "William", "1"), Listing("Ward", "Bill", "2")]
    call = dial(directory=Directory.of(listings, load_language("en")))
    call.spells({"Ward, Bill": 0.99})
    assert call.hears("I found Bill Ward. Is that right?")


def test_a_department_alone_is_its_own_listing(call):
    call.says(places={"Radiology": 0.999})
    assert call.is_put_through_to("3001")


def test_a_department_without_a_listing_narrows_the_search(call):
    call.says(places={"Finance": 0.99})
    assert call.hears("Who would you like?")
    call.spells({"Smith, John": 0.99})
    assert call.state.listing.number == "2010"


def test_a_given_name_alone_is_always_confirmed(call):
    call.says({", Anna": 0.999})
    assert call.hears("Anna Meyer. Is that right?")


def test_a_given_name_that_answers_the_question_for_the_surname_is_confirmed_too(call):
    call.says({"Lee, Kim": 0.1})
    assert call.hears("spell the last name")
    call.says({", Anna": 0.9999}, mode=Mode.SPELLED)
    assert call.hears("Anna Meyer. Is that right?")


def test_no_with_a_name_declines_and_corrects_in_one_turn(call):
    call.says({"Meyer": 0.55, "Maier": 0.4})
    call.says({"Meyer": 0.5, "Maier": 0.49}, NO)
    assert call.hears("Jon Maier")


def test_the_caller_can_object_while_we_name_the_listing(call):
    call.spells({"Meyer": 0.99, "Maier": 0.009})
    assert call.hears("Connecting you")
    call.says(NO)
    assert call.hears("Jon Maier")
    assert not call.dialled


@pytest.mark.parametrize("remark", [Command.GOODBYE, YES, {}, Command.GREETING])
def test_other_remarks_do_not_stop_the_transfer(call, remark):
    call.spells({"Meyer": 0.99})
    call.says(remark)
    assert call.dialled == ["2001"]


@pytest.mark.parametrize(("chance", "reply"), [(0.99, "I found Eva Schmidt."), (0.4, "I found Anna Meyer.")])
def test_another_name_stops_the_transfer(call, chance, reply):
    call.spells({"Meyer": 0.99})
    call.says({"Schmidt, Eva": chance})
    assert call.hears(f"{reply} Is that right?") and not call.dialled


def test_silence_is_no_yes(call):
    call.says({"Schmidt": 0.9})
    call.waits()
    assert call.hears("Is that right? Say yes or press 1.")
    call.waits()
    call.waits()
    assert call.dialled == ["100"]


def test_a_faint_yes_does_not_confirm_a_weak_guess(call):
    call.says({"Schmidt": 0.52})
    call.says(YES, chance=0.55)
    assert call.hears("Say yes or press 1.")


def test_a_faint_no_declines_no_one(call):
    call.says({"Schmidt": 0.8})
    call.says(NO, chance=0.55)
    assert call.hears("Eva Schmidt")


@pytest.mark.parametrize("doubted", [True, False])
def test_a_questioning_yes_counts_for_less_if_switched_on(dial, doubted):
    call = dial(doubt_questioning_yes=doubted)
    call.says({"Schmidt": 0.6})
    call.says(YES, question=0.9)
    assert call.hears("Is that right?" if doubted else "Connecting you")


@pytest.mark.parametrize("repeated", [True, False])
def test_a_name_echoed_as_a_question_is_spelled_if_switched_on(dial, repeated):
    call = dial(repeat_on_question=repeated)
    call.says({"Schmidt": 0.6})
    call.says({"Schmidt": 0.9}, question=0.9)
    assert call.hears("S, C, H, M, I, D, T") == repeated


def test_an_unlisted_name_is_asked_for_in_every_way_and_then_handed_over(call):
    call.says({})
    assert call.hears("Please spell")
    call.spells({})
    assert call.hears("I couldn't find that name.") and call.hears("keypad")
    call.spells({})
    call.spells({})
    assert call.dialled == ["100"]


def test_a_spelling_after_an_unknown_name_is_confirmed_as_that_may_have_been_another_given_name(call):
    call.says({})
    call.spells({"Meyer": 0.99})
    assert call.hears("I found Anna Meyer. Is that right?")


def test_a_hidden_listing_is_unknown_to_the_recognizer_and_to_the_dialog(call):
    assert "Quill" not in {entry.surname for entry in call.directory.entries()}
    call.spells({"Quill": 0.999})
    call.presses("78455#")
    call.presses("4002#")
    assert not any("Quill" in words or "Rex" in words for words in call.transcript)
    assert "4002" not in call.dialled


def test_repeat_help_start_over_and_goodbye(call):
    call.spells({"Smith": 0.99})
    call.says(Command.REPEAT)
    assert call.transcript[-1] == "What is the first name?"
    call.says(Command.HELP)
    assert call.hears("keypad") and call.hears("press 0") and call.hears("first name?")
    call.says(Command.START_OVER)
    assert not len(call.state.ranking.rows)
    call.says(Command.GOODBYE)
    assert call.hung_up and call.state.result.outcome is Outcome.HANGUP


def test_an_unknown_department_is_passed_over(call):
    call.spells({"Smith, John": 0.99})
    call.says({})
    assert call.hears("Sorry, I didn't get that. I found John Smith. In Finance. Is that right?")


def test_a_yes_that_was_misheard_as_a_name_transfers_no_one(call):
    call.spells({"Meyer": 0.6})
    call.says({"Yu": 0.999}, NO)
    assert call.hears("Wei Yu. Is that right?")


def test_a_name_that_may_have_come_from_the_room_is_confirmed(dial):
    faint, unsure = dial(), dial()
    faint.spells({"Meyer": 0.999}, doubt=0.2)
    faint.says(YES, doubt=0.2)
    assert faint.transcript[1] == "I found Anna Meyer. Is that right?" and faint.is_put_through_to("2001")
    unsure.spells({"Meyer": 0.999}, doubt=0.6)
    assert unsure.hears("use the keypad. I found Anna Meyer. Is that right?")
    unsure.says(YES, doubt=0.6)
    assert unsure.hears("press 1")
    unsure.presses("1#")
    assert unsure.is_put_through_to("2001")


@pytest.mark.parametrize("command", [Command.OPERATOR, Command.GOODBYE, None])
def test_what_may_be_the_room_is_no_order_and_no_failure(dial, command):
    call = dial(max_failures=1)
    call.says(command, doubt=0.6) if command else call.says_a_sentence(doubt=0.6)
    assert call.hears("I can hear other voices.") and not call.dialled and not call.hung_up


def test_a_caller_who_is_never_told_from_the_room_gets_the_operator(call):
    for _ in range(4):
        call.says({}, doubt=0.6)
    assert call.dialled == ["100"]


def test_a_silence_among_other_voices_says_so(call):
    call.happens(Silence(voices=True))
    assert call.hears("I can hear other voices.")


def test_a_no_stands_though_the_extension_after_it_is_unknown(call):
    call.says({"Meyer": 0.7})
    call.says(NO, numbers={"7777": 0.99})
    assert call.hears("I don't have that extension. Who would you like?")
