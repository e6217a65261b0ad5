import io

import numpy as np
import pytest
import soundfile

from namedial.app.engine.engine import BROKEN_AFTER
from namedial.app.engine.journal import Journal
from namedial.dialog.events import LONGEST_TURN
from namedial.telephony.dtmf import tones
from namedial.telephony.line import (
    Caller,
    Denied,
    Digit,
    Held,
    HungUp,
    KeysLost,
    Played,
    Transfer,
    TransferPending,
    Transferred,
)

AFTER_GREETING = 5.0


def decisions(journal):
    return [turn.decision for turn in journal.turns]


def test_a_name_is_put_through_and_the_call_is_written_down(engine, line):
    caller = line(AFTER_GREETING, "Meyer")
    record = engine().converse(caller).record()
    assert caller.dialled == ["2001"] and not caller.stops
    assert (record.call_id, record.outcome, record.number, record.listing_id) == (
        "recording",
        "transfer",
        "2001",
        1,
    )
    (turn,) = record.turns
    assert (turn.heard, turn.mode, turn.decision) == ("Meyer", "spelled", "connecting")
    assert turn.candidates[0].name == "Anna Meyer" and turn.prompt.startswith("Directory assistance.")
    assert 0 < turn.reply_delay < 0.7


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_speech_stops_the_greeting_and_is_not_lost(engine, line, start):
    caller = line(start, "Meyer")
    engine().converse(caller)
    assert caller.dialled == ["2001"]
    assert caller.stops[0] == pytest.approx(start + 0.25, abs=0.1)


def test_with_barge_in_off_speech_is_still_heard_during_a_prompt(engine, line):
    caller = line(1.0, "Meyer")
    engine(dialog={"barge_in": False}).converse(caller)
    assert caller.dialled == ["2001"] and caller.stops[0] > 1.4


def test_key_tones_stop_the_greeting_and_are_not_taken_for_speech(engine, line):
    caller = line(1.0, tones("63937#"))
    journal = engine().converse(caller)
    assert caller.dialled == ["2001"] and caller.stops[0] < 1.2
    assert [turn.heard for turn in journal.turns] == ["63937#"]


def test_speech_that_a_key_cuts_short_still_counts(engine, line):
    caller = line(1.0, "Meyer", 3.0, events=[(1.5, Digit("6"))])
    assert [turn.heard for turn in engine().converse(caller).turns] == ["Meyer", "6"]
    assert caller.dialled == ["2001"]


def test_our_own_echo_neither_interrupts_nor_answers(engine, line):
    caller = line(12.0, echo=0.7)
    journal = engine().converse(caller)
    assert not caller.stops
    assert [turn.reason for turn in journal.turns] == ["silence"]


def test_a_caller_is_heard_over_the_echo(engine, line):
    caller = line(2.0, "Meyer", echo=0.3)
    engine().converse(caller)
    assert caller.dialled == ["2001"] and 2.0 < caller.stops[0] < 2.5


def test_a_cough_is_no_turn_and_the_question_is_asked_again_to_its_end(engine, line):
    caller = line(1.0, "cough", 1.0, "cough", AFTER_GREETING, "Meyer")
    journal = engine().converse(caller)
    assert len(caller.stops) == 1 and decisions(journal) == ["connecting"]


def test_a_caller_whom_we_cut_off_is_heard_to_the_end(engine, line):
    caller = line(1.0, "Lee", 0.9, "ds")
    journal = engine().converse(caller)
    assert caller.dialled == ["2004"]
    assert [turn.heard for turn in journal.turns] == ["Leeds"]


def test_a_sentence_that_follows_a_name_after_a_pause_is_heard_with_it(engine, line):
    """As in "Anna Meyer ... she was admitted last night", which must not ring a namesake."""
    caller = line(1.0, "Meyer", 0.9, "sentence")
    assert decisions(engine().converse(caller))[0] != "connecting"
    assert "2001" not in caller.dialled


