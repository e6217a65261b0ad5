import numpy as np
import pytest
import soundfile

from namedial.recognizer.audio import RATE, read_audio
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.manifest import read_manifest

FORMATS = [
    ("a.wav", "PCM_16", 8000, 1),
    ("a.wav", "PCM_24", 48_000, 2),
    ("a.wav", "FLOAT", 44_100, 1),
    ("a.wav", "ULAW", 8000, 1),
    ("a.wav", "ALAW", 8000, 2),
    ("a.wav", "GSM610", 8000, 1),
    ("a.flac", "PCM_16", 22_050, 1),
    ("a.ogg", "VORBIS", 16_000, 2),
    ("a.ogg", "OPUS", 48_000, 1),
    ("a.mp3", "MPEG_LAYER_III", 44_100, 2),
]


def write_tone(path, subtype="PCM_16", rate=8000, channels=1, seconds=3):
    tone = 0.3 * np.sin(2 * np.pi * 440 * np.arange(seconds * rate) / rate)
    tone += np.random.default_rng(0).normal(0, 0.01, len(tone))
    soundfile.write(path, np.tile(tone[:, None], channels), rate, subtype)
    return path


@pytest.mark.parametrize(("name", "subtype", "rate", "channels"), FORMATS)
def test_every_usual_format_comes_out_as_mono_at_8_khz(tmp_path, name, subtype, rate, channels):
    samples = read_audio(write_tone(tmp_path / name, subtype, rate, channels), offset=1, duration=1)
    assert samples.shape == (RATE,)
    assert np.abs(np.fft.rfft(samples)).argmax() == 440
    assert samples.std() == pytest.approx(0.21, abs=0.03)


@pytest.mark.parametrize(("name", "subtype", "rate", "channels"), FORMATS)
def test_a_cut_off_file_is_refused(tmp_path, name, subtype, rate, channels):
    path = write_tone(tmp_path / name, subtype, rate, channels)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(RecognizerError, match="cut off"):
        read_audio(path)


def test_a_streamed_wav_file_without_a_length_is_read(tmp_path):
    path = write_tone(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[:40] + b"\xff" * 4 + path.read_bytes()[44:])
    assert len(read_audio(path)) == 3 * RATE


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.mkdir(), "directory"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("Meyer\n" * 100), "not audio"),
        (lambda path: write_tone(path, seconds=0), "no audio"),
        (lambda path: write_tone(path, seconds=121), "limit of 120 s"),
        (lambda path: soundfile.write(path, [np.nan] * 99, RATE, "FLOAT"), "not numbers"),
    ],
)
def test_what_is_no_recording_is_refused_by_name(tmp_path, make, message):
    make(tmp_path / "bad.wav")
    with pytest.raises(RecognizerError, match=f"bad.wav.*{message}"):
        read_audio(tmp_path / "bad.wav")


def test_a_manifests_fault_is_named_with_its_line(tmp_path):
    (tmp_path / "m.jsonl").write_text(
        '{"audio_filepath": "a.wav"}\n\n{"audio_filepath": "b.wav", "mode": "sung"}'
    )
    with pytest.raises(RecognizerError, match="line 3: mode"):
        read_manifest(tmp_path / "m.jsonl")
