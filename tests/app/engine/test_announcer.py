import io

import numpy as np
import pytest
import soundfile

from namedial.app.engine.announcer import VoiceAnnouncer
from namedial.app.engine.dictionary import dictionary_ipa
from namedial.app.engine.snapshot import Snapshot, pack_listings
from namedial.db.listings.listing import Listing
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.language import load_language
from namedial.dialog.wording import Name, Phrase, Place, Wording
from namedial.recognizer.errors import RecognizerError
from namedial.telephony.voice.speaker import Voice

ENGLISH = Wording(load_language("en"))
CHIME = (0.25 * np.sin(np.arange(4000))).astype(np.float32)


@pytest.fixture(scope="module")
def voice():
    return Voice.load("en", "espeak")


def connecting(announcer, listing, wav=None):
    arrays = pack_listings([listing], ENGLISH.language, lambda _: wav)
    snapshot = Snapshot(Directory(arrays, ENGLISH.language), None, arrays)
    sounds = announcer.sounds(ENGLISH.phrase("connecting", name=Name(listing)), snapshot)
    return [sound for sound in sounds if len(sound)]


def test_a_reply_begins_with_words_that_were_made_beforehand(voice):
    announcer = VoiceAnnouncer(voice, ENGLISH, {})
    opening = announcer.rehearse("connecting")
    first, name = connecting(announcer, Listing("Meyer", "Anna"))
    assert first is opening and name.any()


def test_a_pronunciation_changes_the_voice_and_an_unreadable_one_does_not(voice):
    announcer = VoiceAnnouncer(voice, ENGLISH, {})
    plain, respelled, unreadable = (
        connecting(announcer, Listing("Featherstonehaugh", surname_pronunciation=text))[1]
        for text in ("", "FAN-shaw", "#7")
    )
    assert len(respelled) < 0.9 * len(plain)
    assert np.array_equal(plain, unreadable)


def test_a_recorded_name_is_played_and_a_broken_one_is_spoken(voice):
    announcer, listing = VoiceAnnouncer(voice, ENGLISH, {}), Listing("Meyer", recording="digest")
    wav = io.BytesIO()
    soundfile.write(wav, CHIME, 8000, format="WAV")
    assert np.allclose(connecting(announcer, listing, wav.getvalue())[1], CHIME, atol=1e-3)
    assert len(connecting(announcer, listing, b"RIFF")[1]) != len(CHIME)


def test_a_recording_replaces_a_prompt_and_the_name_still_follows(voice, tmp_path):
    soundfile.write(tmp_path / "chime.wav", CHIME, 8000)
    announcer = VoiceAnnouncer(voice, ENGLISH, {"connecting": tmp_path / "chime.wav"})
    first, name = connecting(announcer, Listing("Meyer"))
    assert np.allclose(first, CHIME, atol=1e-3) and name.any()


def test_a_missing_recording_is_an_error_at_the_start(voice, tmp_path):
    with pytest.raises(RecognizerError, match=r"gone\.wav"):
        VoiceAnnouncer(voice, ENGLISH, {"greeting": tmp_path / "gone.wav"})


@pytest.mark.parametrize(
    ("name", "ipa"),
    [
        ("Morales", "mɔːɹˈælɛs"),
        ("Stephens", "stˈiːvənz"),
        ("María", "mɚɹˈiːə"),
        ("Meyer", "mˈaɪɚ"),
        ("O'Brien", "oʊbɹˈaɪɪn"),
        ("Xq", ""),
        ("de la", ""),
        ("", ""),
    ],
)
def test_names_are_said_as_the_dictionary_has_them(name, ipa):
    assert dictionary_ipa(name) == ipa


def test_departments_titles_and_double_names_are_said_as_people_say_them():
    class Transcriber:
        def say(self, *parts, keep=True):
            words = (part if isinstance(part, str) else part.ipa or part.text for part in parts)
            return " ".join(" ".join(words).split())

    def rest_of(phrase):
        return list(VoiceAnnouncer(Transcriber(), ENGLISH, {}).sounds(phrase, snapshot))[-1]

    doctor, ward = Listing("Xq", title="Dr."), Listing("Dept. of Peds., Ward 7A", service=True)
    arrays = pack_listings([doctor], ENGLISH.language)
    snapshot = Snapshot(Directory(arrays, ENGLISH.language), None, arrays)
    assert rest_of(ENGLISH.phrase("found", name=Name(doctor, titled=True))) == "doctor Xq ."
    double = Name(Listing("Meyer-Xq", "Mary Eleanor"))
    assert rest_of(ENGLISH.phrase("found", name=double)) == "mˈɛɹi ˈɛlənɔːɹ mˈaɪɚ - Xq ."
    assert rest_of(ENGLISH.phrase("found", name=Name(ward))) == "department of pediatrics ward seven ˈeɪ ."
    assert rest_of(ENGLISH.phrase("place", place=Place(("NICU", "3 West")))) == "nick you , three west ."


def test_a_long_announcement_begins_to_play_before_its_rest_is_made(voice, monkeypatch):
    made, sentence = [], voice._sentence
    monkeypatch.setattr(voice, "_sentence", lambda words: made.append(words) or sentence(words))
    text = " ".join(f"Ward {number} has moved to the north wing." for number in range(12))
    sounds = VoiceAnnouncer(voice, ENGLISH, {}).sounds(Phrase("announcement", (text,)), None)
    assert next(sounds).any() and len(made) == 1
    assert len(list(sounds)) == 11