def test_a_last_letter_that_sounds_like_yes_confirms_nothing(engine, line):
    caller = line(AFTER_GREETING, "Richa", 0.8, "yes")
    assert engine().converse(caller).turns[0].heard == "Leeds"
    assert "2003" not in caller.dialled


def test_letters_that_mean_nothing_alone_are_joined_to_a_surer_name_before_them(engine, line):
    journal = engine().converse(line(AFTER_GREETING, "Richa", 0.8, "rd"))
    assert journal.turns[0].heard == "Leeds"


@pytest.mark.parametrize(("then", "rescored"), [((), [True]), ((0.55, "Meyer"), [False, True])])
def test_half_a_name_is_rescored_only_if_the_caller_does_not_go_on(engine, line, then, rescored):
    served = engine()
    served.converse(line(AFTER_GREETING, "Miller", *then))
    assert [turn.rescored for turn in served.attendants[""].inside.recognizer.turns] == rescored


def test_a_quick_yes_is_an_answer_and_not_more_of_the_name(engine, line):
    caller = line(1.0, "Schmidt?", 0.9, "yes")
    assert decisions(engine().converse(caller)) == ["confirm", "connecting"]
    assert caller.dialled == ["2002"]


def test_an_unanswered_confirmation_transfers_no_one(engine, line):
    caller = line(1.0, "Schmidt?")
    assert engine().converse(caller).record().outcome == "hangup"
    assert not caller.dialled


def test_a_silent_caller_reaches_the_operator(engine, line):
    caller = line(60.0)
    assert engine().converse(caller).record().outcome == "operator"
    assert caller.dialled == ["100"]


def test_endless_talk_does_not_hold_up_a_transfer(engine, line):
    caller = line(1.0, "Meyer", 1.4, *["cough"] * 70)
    assert engine().converse(caller).seconds < 12
    assert caller.dialled == ["2001"]


def test_a_late_played_from_an_earlier_prompt_does_not_cut_the_next_short(engine, line):
    prompt, stale = line(1.0, "Meyer"), line(1.0, "Meyer", events=[(2.1, Played())])
    assert engine().converse(prompt).seconds == engine().converse(stale).seconds


def test_hold_stops_the_clock_of_failures(engine, line):
    caller = line(45.0, "Meyer", events=[(1.0, Held(True)), (40.0, Held(False))])
    assert decisions(engine().converse(caller)) == ["connecting"]


def test_a_caller_who_leaves_before_we_dial_was_not_transferred(engine, line):
    caller = line(9.0, events=[(1.0, Digit("0")), (1.5, HungUp())])
    assert engine().converse(caller).record().outcome == "hangup"


def test_a_handover_that_nobody_takes_keeps_its_route_and_request(engine, line):
    caller = line(1.0, "Meyer", 6.0, "yes")
    caller.transfer = lambda _: caller.timed.append((0, Transferred(Transfer.NO_ANSWER)))
    record = engine().converse(caller).record()
    assert [each.number for each in record.transfers] == ["2001", "100"]
    assert (record.ending, record.route, record.request) == ("failed", "operator", "Anna Meyer")


def test_a_busy_line_is_reported_to_the_caller_and_each_try_is_written_down(engine, line):
    caller, results, requests = line(1.0, "Meyer", 6.0, "yes"), [Transfer.ANSWERED, Transfer.BUSY], []
    caller.transfer = lambda each: (
        requests.append(each) or caller.timed.append((0, Transferred(results.pop())))
    )
    record = engine().converse(caller).record()
    assert record.turns[1].details["reply"] == "That line is busy. Would you like the operator?"
    assert [(each.number, each.result) for each in record.transfers] == [
        ("2001", "busy"),
        ("100", "answered"),
    ]
    assert (record.outcome, record.cause, record.request) == ("operator", "transfer_failed", "Anna Meyer")
    assert [(each.cause, each.words) for each in requests] == [("", ""), ("transfer_failed", "Anna Meyer")]


