import numpy as np
import pytest

from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import (
    Command,
    Entry,
    Expect,
    Guess,
    Hearing,
    Mode,
    Progress,
    Stage,
    Transcript,
    Word,
)
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.prosody.endpointer import Endpointer, EndpointRules, TurnSoFar
from namedial.recognizer.prosody.wholeness import wholeness

CHUNK = RATE // 50
LOOK_AHEAD = 0.2
FALL, RISE = (150, 120, 90), (135, 145, 175)


def wait_after(speech, stage, expect=Expect.NAME, *, endpointer=None, longest_pause=0.1, then=()):
    """Seconds of silence after which the turn ends, with a search that stays at one stage."""
    endpointer = endpointer or Endpointer()
    endpointer.begin(expect)
    end = len(speech) / RATE
    samples = np.concatenate([speech, *then, np.zeros(5 * RATE, np.float32)])
    for start in range(0, len(samples), CHUNK):
        now = (start + CHUNK) / RATE
        progress = Progress(stage, now - LOOK_AHEAD, 0.0, min(end, now - LOOK_AHEAD), longest_pause)
        if endpointer.feed(samples[start : start + CHUNK], progress):
            return now - end
    return None


def test_a_complete_name_ends_the_turn_at_once(voice):
    assert wait_after(voice.phrase(*FALL), Stage.COMPLETE) < 0.4


def test_a_yes_of_200_ms_ends_the_turn_quickly(voice):
    assert wait_after(voice.vowel(140, 110, seconds=0.2), Stage.COMMAND, Expect.YES_NO) < 0.6


@pytest.mark.parametrize("melody", [FALL, RISE])
def test_two_seconds_between_letters_are_fine(voice, melody):
    assert wait_after(voice.phrase(*melody), Stage.SPELLING) > 2.2


def test_lee_waits_for_leeds(voice):
    lee, leeds = (wait_after(voice.phrase(*RISE), stage) for stage in (Stage.EXTENSIBLE, Stage.COMPLETE))
    assert lee > max(1.0, 2 * leeds)


def test_a_name_in_the_first_letters_does_not_cut_off_a_slow_speller(voice):
    assert wait_after(voice.vowel(140, 110, seconds=0.6), Stage.EXTENSIBLE, longest_pause=0.0) > 2.2


def test_a_final_fall_ends_the_turn_sooner_than_a_rise(voice):
    fall, rise = (wait_after(voice.phrase(*melody), Stage.EXTENSIBLE) for melody in (FALL, RISE))
    assert fall < rise - 0.2


def test_a_slow_caller_is_given_time_in_later_turns_until_they_speed_up(voice):
    endpointer = Endpointer()
    waits = [
        wait_after(voice.phrase(*FALL), Stage.EXTENSIBLE, endpointer=endpointer, longest_pause=pause)
        for pause in (2.0, 0.0, 0.1, 0.1, 0.1)
    ]
    assert min(waits[:2]) > 2.2
    assert waits[-1] == wait_after(voice.phrase(*FALL), Stage.EXTENSIBLE) < 1.2


def test_a_sound_that_the_search_has_not_reached_holds_the_turn_open(voice):
    speech = voice.phrase(*FALL)
    usual = wait_after(speech, Stage.SPOKEN)
    assert wait_after(speech, Stage.SPOKEN, then=[voice.pause(usual - 0.1), voice.whisper()]) > usual + 0.15


def test_silence_alone_is_left_to_the_dialog_but_endless_sound_is_ended():
    assert not EndpointRules().is_over(TurnSoFar(60.0, Progress(searched=59.8)), Expect.NAME)
    assert EndpointRules().is_over(TurnSoFar(31.0, Progress(Stage.UNFINISHED, 30.8, 0.5, 30.8)), Expect.NAME)


def test_the_result_so_far_shortens_or_lengthens_the_wait():
    def wait(stage, hearing, expect=Expect.NAME):
        whole = wholeness(hearing, expect, open_words={"to"})
        return EndpointRules().wait(TurnSoFar(2.0, Progress(stage, 2.0, 0.0, 1.5), wholeness=whole), expect)

    def name(given, probability, mode=Mode.SPOKEN):
        return Hearing((Guess("Lee", given, 5.0, probability, mode),))

    def words(text):
        return Hearing(transcript=Transcript(tuple(Word(word, 0, 1) for word in text.split())))

    full, likely, unsure = (wait(Stage.SPOKEN, name("Kim", chance)) for chance in (0.95, 0.6, 0.2))
    assert full < 0.5 < likely < 0.7 < unsure
    assert wait(Stage.SPELLING, name("Kim", 0.95)) == full
    assert wait(Stage.SPELLING, name("", 0.95)) > 2 and wait(Stage.SPELLING, name("Kim", 1, Mode.SPELLED)) > 2
    yes = Hearing(no_name=1.0, commands={Command.YES: 1.0})
    assert wait(Stage.COMMAND, yes, Expect.YES_NO) < 0.5 < 1.2 < wait(Stage.COMMAND, yes)
    assert wait(Stage.SPOKEN, words("I V A R S O N")) == unsure
    assert unsure < wait(Stage.SPOKEN, words("I have a toothache")) < wait(Stage.SPOKEN, words("I need to"))


@pytest.mark.parametrize(
    ("mode", "letters", "longer_name", "pause", "least", "most"),
    [
        (Mode.SPELLED, "lie", False, 0.1, 0.5, 1.1),
        (Mode.BOTH, "lie", True, 0.1, 0.4, 0.6),
        (Mode.SPELLED, "lee", True, 0.1, 2.2, 3.5),
        (Mode.BOTH, "le", False, 0.1, 2.2, 3.5),
        (Mode.BOTH, "lee", False, 2.0, 2.2, 3.5),
    ],
    ids=["misheard", "said too", "may go on", "a letter short", "slow"],
)
def test_a_spelling_that_the_search_lost_is_over_if_the_result_has_all_its_letters(
    mode, letters, longer_name, pause, least, most
):
    hearing = Hearing((Guess("Lee", "", 5.0, 0.7, mode),), letters=letters)
    whole = wholeness(hearing, Expect.NAME, begins_another=lambda surname: longer_name)
    moment = TurnSoFar(2.0, Progress(Stage.SPELLING, 2.0, 0.0, 1.5, pause), wholeness=whole)
    assert least <= EndpointRules().wait(moment, Expect.NAME) <= most


def test_only_the_present_turn_counts_as_a_question(voice):
    endpointer = Endpointer()
    wait_after(voice.phrase(120, 150, 230), Stage.COMPLETE, endpointer=endpointer)
    assert endpointer.question() > 0.8
    wait_after(voice.phrase(*FALL), Stage.COMPLETE, endpointer=endpointer)
    assert endpointer.question() < 0.1


def test_real_spellers_are_heard_out_and_answered_quickly(shared):
    recordings = read_manifest(shared / "speech/dev/spelled.jsonl")[::3]
    recognizer = Recognizer(Vocabulary.build(Contents([Entry(each.name) for each in recordings])))
    delays = []
    for recording in recordings:
        samples = np.concatenate([recording.samples(), np.zeros(RATE, np.float32)])
        turn, endpointer, ends = recognizer.listen(), Endpointer(), []
        for chunk in np.array_split(samples, len(samples) // 800):
            if endpointer.feed(chunk, turn.feed(chunk)):
                ends.append(endpointer.moment.now)
        delays.append(min(ends, default=np.inf) - endpointer.moment.progress.speech_end)
    assert sum(delay < 0 for delay in delays) <= 1
    assert np.median(delays) < 0.5
