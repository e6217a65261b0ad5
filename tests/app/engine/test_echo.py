import numpy as np
import pytest

from namedial.app.engine.echo import EchoGuard
from namedial.recognizer import channel
from namedial.recognizer.manifest import read_manifest
from namedial.telephony.voice.espeak import espeak
from namedial.telephony.voice.speaker import Voice

BLOCK = 960


@pytest.fixture(scope="module")
def prompt():
    espeak.cache_clear()  # its waveform depends on all that it has said before
    words = Voice.load("en", "espeak").say("Directory assistance. Say or spell the name that you want.")
    return placed(words, 0, 6 * 8000)


def placed(samples, start, length):
    return np.pad(samples, (start, length))[:length].astype(np.float32)


def cleaned(heard, played):
    guard = EchoGuard()
    blocks = zip(heard.reshape(-1, BLOCK), played.reshape(-1, BLOCK), strict=True)
    return np.concatenate([guard.clean(*pair) for pair in blocks])


def seconds_left(echo, played):
    """Of the echo, within 20 dB of its level. It takes 0.2 s of speech to stop a prompt."""
    return (cleaned(echo, played).reshape(-1, 160).std(axis=1) > 0.1 * echo.std()).sum() * 0.02


@pytest.mark.parametrize(("delay", "gain"), [(0, 1.0), (333, 0.5), (2400, 0.05), (7200, 0.3)])
def test_an_echo_through_a_handset_and_g711_is_removed(prompt, delay, gain):
    echo = channel.convolve(prompt, channel.random_handset(np.random.default_rng(delay)))
    echo = placed(channel.mu_law(gain * echo * prompt.std() / echo.std()), delay, len(prompt))
    assert seconds_left(echo, prompt) < 0.2


def test_an_echo_is_followed_when_its_delay_changes(prompt):
    echo = 0.3 * np.concatenate([placed(prompt, 800, len(prompt)), placed(prompt, 1280, len(prompt))])
    assert seconds_left(echo, np.tile(prompt, 2)) < 2 * 0.2


def test_real_speech_over_a_prompt_with_no_echo_is_untouched(prompt, shared):
    for recording in read_manifest(shared / "speech/dev/both.jsonl")[:12]:
        speech = placed(recording.samples(), 2000, len(prompt))
        assert np.array_equal(cleaned(speech, prompt), speech)


@pytest.mark.parametrize("stall", [0.1, 0.15, 0.2])
@pytest.mark.parametrize("start", [1.5, 2.2, 3.1])
def test_a_stall_in_the_callers_packets_lets_no_echo_through(prompt, stall, start):
    """As pjsua2's jitter buffer does, it then catches up by dropping 10 ms several times a second."""
    played = np.tile(prompt, 2)
    echo = placed(channel.mu_law(0.3 * played), 1200, len(played))
    before, after = np.split(echo, [round(start * 8000)])
    dropped = np.add.outer(np.arange(1, round(stall * 100) + 1) * 1840, np.arange(80)).ravel()
    heard = np.concatenate([before, np.zeros(len(dropped), np.float32), np.delete(after, dropped)])
    assert seconds_left(heard, played) < 0.2


def test_a_caller_is_heard_while_the_delay_moves(prompt):
    played = np.tile(prompt, 2)
    echo = 0.1 * np.concatenate([placed(prompt, 800, len(prompt)), placed(prompt, 2000, len(prompt))])
    speech = placed(Voice.load("de", "espeak").say("Anna Meyer"), len(prompt) + 8000, len(played))
    assert np.sum(cleaned(echo + speech, played) * speech) > 0.9 * np.sum(speech**2)