def test_a_caller_who_hangs_up_while_it_rings_did_not_arrive(engine, line):
    caller = line(1.0, "Meyer", 30.0)
    caller.transfer = lambda _: caller.timed.append((0, HungUp()))
    record = engine().converse(caller).record()
    assert (record.transfers[-1].result, record.ending) == ("abandoned", "failed")


def rings(caller, when_cancelled=Transfer.CANCELLED):
    """The first target rings until that is stopped, and the next one answers."""
    answers = caller.transfer
    caller.transfer = lambda each: answers(each) if caller.dialled else caller.dialled.append(each.number)
    caller.cancel_transfer = lambda: caller.timed.insert(0, (0, Transferred(when_cancelled)))
    return caller


def tries(record):
    return [(each.number, each.result) for each in record.transfers]


@pytest.mark.parametrize("result", [Transfer.CANCELLED, Transfer.BUSY])
@pytest.mark.parametrize(
    ("order", "heard"), [(tones("0"), "0"), ("operator", "operator")], ids=["key", "word"]
)
def test_the_operator_can_be_asked_for_while_it_rings(engine, line, order, heard, result):
    record = engine().converse(rings(line(1.0, "Meyer", 6.0, order), result)).record()
    assert tries(record) == [("2001", result), ("100", "answered")]
    assert (record.ending, record.cause, record.request) == ("operator", "asked", "Anna Meyer")
    assert [(turn.heard, turn.decision) for turn in record.turns[1:]] == [(heard, "dial_operator")]


def test_a_target_that_answers_as_the_caller_presses_0_keeps_the_caller(engine, line):
    record = engine().converse(rings(line(1.0, "Meyer", 6.0, tones("0")), Transfer.ANSWERED)).record()
    assert (tries(record), record.ending, record.listing_id) == ([("2001", "answered")], "answered", 1)
    assert record.turns[-1].reason == "the caller pressed 0, but the transfer went through first"


def test_other_talk_keys_and_hold_leave_the_ringing_alone(engine, line):
    events = [(12, Held(True)), (13, Held(False)), (14, KeysLost()), (20, Transferred(Transfer.ANSWERED))]
    caller = rings(line(1.0, "Meyer", 6.0, "yes", 1.0, "Lee", 1.0, tones("5"), 12.0, events=events))
    record = engine().converse(caller).record()
    assert tries(record) == [("2001", "answered")] and len(record.turns) == 1


def test_an_operator_whom_the_pbx_denies_is_written_down_beside_the_blind_transfer(engine, line):
    caller = line(1.0, tones("0"))
    caller.transfer = lambda _: caller.timed.extend([(0, Denied()), (0, Transferred(Transfer.UNKNOWN))])
    record = engine().converse(caller).record()
    assert (tries(record), record.ending) == ([("100", "no_such_number"), ("100", "unknown")], "operator")


@pytest.mark.parametrize(("outside", "dialled"), [(False, ["2004"]), (True, [])])
def test_outside_callers_get_the_narrower_directory(engine, line, outside, dialled):
    caller = line(1.0, tones("53337#"))
    caller.caller = Caller("id", outside=outside)
    engine().converse(caller)
    assert caller.dialled == dialled


def test_audio_is_kept_only_if_switched_on(engine, line):
    assert not engine().converse(line(AFTER_GREETING, "Meyer")).audio
    wav = engine(calls={"keep_audio": True}).converse(line(AFTER_GREETING, "Meyer")).audio[0]
    samples, rate = soundfile.read(io.BytesIO(wav))
    assert 0.4 < len(samples) / rate < 2 and np.abs(samples).max() > 0.25


def test_a_fault_sends_the_caller_to_the_operator_and_several_mark_the_engine_broken(engine, line):
    def fault(*_):
        raise RuntimeError

    def serve(caller, watcher=None):
        return served.serve(caller, served.attendants[""], Journal(caller.caller, False), watcher)

    served = engine()
    for _ in range(BROKEN_AFTER):
        assert served.working()
        record = serve(caller := line(1.0), fault)
        assert (record.outcome, record.route, record.cause) == ("operator", "operator", "fault")
        assert caller.dialled == ["100"]
    assert not served.working()
    serve(line(1.0, "Meyer"))
    assert served.working()


