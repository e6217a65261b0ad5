import numpy as np
import parselmouth
import pytest
import soundfile
from parselmouth.praat import call
from praatio import textgrid

from namedial.app.commands.alignment import align
from namedial.app.errors import InputError
from namedial.recognizer.audio import RATE
from namedial.recognizer.errors import RecognizerError

TEXT = "Please connect me to the front desk"


@pytest.fixture
def files(say, tmp_path):
    soundfile.write(tmp_path / "speech.wav", say(TEXT), RATE)
    return tmp_path / "speech.wav", tmp_path / "speech.TextGrid"


def test_praat_opens_the_words_and_phones(files):
    audio, output = files
    align(audio, TEXT, output)
    grid = parselmouth.read(str(output))
    assert [call(grid, "Get tier name", tier) for tier in (1, 2)] == ["words", "phones"]
    assert grid.xmax == pytest.approx(soundfile.info(audio).duration)
    words, phones = (tier.entries for tier in textgrid.openTextgrid(str(output), False).tiers)
    assert [word.label for word in words] == TEXT.lower().split()
    assert [phone.label for phone in phones[:4]] == ["P", "L", "IY", "Z"]
    assert -0.13 < words[0].start - 1 / 3 < 0.06  # the closure of P is silent
    assert {word.end for word in words} <= {phone.end for phone in phones}


def test_another_text_is_refused_unless_forced(files):
    audio, output = files
    with pytest.raises(InputError, match="does not match"):
        align(audio, "Yellow orchards rarely grow all summer", output)
    assert not output.exists()
    align(audio, "Yellow orchards rarely grow all summer", output, force=True)
    assert "orchards" in output.read_text()


def test_one_wrong_word_is_named(files, capsys):
    align(files[0], TEXT.replace("desk", "wall"), files[1], force=True)
    assert "'wall' does not match" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no words"), ("?!", "no words"), (TEXT * 9, "too short"), ("a " * 3000, "limit")],
)
def test_an_impossible_text_gets_a_message(files, text, message):
    with pytest.raises(RecognizerError, match=message):
        align(files[0], text, files[1])


@pytest.mark.parametrize("length", [1, 900, 2 * RATE])
def test_silence_matches_no_text(files, length):
    soundfile.write(files[0], np.zeros(length), RATE)
    with pytest.raises((InputError, RecognizerError), match="does not match"):
        align(files[0], "hello", files[1])


def test_the_recording_is_never_overwritten(files):
    with pytest.raises(InputError, match="that is the recording"):
        align(files[0], TEXT, files[0])


def test_most_boundaries_are_within_20_ms_of_a_phoneticians(shared, tmp_path):
    distances = []
    for audio in (shared / "speech/dev/phonetics").glob("*.wav"):
        align(audio, audio.with_suffix(".txt").read_text(), tmp_path / "ours.TextGrid")
        ours = textgrid.openTextgrid(str(tmp_path / "ours.TextGrid"), True).getTier("phones").entries[:-1]
        theirs = textgrid.openTextgrid(str(audio.with_suffix(".TextGrid")), True).getTier("Phonetic").entries
        distances += [min(abs(phone.end - other.end) for other in theirs) for phone in ours]
    assert np.mean(np.array(distances) <= 0.02) >= 0.82
