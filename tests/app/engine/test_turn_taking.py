from namedial.app.engine.turn_taking import (
    LATE,
    OBJECTION,
    Prompted,
    Replied,
    Tick,
    TurnCommand,
    TurnEnded,
    Turns,
    step,
)
from namedial.dialog.events import Dial, HangUp, Listen
from namedial.recognizer.hearing import Expect
from namedial.telephony.line import Digit, Held, Played

ASK = Listen(Expect.NAME, patience=5)
QUESTION = (0, Prompted(3, ASK))


def last_commands(*timeline, barge_in=True):
    """What the last of the events, each with its time, brings about."""
    turns = Turns(barge_in)
    for now, event in timeline:
        turns, commands = step(turns, event, now)
    return commands


def test_speech_stops_a_question_but_a_click_does_not():
    assert last_commands(QUESTION, (1, Tick(speech=0.3))) == [TurnCommand.STOP_PROMPT]
    assert last_commands(QUESTION, (1, Tick(speech=0.1))) == []


def test_speech_does_not_stop_what_is_no_question_or_must_be_heard_whole():
    speech = (1, Tick(speech=0.3))
    assert last_commands(QUESTION, speech, barge_in=False) == []
    assert last_commands((0, Prompted(3, ASK, whole=True)), speech) == []
    assert last_commands((0, Prompted(3, Listen(Expect.YES_NO, 1, asks=False))), speech) == []


def test_a_key_stops_any_prompt_that_is_followed_by_listening_and_its_tone_is_not_heard():
    turns, _ = step(Turns(barge_in=False), Prompted(3, ASK), 0)
    turns, commands = step(turns, Digit("1"), 1)
    assert commands == [TurnCommand.STOP_PROMPT, TurnCommand.KEY]
    assert not turns.hears(1.1) and turns.hears(1.3)
    assert last_commands((0, Prompted(3, Dial("2001"))), (1, Digit("1"))) == []


def test_the_deadline_runs_from_the_end_of_the_prompt_and_speech_puts_it_off():
    asked = (QUESTION, (3, Played()), (3, Tick()))
    assert last_commands(*asked, (7.9, Tick())) == []
    assert last_commands(*asked, (8, Tick())) == [TurnCommand.SILENCE]
    assert last_commands(*asked, (20, Tick(speech=1))) == []


def test_talk_holds_up_a_transfer_only_so_long():
    naming = ((0, Prompted(0, Listen(Expect.YES_NO, 1, asks=False))), (0, Tick()))
    assert last_commands(*naming, (OBJECTION, Tick(speech=4))) == []
    assert last_commands(*naming, (1 + OBJECTION, Tick(speech=5))) == [TurnCommand.END_TURN]


def test_we_dial_and_hang_up_once_and_only_after_the_prompt():
    for then, command in ((Dial("2001"), TurnCommand.DIAL), (HangUp(), TurnCommand.HANG_UP)):
        said = (0, Prompted(3, then))
        assert last_commands(said, (1, Played()), (1, Tick())) == []  # the end of an earlier sound
        assert last_commands(said, (3, Played()), (3, Tick())) == [command]
        assert last_commands(said, (3, Played()), (3, Tick()), (4, Tick())) == []
        assert last_commands(said, (3 + LATE, Tick())) == [command]  # the line never said so


def test_hold_stops_the_prompt_and_the_clock_and_the_prompt_is_repeated_after_it():
    held = (QUESTION, (1, Held(True)))
    assert last_commands(*held) == [TurnCommand.STOP_PROMPT]
    assert last_commands(*held, (2, Tick()), (99, Tick())) == []
    assert last_commands(*held, (99, Held(False))) == [TurnCommand.REPEAT]
    assert last_commands(QUESTION, (1, Held(False))) == []


def test_a_reply_can_be_taken_back_only_if_it_was_to_speech_that_goes_on_at_once():
    def then(to_speech, speech_start):
        return last_commands((10, Replied(to_speech)), (10, Prompted(3, ASK)), (14, TurnEnded(speech_start)))

    assert then(True, 10.5) == [TurnCommand.MORE_SPEECH]
    assert then(True, 12.0) == then(False, 10.5) == [TurnCommand.SPEECH]


def test_noise_is_no_turn():
    cough = TurnEnded(1, noise=True)
    assert last_commands(QUESTION, (2, cough)) == [TurnCommand.LISTEN_ANEW]
    assert last_commands(QUESTION, (1, Tick(speech=0.3)), (2, cough)) == [TurnCommand.REPEAT_WHOLE]
    assert last_commands(QUESTION, (3, Played()), (3, Tick()), (9, cough)) == [TurnCommand.SILENCE]
