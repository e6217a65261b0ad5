"""The pretrained models on real speech. No test depends on the words of any one recording."""

import os

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import Transcript
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import words_of
from namedial.recognizer.manifest import read_manifest
from namedial.recognizer.transcript import DEFAULT
from namedial.recognizer.transcript.parakeet import Parakeet
from namedial.recognizer.transcript.preparing import prepare
from namedial.recognizer.transcript.store import TRANSCRIBERS, prepared_key
from namedial.recognizer.transcript.transcriber import Transcriber, open_second_opinion
from namedial.recognizer.transcript.whisper import without_repetition

from ...rig.network import missing

ENGLISH = load_language("en")


@pytest.fixture(scope="module")
def parakeet():
    """From the user's own cache, where `serve` also keeps it, as preparing it is slow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NAMEDIAL_CACHE")
        if not prepare(DEFAULT):
            missing(f"{DEFAULT} from huggingface.co")
        return Parakeet(TRANSCRIBERS.open_arrays(prepared_key(DEFAULT)))


def short_ones(path, count):
    return [recording for recording in read_manifest(path) if 2 < recording.duration < 4][::5][:count]


def letter_errors(transcripts, recordings):
    pairs = [
        ["".join(words_of(text)) for text in (transcript.text, recording.text)]
        for transcript, recording in zip(transcripts, recordings, strict=True)
    ]
    return sum(Levenshtein.distance(*pair) for pair in pairs) / sum(len(said) for _, said in pairs)


@pytest.mark.parametrize(("manifest", "code"), [("dev/sentences", "en"), ("train/sentences-de", "de")])
def test_parakeet_writes_down_most_of_real_sentences_with_their_times(parakeet, shared, manifest, code):
    recordings = short_ones(shared / f"speech/{manifest}.jsonl", 4)
    transcripts = [parakeet.dictate(one.samples(), load_language(code)).transcript for one in recordings]
    assert letter_errors(transcripts, recordings) < 0.4
    for transcript, recording in zip(transcripts, recordings, strict=True):
        starts = [word.start for word in transcript.words]
        assert starts == sorted(starts)
        assert all(0 <= word.start < word.end < recording.duration + 0.5 for word in transcript.words)


def test_parakeet_finds_the_name_that_was_said_likelier_than_others(parakeet, shared):
    recordings = read_manifest(shared / "speech/dev/people.jsonl")[::10]
    names, right = [f"{one.given} {one.name}" for one in recordings], 0
    for index, recording in enumerate(recordings):
        transcript, likelihoods = parakeet.dictate(recording.samples(), ENGLISH)
        right += likelihoods(names, range(len(transcript.words))).argmax() == index
    assert right >= len(recordings) - 2


def test_parakeet_is_surer_of_speech_than_of_the_same_backwards(parakeet, shared):
    clips = [one.samples() for one in short_ones(shared / "speech/dev/sentences.jsonl", 3)]
    forwards, backwards = (
        [parakeet.dictate(clip[::way], ENGLISH).transcript for clip in clips] for way in (1, -1)
    )
    garbled = [one.sureness for one in backwards if one.words]
    assert garbled and 0 < max(garbled) < min(one.sureness for one in forwards) <= 1


@pytest.mark.parametrize(("seconds", "is_kept"), [(3.0, True), (0.0, False)])
def test_a_turn_of_which_nothing_is_written_is_heard_again_without_its_silence(
    parakeet, shared, monkeypatch, seconds, is_kept
):
    """The first try is made to hear only silence. With no speech, the second finds no more."""
    (recording,) = short_ones(shared / "speech/dev/sentences.jsonl", 1)
    samples, encode, lengths = np.pad(recording.samples()[: round(seconds * RATE)], RATE), parakeet.encode, []

    def deaf_at_first(part, deadline):
        lengths.append(len(part))
        return encode(part if lengths[1:] else np.zeros_like(part), deadline)

    monkeypatch.setattr(parakeet, "encode", deaf_at_first)
    words = parakeet.dictate(samples, ENGLISH).transcript.words
    assert len(lengths) == 2 and (len(words) > 1) == is_kept
    assert all(0.8 <= word.start < 1.3 + seconds for word in words)


def test_parakeet_stops_at_its_deadline(parakeet):
    with pytest.raises(TimeoutError):
        parakeet.dictate(np.zeros(RATE, np.float32), ENGLISH, deadline=0)


@pytest.mark.parametrize("samples", [0, 1, RATE // 10, RATE // 2])
def test_silence_of_any_length_has_a_transcript(parakeet, samples):
    found = Transcriber(lambda: parakeet).transcribe(np.zeros(samples, np.float32), ENGLISH)
    assert isinstance(found, Transcript)


def test_whisper_serves_behind_the_same_door(shared):
    if not (folder := os.environ.get("WHISPER_TINY")):
        missing("a model folder in WHISPER_TINY")
    recordings = short_ones(shared / "speech/dev/sentences.jsonl", 4)
    transcripts = [open_second_opinion(folder).transcribe(one.samples(), ENGLISH) for one in recordings]
    # The smallest model's words change with the processor, so only a few of them are asked for.
    said = {word for recording in recordings for word in words_of(recording.text)}
    assert len(said & {word for one in transcripts for word in words_of(one.text)}) >= len(said) / 4


@pytest.mark.parametrize(
    ("tokens", "kept"),
    [([1, 2, 3, 1, 2, 3, 1], 3), ([1, 2, 1, 2], 2), ([1, 2, 3, 1], 4), ([1, 2, 1, 2, 3], 5)],
)
def test_whispers_repetition_of_a_whole_turn_is_dropped(tokens, kept):
    assert without_repetition(tokens) == tokens[:kept]
