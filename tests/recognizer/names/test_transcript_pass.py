"""A caller in perfect diction, and a transcriber that writes what the test tells it to."""

import threading
from contextlib import nullcontext

import numpy as np
import pytest

from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import (
    Command,
    Entry,
    Expect,
    Guess,
    Hearing,
    Intent,
    Meaning,
    Mode,
    Transcript,
    Untranscribed,
    Word,
)
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.names.candidates.mentions import tokens_of
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.grammar.loops import FreeReading, Sound
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.scoring.transcript_pass import is_explained
from namedial.recognizer.names.scoring.written import WrittenNames, WrittenSounds
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.transcript import transcriber as door
from namedial.recognizer.transcript.dictation import Dictation
from namedial.recognizer.transcript.transcriber import Transcriber

PAUSE = 0.5  # seconds at either end of what `speak` makes
SENTENCE = "I need to cancel my appointment."


class Scripted:
    def __init__(self, transcript, wait=lambda: None):
        self.transcript, self.wait, self.asked = transcript, wait, 0

    def dictate(self, samples, language, deadline):
        self.asked += 1
        self.wait()
        return Dictation(self.transcript)


@pytest.fixture
def script(speak):
    """The samples of a text, and a model that writes it down, or writes the words of `written` instead."""

    def make(text, written=None, **options):
        said = [word.strip(".?,").lower() for word in text.split()]
        ends = PAUSE + np.cumsum([0] + [len(speak(word)) / RATE - 2 * PAUSE for word in said])
        words = tuple(map(Word, (written or text).split(), ends.tolist(), ends[1:].tolist()))
        return speak(" ".join(said)), Scripted(Transcript(words), **options)

    return make


@pytest.fixture
def hear(vocabulary, script):
    def hear(text, written=None):
        samples, model = script(text, written)
        return Recognizer(vocabulary, transcriber=Transcriber(lambda: model)).recognize(samples)

    return hear


def chance(hearing, surname):
    return sum(one.probability for one in hearing.guesses if one.surname == surname and not one.other_given)


@pytest.mark.parametrize(
    "text",
    [
        "Is Ruth Kowalski there?",
        "Ruth Kowalski left a voice message about the shipment yesterday.",
        "I was wondering if you could find Ruth Kowalski's office for me.",
        "Could I possibly trouble Ruth Elizabeth Kowalski?",
        "This is Paul Miller calling for Ruth Kowalski.",
        "My name is Paul Miller and I need Doctor Kowalski.",
        "Paul Miller, no sorry, Ruth Kowalski.",
    ],
)
def test_the_wanted_name_is_found_anywhere_in_a_sentence(hear, text):
    hearing = hear(text)
    assert chance(hearing, "Kowalski") > 0.5
    assert chance(hearing, "Miller") < 0.1


def test_a_title_and_a_place_in_the_sentence_come_with_the_name(hear):
    hearing = hear("I believe a Doctor Kowalski who consults in radiology telephoned about my biopsy.")
    assert min(chance(hearing, "Kowalski"), hearing.titles["doctor"], hearing.places["Radiology"]) > 0.5


def test_a_transcript_does_not_outvote_a_pronunciation_that_the_site_has_entered(script):
    names = Contents(
        [Entry("Warburton"), Entry("Hoppy"), Entry("Harpy")], pronunciations={"Warburton": ["HAP-ee"]}
    )
    samples, model = script("Happy.")
    always = load_model("en").tuning.model_copy(update={"sure_spoken": 2})
    recognizer = Recognizer(Vocabulary.build(names), tuning=always, transcriber=Transcriber(lambda: model))
    turn = recognizer.listen().evidence(samples)
    assert model.asked and {name.edits for name in turn.names} == {None}
    assert recognizer.recognize(samples).surnames()[0][0] == "Warburton"


def test_the_name_search_and_not_the_transcript_judges_a_name(hear):
    said = "I was wondering whether Ruth Kowalski might be available."
    assert chance(hear(said, said.replace("Ruth Kowalski", "Root Cavalski")), "Kowalski") > 0.5


@pytest.mark.parametrize(
    "text",
    [
        "Gregory Kowalski.",
        "Is Gregory Kowalski there?",
        "I was wondering if you could find Doctor Gregory Kowalski for me.",
        "Could I possibly trouble Gregory James Kowalski?",
        "Gregory Kowalski's office left a voice message about the shipment yesterday.",
    ],
)
def test_another_given_name_with_a_listed_surname_is_not_its_bearer(hear, text):
    assert chance(hear(text), "Kowalski") < 0.3


@pytest.mark.parametrize(
    "text", [SENTENCE, "Yeah, I need to change my address.", "My name is Paul Miller and I lost my badge."]
)
def test_a_sentence_that_asks_for_nobody_has_its_words_and_no_name(hear, text):
    hearing = hear(text)
    assert hearing.transcript.text == text
    assert hearing.sentence > 0.7
    assert hearing.commands.get(Command.YES, 0) < 0.1


@pytest.mark.parametrize(
    ("text", "expect"),
    [
        ("ruth kowalski", Expect.NAME),
        ("K O W A L S K I", Expect.NAME),
        ("meyer, M A I E R", Expect.NAME),
        ("radiology", Expect.NAME),
        ("operator", Expect.NAME),
        ("yes", Expect.YES_NO),
        (", ,", Expect.NAME),
    ],
)
def test_what_the_grammar_explains_waits_for_no_transcriber(vocabulary, speak, text, expect):
    model = Scripted(Transcript())
    asking = Recognizer(vocabulary, Transcriber(lambda: model), transcriber=Transcriber(lambda: model))
    hearing = asking.recognize(speak(text), expect)
    assert (model.asked, hearing.transcript, hearing.untranscribed) == (0, None, None)


