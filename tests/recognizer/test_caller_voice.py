import numpy as np
import pytest

from namedial.recognizer.audio import RATE
from namedial.recognizer.caller_voice import FAINT, STEP, UNSURE, CallerVoice, callers_part
from namedial.recognizer.channel import level

NOISE = -72


def talk(seconds, decibels):
    """Four syllables a second, with this peak level."""
    time = np.arange(round(seconds * RATE)) / RATE
    syllables = np.sin(2 * np.pi * 300 * time) * np.sin(4 * np.pi * time) ** 2
    return syllables * 10 ** (decibels / 20) * np.sqrt(2)


def quiet(seconds):
    return np.zeros(round(seconds * RATE))


def on_a_line(*parts):
    samples = np.concatenate(parts)
    return (samples + np.random.default_rng(0).normal(0, 10 ** (NOISE / 20), len(samples))).astype(np.float32)


def decibels(samples):
    return 20 * np.log10(level(samples))


def hear(voice, *parts, prompting=False):
    samples = on_a_line(*parts)
    for block in samples[: len(samples) // (2 * STEP) * 2 * STEP].reshape(-1, 2 * STEP):
        voice.feed(block, prompting)
    return voice


@pytest.fixture
def among_voices():
    """After a greeting through which other people talked."""
    return hear(CallerVoice(), quiet(0.5), talk(6, -40), prompting=True)


def test_the_noise_of_a_line_is_no_ones_and_is_not_kept():
    voice = hear(CallerVoice(), quiet(20))
    assert voice.claim is None and not voice.hears_voices and len(voice) < RATE


def test_a_near_voice_is_the_callers_even_over_the_greeting():
    voice = hear(CallerVoice(), quiet(1), talk(0.5, -18), prompting=True)
    assert voice.claim and voice.doubt == 0


@pytest.mark.parametrize(("start", "doubt"), [(0, UNSURE), (1, 0)])
def test_a_soft_voice_that_was_there_when_we_answered_is_doubted(start, doubt):
    assert hear(CallerVoice(), quiet(start), talk(1, -25.5), prompting=True).doubt == doubt


def test_a_soft_voice_is_doubted_from_its_first_moment_while_we_speak():
    assert hear(CallerVoice(), quiet(1), talk(0.25, -31), prompting=True).doubt == UNSURE


def test_a_faint_voice_is_doubted_more_over_a_prompt_than_in_its_turn():
    over = hear(CallerVoice(), quiet(1), talk(1, -48), prompting=True)
    after = hear(hear(CallerVoice(), quiet(2), prompting=True), quiet(0.5), talk(1, -48))
    assert (over.doubt, after.doubt) == (UNSURE, FAINT)


def test_a_faint_caller_is_made_louder_and_no_longer_doubted_once_understood():
    voice = hear(CallerVoice(), quiet(1), talk(1, -48), quiet(0.5))
    assert decibels(voice.samples(0, voice.claim.lift)) > decibels(voice.samples()) + 20
    voice.end_turn(was_caller=True)
    assert hear(voice, quiet(2), talk(0.5, -50)).claim and voice.doubt == 0


def test_a_voice_that_talks_on_through_the_greeting_is_the_rooms(among_voices):
    assert among_voices.hears_voices and hear(among_voices, talk(10, -39)).claim is None


def test_a_nearer_voice_is_heard_without_the_room_around_it(among_voices):
    voice = hear(among_voices, talk(1, -18), talk(2, -40))
    assert voice.doubt == 0 and voice.claim.pause * STEP / RATE > 1.8
    assert decibels(voice.samples()[-RATE:]) < -60 and decibels(voice.samples()) > -30


def test_a_word_of_the_rooms_that_is_louder_than_the_rest_is_not_the_callers(among_voices):
    voice = hear(among_voices, talk(1, -18), talk(1, -40), talk(0.25, -33), talk(0.25, -40))
    assert voice.claim.pause * STEP / RATE > 1.3


def test_a_voice_that_is_little_above_the_rooms_is_doubted(among_voices):
    assert hear(among_voices, talk(1, -32)).doubt == UNSURE


def test_a_nearer_voice_takes_the_place_of_one_that_came_first():
    voice = hear(CallerVoice(), quiet(0.5), talk(2, -40), talk(1, -18))
    assert voice.start > 1.5 * RATE and voice.doubt == 0


def test_after_the_callers_turn_a_far_fainter_voice_is_not_theirs_until_they_fail_to_answer():
    voice = hear(CallerVoice(), quiet(1), talk(1, -18), quiet(0.5))
    voice.end_turn(was_caller=True)
    assert hear(voice, quiet(1), talk(0.5, -46), quiet(9)).claim is None
    voice.forget_caller()
    assert hear(voice, talk(0.5, -46)).claim


@pytest.mark.parametrize(
    ("softer", "pitch", "doubt"), [(9, 200, UNSURE), (9, 70, UNSURE), (9, 130, 0), (9, None, 0), (3, 200, 0)]
)
def test_after_the_callers_turn_a_softer_voice_at_another_pitch_is_doubted(softer, pitch, doubt):
    voice = hear(CallerVoice(), quiet(1), talk(1, -18), quiet(0.6))
    voice.pitch = 110
    voice.end_turn(was_caller=True)
    hear(voice, quiet(1), talk(0.5, -18 - softer), prompting=True)
    voice.pitch = pitch
    assert voice.doubt == doubt


def test_a_word_of_80_ms_is_the_callers():
    word = np.sin(np.arange(2 * STEP)) * 0.2
    assert hear(CallerVoice(), quiet(1), word, quiet(0.5)).claim.level > -28


def test_a_click_does_not_drown_a_faint_caller():
    click = np.concatenate([[0.9, -0.9] * 20, quiet(1)])
    voice = hear(CallerVoice(), quiet(1), click, talk(1, -48))
    assert voice.claim.level == pytest.approx(-48, abs=2)


def test_a_recording_keeps_its_times_and_its_caller_and_loses_the_room():
    recording = on_a_line(talk(1.5, -38), talk(1, -18), talk(1.5, -38))
    (part, room_level), said = callers_part(recording), slice(12_000, 20_000)
    assert -40 < room_level < -30
    assert len(part) == len(recording) and np.array_equal(part[said], recording[said])
    assert max(decibels(part[:RATE]), decibels(part[-RATE:])) < decibels(recording[:RATE]) - 12


@pytest.mark.parametrize("parts", [(), (quiet(0.05),), (quiet(2),), (quiet(1), talk(1, -18), quiet(1))])
def test_a_recording_with_no_other_voice_is_left_as_it_is(parts):
    recording = on_a_line(quiet(0), *parts)
    part, room_level = callers_part(recording)
    assert np.array_equal(part, recording) and room_level is None


def test_in_noise_the_callers_faintest_sounds_may_be_the_rooms_but_nothing_is_muted():
    speech = on_a_line(quiet(0.5), talk(1, -18), quiet(0.5))
    recording = speech + np.random.default_rng(1).normal(0, 0.01, len(speech)).astype(np.float32)
    part, room_level = callers_part(recording)
    assert np.array_equal(part, recording) and -40 < room_level < -28


@pytest.mark.parametrize(("afterwards", "is_kept"), [(quiet(1), True), (talk(1, -38), False)])
def test_a_soft_start_is_the_callers_own_unless_others_are_heard_too(afterwards, is_kept):
    samples = on_a_line(quiet(0.5), talk(1.5, -31), quiet(0.5), talk(2, -18), quiet(0.5), afterwards)
    kept, _ = callers_part(samples)
    assert (decibels(kept[: 2 * RATE]) > -50) == is_kept


def test_soft_speech_on_both_sides_of_a_name_is_the_rooms_though_a_word_of_it_is_almost_as_loud():
    room = (talk(0.7, -36), talk(0.2, -31), quiet(0.4))
    recording = on_a_line(*room, talk(1, -18), *room[::-1])
    kept, _ = callers_part(recording)
    assert max(decibels(kept[:RATE]), decibels(kept[-RATE:])) < decibels(recording[:RATE]) - 12
