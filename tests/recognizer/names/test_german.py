"""The German data and weights together. The voice is synthetic, so this shows plumbing, not accuracy."""

import numpy as np
import pytest

from namedial.recognizer.audio import RATE
from namedial.recognizer.hearing import Command, Entry, Expect
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.telephony.voice.speaker import Voice

NAMES = [
    "Müller",
    "Möller",
    "Miller",
    "Weiß",
    "Weil",
    "Wein",
    "Ott",
    "Ost",
    "Roth-Abel",
    "Roth",
    "Abel",
    "Maus",
    "Haus",
]


@pytest.fixture(scope="module")
def hear():
    recognizer = Recognizer(Vocabulary.build(Contents(map(Entry, NAMES)), "de"))
    voice = Voice.load("de", "espeak")
    return lambda text, **options: recognizer.recognize(np.pad(voice.say(text), RATE // 4), **options)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Ich möchte Frau Müller sprechen.", "Müller"),
        ("M, Ö, L, L, E, R.", "Möller"),
        ("M, U, E, doppel L, E, R.", "Müller"),
        ("W, E, I, Eszett.", "Weiß"),
        ("W, E, I, scharfes S.", "Weiß"),
        ("W, E, I, scharf S.", "Weiß"),
        ("W, E, I, doppel S.", "Weiß"),
        ("R, O, T, H, Bindestrich, A, B, E, L.", "Roth-Abel"),
        ("M wie Martha, A, U, S wie Samuel.", "Maus"),
        ("Otto, Theodor, Theodor.", "Ott"),
        ("Hamburg, Aachen, Unna, Salzwedel.", "Haus"),
        ("Weil, W, E, I, L.", "Weil"),
    ],
)
def test_a_name_is_found_however_it_is_given(hear, text, name):
    assert hear(text).surnames()[0][0] == name


@pytest.mark.parametrize(
    ("text", "letters"),
    [
        ("Otto, Theodor, Theodor.", "ott"),
        ("Konrad, Ulrich, Heinrich, Nordpol.", "kuhn"),
        ("Richard, Ulrich, Paula, Paula.", "rupp"),
        ("Potsdam, Ulrich, Theodor, Zacharias.", "putz"),
        ("Gustav, Ulrich, Theodor, Heinrich.", "guth"),
        ("Berlin, Unna, Rostock, Goslar.", "burg"),
    ],
)
def test_code_words_alone_are_read_as_letters_though_their_phones_fit_as_well(hear, text, letters):
    assert hear(text).letters == letters


@pytest.mark.parametrize(
    ("text", "command"),
    [("Ja.", Command.YES), ("Nein.", Command.NO), ("Die Zentrale, bitte.", Command.OPERATOR)],
)
def test_commands_are_german(hear, text, command):
    assert hear(text, expect=Expect.YES_NO).commands[command] > 0.5


def test_a_respelling_reads_as_german():
    assert phones_of_ipa(to_ipa("scho-WOHN", "de"), load_language("de")) == ("SH", "O:", "V", "O:", "N")