def test_the_network_hears_no_silence_but_for_a_margin(engine, line, recognized):
    noise = np.random.default_rng(0).normal(0, 0.001, 8 * 8000)
    caller = line(noise[: 6 * 8000], "Meyer", noise)
    engine().converse(caller)
    assert caller.dialled == ["2001"] and 0.4 < sum(recognized) < 2.5


def test_the_reply_delay_is_by_the_wall_clock(engine, line):
    prompt, behind = line(AFTER_GREETING, "Meyer"), line(AFTER_GREETING, "Meyer", lag=4.0)
    delays = [engine().converse(caller).turns[0].reply_delay for caller in (prompt, behind)]
    assert delays[1] >= delays[0] + 3.99


def test_speech_that_never_stops_is_handed_over_and_heard_only_once(engine, line, recognized):
    caller = line(1.0, *["Lee", "Meyer"] * 200)
    record = engine().converse(caller).record()
    assert (record.outcome, record.route, record.cause) == ("operator", "operator", "endless_speech")
    assert record.seconds < 45 and sum(recognized) < 45


def test_rejoining_does_not_hear_everything_again_and_again(engine, line, recognized):
    caller = line(1.0, *["Meyer", 0.7] * 100)
    journal = engine().converse(caller)
    assert journal.seconds < 45 and sum(recognized) < 1.2 * journal.seconds + LONGEST_TURN


def test_a_caller_whom_the_pbx_has_taken_away_was_not_put_through(engine, line):
    caller = line(1.0, "Meyer", 30.0)
    gone = [(0, Transferred(Transfer.BUSY)), (12, Transferred(Transfer.CALLER_GONE)), (12, HungUp("gone"))]
    caller.transfer = lambda request: caller.dialled.append(request.number) or caller.timed.extend(gone)
    record = engine().converse(caller).record()
    assert (record.outcome, record.cause, record.listing_id) == ("hangup", "transfer_failed", None)
    assert record.turns[-1].details["transfer"] == "caller_gone" and caller.dialled == ["2001"]


def test_a_pending_transfer_is_not_silent(engine, line):
    caller, served = line(1.0, "Meyer", 30.0), engine()
    pending = [(14, TransferPending(8)), (20, Transferred(Transfer.ANSWERED))]
    caller.transfer = lambda _: caller.timed.extend(pending)
    assert served.converse(caller).record().outcome == "transfer"
    assert served.attendants[""].announcer.said[-1] == "Still trying. Please hold."


def test_keys_of_which_one_may_be_lost_are_confirmed(engine, line):
    caller = line(1.0, tones("2001#"), events=[(0.9, KeysLost())])
    assert decisions(engine().converse(caller))[0] == "confirm" and not caller.dialled


def test_an_announcement_follows_the_greeting(engine, line):
    served = engine()
    served.announcements = {"": "The east wing is closed.", "library": "Not for this attendant."}
    served.converse(line(1.0))
    assert served.attendants[""].announcer.said[:2] == ["Directory assistance.", "The east wing is closed."]


def test_the_second_language_is_offered_in_its_own_voice_and_chosen_by_its_key(engine, line):
    caller, served = line(1.0, tones("9"), 9.0, "Meyer"), engine(second_language={"language": "de"})
    record = served.converse(caller).record()
    english, german = served.attendants[""].announcer.said, served.attendants[""].second.announcer.said
    assert len(english) == 2 and german[0].endswith("drücken Sie die neun.")
    assert "verbinde" in record.turns[-1].details["reply"] and caller.dialled == ["2001"]


@pytest.mark.parametrize(("lag", "rescored"), [(None, True), (4.0, False)])
def test_an_engine_that_is_behind_does_without_the_rescorers(engine, line, lag, rescored):
    served = engine()
    served.converse(line(AFTER_GREETING, "Meyer", lag=lag))
    assert served.attendants[""].inside.recognizer.turns[-1].rescored is rescored
