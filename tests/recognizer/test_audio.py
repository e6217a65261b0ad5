import json
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
import soxr

from namedial.recognizer.audio import RATE, Resampler, read_audio
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Entry
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary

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


def encode(path, container, codec, rate, seconds=3, seekable=True, **metadata):
    """A tone after a second of silence, so that a variable bit rate varies."""
    tone = 0.3 * np.sin(2 * np.pi * 440 * np.arange(seconds * rate) / rate)
    tone[:rate] = 0
    frame = av.AudioFrame.from_ndarray(tone[None].astype(np.float32), "flt", "mono")
    frame.rate = rate
    with path.open("wb") as file:
        pipe = type("Pipe", (), {"write": file.write})()
        with av.open(file if seekable else pipe, "w", container) as output:
            output.metadata.update(metadata)
            options = {"flags": "+qscale", "global_quality": "400"} if codec == "mp3" else {}
            stream = output.add_stream(codec, rate, options, layout="mono")
            output.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize(
    ("name", "container", "codec", "rate", "seekable"),
    [
        ("piped.mp3", "mp3", "mp3", 16_000, False),
        ("piped.flac", "flac", "flac", 8000, False),
        ("piped.wav", "wav", "pcm_s16le", 8000, False),
        ("browser.webm", "webm", "libopus", 48_000, False),
        ("phone.m4a", "ipod", "aac", 44_100, True),
        ("no-ending", "ipod", "aac", 44_100, True),
        ("a.ulaw", "mulaw", "pcm_mulaw", 8000, True),
        ("a.PCMA", "alaw", "pcm_alaw", 8000, True),
        ("a.sln", "s16le", "pcm_s16le", 8000, True),
        ("a.sln16", "s16le", "pcm_s16le", 16_000, True),
        ("a.g722", "g722", "g722", 16_000, True),
    ],
)
def test_what_pbxs_phones_and_pipes_write_is_read_whole(tmp_path, name, container, codec, rate, seekable):
    samples = read_audio(encode(tmp_path / name, container, codec, rate, seekable=seekable))
    assert len(samples) == pytest.approx(3 * RATE, abs=0.15 * RATE)
    assert np.abs(np.fft.rfft(samples[2 * RATE : 3 * RATE], RATE)).argmax() == 440
    assert samples[2 * RATE :].std() == pytest.approx(0.21, abs=0.03)


@pytest.mark.parametrize("missing_bytes", [0, 9])
@pytest.mark.parametrize(("name", "subtype"), [("a.gsm", "GSM610"), ("a.slin", "PCM_16")])
def test_a_file_with_no_header_is_read_as_far_as_it_was_written(tmp_path, name, subtype, missing_bytes):
    tone = 0.3 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)
    soundfile.write(path := tmp_path / name, tone, RATE, subtype, format="RAW")
    path.write_bytes(path.read_bytes()[: -missing_bytes or None])
    samples = read_audio(path)
    assert len(samples) >= 0.98 * RATE and np.abs(np.fft.rfft(samples, RATE)).argmax() == 440


@pytest.mark.parametrize("ending", [".ulaw", ".gsm", ".g722", ".sln16", ".raw", ".mp3"])
def test_a_header_counts_for_more_than_the_ending(tmp_path, ending):
    path = write_tone(tmp_path / "a.wav", "ULAW")
    samples = read_audio(path)
    assert np.array_equal(read_audio(path.rename(path.with_suffix(ending))), samples)


def test_a_tag_in_another_encoding_does_no_harm(tmp_path):
    path = encode(tmp_path / "a.wav", "wav", "pcm_s16le", 8000, title="M?ller")
    path.write_bytes(path.read_bytes().replace(b"M?ller", b"M\xfcller"))
    assert len(read_audio(path)) == 3 * RATE


@pytest.mark.parametrize("length", [0, 48_044, 0x7FFF_0000, 0xFFFF_FFFF])
def test_a_wav_file_whose_header_was_never_mended_is_read(tmp_path, length):
    path = write_tone(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[:40] + length.to_bytes(4, "little") + path.read_bytes()[44:])
    assert len(read_audio(path)) == 3 * RATE


