import numpy as np
import pytest

from namedial.recognizer.prosody import fujisaki
from namedial.recognizer.prosody.contour import decompose, interpolate, semitones

SECONDS = np.arange(300) / 100


def test_gaps_are_bridged_and_the_ends_held():
    assert interpolate(np.array([np.nan, 1, np.nan, 3, np.nan])).tolist() == [1, 1, 2, 3, 3]


def test_a_brief_jump_of_an_octave_is_not_trusted():
    tones = semitones(np.array([100.0] * 9 + [200.0] * 2 + [100.0] * 9), np.zeros(20))
    assert np.flatnonzero(np.isnan(tones)).tolist() == [9, 10]


@pytest.mark.parametrize(("hertz", "band"), [(0.4, 0), (2, 1), (5, 2)])
def test_the_filter_bank_sorts_movements_by_speed_and_keeps_them_in_step(hertz, band):
    movement = np.sin(2 * np.pi * hertz * SECONDS)
    bands = decompose(movement)[:, 50:250]
    assert bands.std(axis=1).argmax() == band
    assert np.corrcoef(bands[band], movement[50:250])[0, 1] > 0.99


def test_fujisaki_commands_are_recovered_from_their_contour():
    def step(onset):
        time = 20 * np.maximum(SECONDS - onset, 0)
        return 1 - (1 + time) * np.exp(-time)

    phrase = (1 + 3 * SECONDS) * np.exp(-3 * SECONDS)
    tones = -2 + 3 * phrase + 6 * (step(0.8) - step(1.1)) + 4 * (step(2.0) - step(2.2))
    tones[140:160] = np.nan
    model = fujisaki.fit(tones)
    assert [accent[:2] for accent in model.accents] == [(80, 110), (200, 220)]
    assert [model.base, model.phrase, *(a.amplitude for a in model.accents)] == pytest.approx([-2, 3, 6, 4])


@pytest.mark.parametrize("frames", [1, 4, 300])
def test_a_level_voice_needs_no_accent_command(frames):
    assert fujisaki.fit(np.ones(frames)).accents == []
