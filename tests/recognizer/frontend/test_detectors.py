import numpy as np
import pytest
from scipy.signal import sawtooth

from namedial.recognizer.acoustic.modalities import Modalities, Tracker
from namedial.recognizer.alignment.scores import PhoneScorer
from namedial.recognizer.alignment.segmentation import segment
from namedial.recognizer.audio import RATE
from namedial.recognizer.frontend import detectors
from namedial.recognizer.frontend.spectrum import PowerSpectrum
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.language_pack import load_model


def babble(pitch=120, rate=4, noise=1e-3):
    time = np.arange(4 * RATE) / RATE
    voice = 0.1 * sawtooth(2 * np.pi * pitch * time) * np.sin(np.pi * rate * time) ** 2 * (time > 0.5)
    return (voice + np.random.default_rng(0).normal(0, noise, len(time))).astype(np.float32)


def estimate(detector, samples):
    return detector(samples, PowerSpectrum()(samples))[-1]


@pytest.mark.parametrize("pitch", [110, 220])
def test_pitch_is_the_voices(pitch):
    assert estimate(detectors.Pitch(), babble(pitch=pitch)) == pytest.approx(pitch, rel=0.05)


@pytest.mark.parametrize("rate", [3, 6])
def test_mrate_counts_syllables(rate):
    assert estimate(detectors.Rate(), babble(rate=rate)) == pytest.approx(rate, abs=1)


def test_mrate_follows_the_pace_of_real_speech(shared):
    model = load_model("en")
    scorer, vowels = PhoneScorer(model.acoustic, model.folder), model.language.classes["vowel"]
    pairs = []
    for row in read_manifest(shared / "speech/dev/sentences.jsonl")[::3]:
        samples = row.samples()
        phones = [phone for phone in segment(samples, row.text, scorer).phones if phone.label]
        rate = sum(phone.label in vowels for phone in phones) / sum(end - start for start, end, _ in phones)
        pairs.append((rate, estimate(detectors.Rate(), samples)))
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.2


def test_ten_times_the_noise_is_twenty_decibels_less():
    quiet, loud = (estimate(detectors.Noise(), babble(noise=noise)) for noise in (5e-4, 5e-3))
    assert quiet - loud == pytest.approx(20, abs=1)


def test_digital_silence_does_not_make_a_noisy_line_clean():
    noisy = babble(noise=0.01)
    padded = np.pad(noisy, (RATE, 0))
    assert estimate(detectors.Noise(), padded) == pytest.approx(estimate(detectors.Noise(), noisy), abs=1.5)


def test_audio_in_chunks_gives_the_same_levels():
    regions = np.float32([[[0] * 26, [0.01] * 26], [[0] * 26, [0.003] * 26]])
    modalities, audio = Modalities(("gender", "rate", "noise", "region"), regions), babble(220, 6)
    stream, frames = Tracker(modalities), np.arange(190)
    for chunk in np.split(audio, [0, 5, 90, 1000, 1001, 20_000]):
        stream.feed(chunk)
    whole = Tracker(modalities).feed(audio).combinations(frames)
    assert np.array_equal(stream.combinations(frames), whole)
    assert np.unravel_index(whole[-1], modalities.levels)[:3] == (1, 2, 2)