@pytest.mark.parametrize(("container", "codec"), [("flac", "flac"), ("mp3", "mp3"), ("ipod", "aac")])
def test_a_file_that_falls_short_of_its_stated_length_is_refused(tmp_path, container, codec):
    path = encode(tmp_path / "a", container, codec, 16_000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(RecognizerError, match="cut off"):
        read_audio(path)


def test_the_limit_holds_while_decoding_a_file_that_states_no_length(tmp_path):
    path = encode(tmp_path / "long.flac", "flac", "flac", 8000, seconds=600, seekable=False)
    tracemalloc.start()
    with pytest.raises(RecognizerError, match="limit of 5 s"):
        read_audio(path, max_seconds=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * RATE * 4
    assert len(read_audio(path, offset=100, duration=5, max_seconds=5)) == 5 * RATE


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.wav", "ffconcat version 1.0\nfile other.wav\n"),
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\nother.wav\n#EXT-X-ENDLIST\n"),
    ],
)
def test_a_file_that_names_another_does_not_open_it(tmp_path, name, text):
    write_tone(tmp_path / "other.wav")
    (tmp_path / name).write_text(text)
    with pytest.raises(RecognizerError, match="not audio"):
        read_audio(tmp_path / name)


def test_the_callers_channel_is_the_first_that_is_not_silent(tmp_path):
    caller, line = np.random.default_rng(0).uniform(-0.3, 0.3, (2, RATE)).astype(np.float32)
    soundfile.write(path := tmp_path / "a.wav", np.stack([caller / 999, caller / 4, line], 1), RATE, "FLOAT")
    assert np.array_equal(read_audio(path), caller / 4)
    assert np.array_equal(read_audio(path, channel=3), line)
    with pytest.raises(RecognizerError, match="no channel 4"):
        read_audio(path, channel=4)


@pytest.fixture(scope="module")
def recognizer(shared):
    rows = (shared / "speech/dev/both.jsonl").read_text().splitlines()
    names = {json.loads(row)["name"] for row in rows} | {"Phillip", "Philips", "Currant"}
    return Recognizer(Vocabulary.build(Contents([Entry(name) for name in sorted(names)]), "en"))


def test_the_recognizer_takes_any_rate_and_only_samples(shared, recognizer):
    samples = soxr.resample(read_audio(shared / "speech/dev/both/000.wav"), RATE, 44_100)
    turn = recognizer.listen(rate=44_100)
    for piece in np.array_split(samples, 9):
        turn.feed(piece)
    assert turn.finish().surnames()[0][0] == "Philip"
    assert recognizer.recognize(samples, rate=44_100).surnames()[0][0] == "Philip"
    for door in (recognizer.recognize, recognizer.listen().feed):
        for bad in ("call.wav", None):
            with pytest.raises(RecognizerError, match="no samples"):
                door(bad)


def test_real_recordings_give_the_name_of_their_original(shared, recognizer):
    heard = {
        path.name: recognizer.recognize(read_audio(path)).surnames()[0][0]
        for path in (shared / "recordings").iterdir()
        if path.suffix not in (".md", ".raw")
    }
    assert heard.pop("streamed-flac.flac") == "Current"
    assert len(heard) >= 7 and set(heard.values()) == {"Philip"}
    with pytest.raises(RecognizerError, match=r"unknown\.raw.*names its coding"):
        read_audio(shared / "recordings/unknown.raw")


def test_a_programs_samples_are_resampled_piece_by_piece():
    tone = (9830 * np.sin(2 * np.pi * 440 * np.arange(44_100) / 44_100)).astype(np.int16)
    resample = Resampler(44_100)
    samples = np.concatenate([*map(resample, np.array_split(tone, 7)), resample([], last=True)])
    assert (len(samples), np.abs(np.fft.rfft(samples)).argmax()) == (RATE, 440)
    assert samples.std() == pytest.approx(0.21, abs=0.01)


@pytest.mark.parametrize(
    "bad", ["call.wav", b"RIFF", None, 3.0, [[0.1], [0.1, 0.2]], np.zeros((9, 2)), [np.nan], [1e300], [1j]]
)
def test_what_is_not_samples_is_refused(bad):
    with pytest.raises(RecognizerError):
        Resampler()(bad)


@pytest.mark.parametrize("rate", [0, 8, 10**9, float("nan"), "8000", None])
def test_what_is_no_sample_rate_is_refused(rate):
    with pytest.raises(RecognizerError, match="sample rate"):
        Resampler(rate)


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
