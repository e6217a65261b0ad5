import numpy as np
import parselmouth
import pytest
from scipy.signal import butter, sosfilt

from namedial.recognizer.audio import RATE
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.prosody.energy import FRICATIVE, NASAL, SONORANT
from namedial.recognizer.prosody.track import FRAME, Track


def by_telephone(samples):
    return sosfilt(butter(6, (300, 3400), "bandpass", fs=RATE, output="sos"), samples).astype(np.float32)


@pytest.mark.parametrize("hertz", [70, 110, 220, 480])
def test_pitch_is_found_without_its_fundamental(voice, hertz):
    track = Track.of(by_telephone(voice.vowel(hertz, seconds=0.5)))
    assert track.pitch[8:42] == pytest.approx(hertz, rel=0.02)


def test_pitch_and_voicing_agree_with_praat_on_real_speech(shared):
    pairs = []
    for recording in read_manifest(shared / "speech/dev/sentences.jsonl")[::12]:
        samples = recording.samples()
        praat = parselmouth.Sound(samples.astype(float), RATE).to_pitch_ac(FRAME, 60, pitch_ceiling=570)
        pitch = Track.of(by_telephone(samples)).pitch
        pairs.append((pitch[(praat.xs() / FRAME).astype(int)], praat.selected_array["frequency"]))
    ours, theirs = np.hstack(pairs)
    both = (ours > 0) & (theirs > 0)
    assert np.mean((ours > 0) == (theirs > 0)) > 0.9
    assert np.mean(np.abs(ours[both] / theirs[both] - 1) > 0.2) < 0.03


def test_noise_has_no_pitch_and_no_syllables():
    track = Track.of(np.random.default_rng(0).normal(0, 0.1, 2 * RATE).astype(np.float32))
    assert np.mean(track.pitch > 0) < 0.03
    assert not track.nuclei


@pytest.mark.parametrize(
    ("hertz", "loud", "quiet"),
    [(400, NASAL, FRICATIVE), (1200, SONORANT, NASAL), (2900, FRICATIVE, SONORANT)],
)
def test_a_tone_shows_in_its_band(hertz, loud, quiet):
    levels = Track.of(np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE).astype(np.float32)).levels[:, 50]
    assert levels[loud] == pytest.approx(-3, abs=1)
    assert levels[quiet] < levels[loud] - 9


def test_each_syllable_has_one_nucleus_as_long_as_its_vowel_suggests(voice):
    short, long = Track.of(np.concatenate([voice.vowel(120, seconds=s) for s in (0.15, 0.4)])).nuclei
    assert (short.peak * FRAME, long.peak * FRAME) == pytest.approx((0.075, 0.35), abs=0.04)
    assert long.end - long.start > 2 * (short.end - short.start)


def test_what_a_track_has_shown_never_changes(voice):
    samples = np.tile(voice.phrase(130, 90), 14)
    whole, growing = Track.of(samples), Track()
    for chunk in np.array_split(samples, 97):
        growing.feed(chunk)
        assert growing.pitch == pytest.approx(whole.pitch[: len(growing)])
        assert growing.nuclei == whole.nuclei[: len(growing.nuclei)]
    assert len(samples) / RATE - len(growing) * FRAME == pytest.approx(0.17, abs=FRAME)