def test_a_sentence_says_why_it_has_no_transcript(vocabulary, script):
    samples, model = script(SENTENCE)

    def reason(transcriber, **options):
        return (
            Recognizer(vocabulary, transcriber=transcriber).listen().finish(samples, **options).untranscribed
        )

    assert reason(None) is Untranscribed.OFF
    assert reason(Transcriber(lambda: None)) is Untranscribed.MISSING
    assert reason(Transcriber(lambda: model), rescore=False) is Untranscribed.LATE
    assert reason(Transcriber(lambda: model)) is None
    assert reason(Transcriber(lambda: model), aside=nullcontext) is None  # a busy worker does what is needed
    assert reason(Transcriber(lambda: model), aside=lambda _: nullcontext(False)) is Untranscribed.LATE


def test_a_late_transcript_is_done_without_and_holds_up_no_other_turn(vocabulary, script, monkeypatch):
    monkeypatch.setattr(door, "PATIENCE_FOR_A_SECOND", 0)
    release = threading.Event()
    samples, model = script(SENTENCE, wait=release.wait)
    recognizer = Recognizer(vocabulary, transcriber=Transcriber(lambda: model, patience=0.01))
    try:
        assert [recognizer.recognize(samples).untranscribed for _ in range(2)] == [Untranscribed.LATE] * 2
    finally:
        release.set()


@pytest.mark.parametrize("name", ["Maier", "Mayer"])
def test_a_second_opinion_tips_an_unsure_turn(vocabulary, script, name):
    samples, model = script("Mayer.", name)
    hearing = Recognizer(vocabulary, Transcriber(lambda: model)).recognize(samples)
    assert hearing.asked_second_opinion
    assert chance(hearing, name) > 1.5 * chance(hearing, {"Maier": "Mayer", "Mayer": "Maier"}[name])


def test_a_second_opinion_stands_in_for_a_missing_transcriber(vocabulary, script):
    samples, model = script(SENTENCE)
    recognizer = Recognizer(vocabulary, Transcriber(lambda: model), transcriber=Transcriber(lambda: None))
    hearing = recognizer.recognize(samples)
    assert (hearing.transcript.text, hearing.untranscribed) == (SENTENCE, None)


@pytest.mark.parametrize(
    ("text", "surname", "given"),
    [
        ("K-O-W-A-L-S-K-I.", "Kowalski", ""),
        ("A-N-N-A M-E-Y-E-R", "Meyer", "Anna"),
        ("N-O-V-A-K. N-O-V-A-K. N-O-", "Novak", ""),
        ("T-I-N-T-I-N", "Tintin", ""),
        ("It's O'Brien!", "O'Brien", ""),
    ],
)
def test_a_transcript_is_no_edit_away_from_its_name(text, surname, given):
    english, parse = load_language("en"), Parse(Kind.CANDIDATE, 0, 0.0)
    transcript = Transcript(tuple(Word(word, 0, 1) for word in text.split()))
    written = WrittenNames(tokens_of(transcript, english), english)
    assert written.edits(Scored(surname, given, 0.0, parse)) == 0
    assert written.edits(Scored("Zimmer", "", 0.0, parse)) > 2


@pytest.mark.parametrize(
    ("text", "other_given"),
    [("Root Coval ski.", False), ("Ruth Kowalsky", False), ("Gregory Kowalsky", True)],
)
def test_other_words_that_sound_like_a_name_are_few_sounds_away_from_it(vocabulary, text, other_given):
    transcript = Transcript(tuple(Word(word, 0, 1) for word in text.split()))
    sounds = WrittenSounds(tokens_of(transcript, load_language("en")), vocabulary)
    parse, given = Parse(Kind.CANDIDATE, 0, 0.0), "" if other_given else "Ruth"
    assert sounds.edits(Scored("Kowalski", given, 0.0, parse, other_given=other_given)) <= 3
    assert sounds.edits(Scored("Miller", "Paul", 0.0, parse)) >= 8


def test_a_name_counts_for_less_in_a_sentence_that_means_a_need(vocabulary, script):
    samples, model = script("The wheat goes to the Miller on the hill.")

    def heard(intent):
        recognizer = Recognizer(
            vocabulary, transcriber=Transcriber(lambda: model), interpret=lambda _: Meaning({intent: 1.0})
        )
        return chance(recognizer.recognize(samples), "Miller")

    assert heard(Intent.NEED) < heard(Intent.PERSON) / 2


@pytest.mark.parametrize(
    ("letters", "forced", "explained"), [(5, False, True), (5, True, False), (2, False, False)]
)
def test_letters_that_are_few_or_fit_badly_may_be_a_sentence(letters, forced, explained):
    free = FreeReading(0.0, [Sound(True, 0, frame) for frame in range(letters)], is_forced=forced)
    hearing = Hearing((Guess("Meyer", probability=0.85, mode=Mode.BOTH),), unlisted=0.15, mode=Mode.BOTH)
    assert is_explained(hearing, Evidence(free=free, letters="a" * letters), Tuning()) == explained
