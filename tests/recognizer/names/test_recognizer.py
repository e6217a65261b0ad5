from itertools import product

import numpy as np
import pytest

from namedial.recognizer.hearing import Command, Entry, Expect, Stage
from namedial.recognizer.names import recognizer as door
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary


def tuned(recognizer, **changes):
    return Recognizer(recognizer.vocabulary, tuning=recognizer.tuning.model_copy(update=changes))


def best(hearing):
    return f"{hearing.guesses[0].given} {hearing.guesses[0].surname}".strip()


@pytest.mark.parametrize(
    ("text", "name", "mode"),
    [
        ("kowalski", "Kowalski", "spoken"),
        ("M A I E R", "Maier", "spelled"),
        ("meyer, M A Y E R", "Mayer", "both"),
        ("M A Y E R, meyer", "Mayer", "both"),
        ("M I double L E R", "Miller", "spelled"),
        ("Z I M M E R", "Zimmer", "spelled"),
        ("ZED I double M E R", "Zimmer", "spelled"),
        ("M as in mike, A, I as in india E R", "Maier", "spelled"),
        ("M as in marmalade A I E R", "Maier", "spelled"),
        ("mike alpha yankee echo romeo", "Mayer", "spelled"),
        ("capital O apostrophe capital B R I E N", "O'Brien", "spelled"),
        ("O B R I E N", "O'Brien", "spelled"),
        ("L L O Y D hyphen J O N E S", "Lloyd-Jones", "spelled"),
        ("double L O Y D", "Lloyd-Jones", "spelled"),
        ("V A N space D E R B E R G", "van der Berg", "spelled"),
        ("B E R G", "van der Berg", "spelled"),
        ("M U E L L E R", "Müller", "spelled"),
        ("M U L L E R", "Müller", "spelled"),
        ("M U umlaut L L E R", "Müller", "spelled"),
        ("meyer, M A I", "Maier", "both"),
        ("meyer with A I", "Maier", "both"),
        ("meyer with E Y", "Meyer", "both"),
        ("K O V A L S K I", "Kowalski", "spelled"),
        ("K O W A S K I", "Kowalski", "spelled"),
        ("K O W A L T S K I", "Kowalski", "spelled"),
        ("um, K O W, um, , , , A L S K I", "Kowalski", "spelled"),
        ("fanshaw, F E A T H E R S T O N E H A U G H", "Featherstonehaugh", "both"),
        ("doctor kowalski", "Kowalski", "spoken"),
        ("it's meyer, that's spelled M A I E R", "Maier", "both"),
        ("i'd like to speak to anna meyer, please", "Anna Meyer", "spoken"),
        ("meyer, jon", "Jon Maier", "spoken"),
        ("L E N A, M A Y E R", "Lena Mayer", "spelled"),
        ("M E Y E R A N N A", "Anna Meyer", "spelled"),
        ("thomas, M E Y E R", "Thomas Meyer", "both"),
        ("anna A N N A meyer M E Y E R", "Anna Meyer", "both"),
        ("morgan taylor", "Morgan Taylor", "spoken"),
        ("taylor morgan", "Taylor Morgan", "spoken"),
        ("shivawn fitzgerald", "Siobhan Fitzgerald", "spoken"),
        ("pharmacy, please", "Pharmacy", "spoken"),
    ],
)
def test_a_name_is_found_however_it_is_given(recognizer, speak, text, name, mode):
    hearing = recognizer.recognize(speak(text))
    assert (best(hearing), hearing.mode) == (name, mode)
    total = sum(guess.probability for guess in hearing.guesses)
    assert total + hearing.unlisted + hearing.no_speech + hearing.no_name == pytest.approx(1)


def test_a_common_given_name_alone_is_taken_for_the_surname_that_it_also_is(speak):
    others = [Entry("".join(letters).title(), "Michael") for letters in product("bdfgkpt", "aeiou", repeat=2)]
    recognizer = Recognizer(Vocabulary.build(Contents([*others, Entry("Michael", "Ann")])))
    surname, given, *_ = recognizer.recognize(speak("M I C H A E L")).guesses
    assert (surname.surname, given.given) == ("Michael", "Michael")
    assert surname.evidence > given.evidence + np.log(len(others))  # so the dialog agrees
    assert recognizer.recognize(speak("M I C H A E L"), Expect.GIVEN).guesses[0].given == "Michael"


def test_sounds_held_as_long_as_notes_are_no_name(recognizer, speak):
    slow, held = (recognizer.recognize(np.repeat(speak("kowalski"), times)) for times in (2, 14))
    assert slow.surnames()[0][1] > 0.9
    assert held.surnames()[0][1] < 0.1


def test_homophones_share_the_probability(recognizer, speak):
    chances = dict(recognizer.recognize(speak("meyer")).surnames())
    assert chances["Meyer"] > chances["Maier"] > 0.02
    assert chances["Maier"] == pytest.approx(chances["Mayer"])


def test_the_boundary_is_in_the_pause_and_not_inside_a_double_name(recognizer, speak):
    spoken_end = len(speak("lloyd jones")) / 8000 - 0.5
    hearing = recognizer.recognize(speak("lloyd jones, L L O Y D J O N E S"))
    assert hearing.boundary == pytest.approx(spoken_end + 0.25, abs=0.03)


def test_an_unlisted_name_is_not_accepted_but_its_letters_are_heard(recognizer, speak):
    hearing = recognizer.recognize(speak("P A T T E R S O N"))
    assert hearing.unlisted > 0.9 and hearing.letters_differ
    assert hearing.letters == "patterson"


def test_silence_gives_no_names(recognizer, speak):
    hearing = recognizer.recognize(speak(", , ,"))
    assert hearing.guesses == ()
    assert hearing.no_speech > 0.9


@pytest.mark.parametrize("samples", [0, 1, 150, 400, 8000])
def test_the_network_hears_no_name_in_digital_silence_of_any_length(recognizer, samples):
    assert recognizer.recognize(np.zeros(samples, np.float32)).guesses == ()


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("yes please", Command.YES),
        ("nope", Command.NO),
        ("operator", Command.OPERATOR),
        ("start over", Command.START_OVER),
    ],
)
def test_a_command_alone_is_no_name(recognizer, speak, text, command):
    hearing = recognizer.recognize(speak(text), Expect.YES_NO)
    assert hearing.commands[command] > 0.9
    assert hearing.no_name > 0.9


def test_a_command_or_a_place_comes_with_the_name(recognizer, speak):
    corrected = recognizer.recognize(speak("no, kowalski"), Expect.YES_NO)
    assert best(corrected) == "Kowalski"
    assert corrected.commands[Command.NO] > 0.8
    placed = recognizer.recognize(speak("doctor kowalski in radiology"))
    assert best(placed) == "Kowalski"
    assert placed.places["Radiology"] > 0.8


def test_the_question_decides_between_a_given_name_and_a_surname(recognizer, speak):
    assert recognizer.recognize(speak("morgan")).guesses[0].surname == "Morgan"
    assert recognizer.recognize(speak("morgan"), Expect.GIVEN).guesses[0].given == "Morgan"


def test_counts_are_priors_and_are_kept_out_of_the_evidence(speak):
    vocabulary = Vocabulary.build(Contents([Entry("Reed", weight=1), Entry("Reid", weight=9)]))
    first, second = Recognizer(vocabulary).recognize(speak("reed")).guesses
    assert first.surname == "Reid"
    assert first.probability == pytest.approx(9 * second.probability, rel=0.01)
    assert first.evidence == pytest.approx(second.evidence, abs=0.01)


@pytest.mark.parametrize(("weight", "name"), [(0.0, "Meyer"), (1.0, "Mayer")])
def test_lambda_chooses_between_parts_that_disagree(recognizer, speak, weight, name):
    weighted = tuned(
        recognizer,
        spelled_weight=weight,
        tree_beam=90,
        tree_limit=20_000,
        any_name_cost=9,
        joint_beam=300,
        joint_limit=50_000,
        wide_joint_beam=90,
    )
    assert best(weighted.recognize(speak("meyer, M A Y E R"))) == name


def test_a_turn_in_chunks_is_heard_like_a_turn_whole(recognizer, speak):
    samples, turn = speak("meyer, M E Y E R"), recognizer.listen()
    for start in range(0, len(samples), 800):
        turn.feed(samples[start : start + 800])
    assert turn.finish() == recognizer.recognize(samples)


@pytest.mark.parametrize(
    ("text", "stage"),
    [
        (",", Stage.NOTHING),
        ("i'd like to speak to", Stage.UNFINISHED),
        ("kowalski", Stage.SPOKEN),
        ("K O W A", Stage.SPELLING),
        ("L E E", Stage.EXTENSIBLE),
        ("L E E D S", Stage.COMPLETE),
        ("lee, L E E", Stage.COMPLETE),
        ("leeds, L E E", Stage.EXTENSIBLE),
        ("A N N A", Stage.EXTENSIBLE),
        ("M O R G A N", Stage.EXTENSIBLE),
        ("T A Y L O R, M O R G A N", Stage.COMPLETE),
        ("no", Stage.COMMAND),
    ],
)
def test_progress_tells_whether_more_can_follow(recognizer, speak, text, stage):
    assert recognizer.listen().feed(speak(text)).stage is stage


def test_the_search_passes_over_words_that_are_no_louder_than_the_room(recognizer, speak, monkeypatch):
    other, samples = len(speak("zimmer")) / 8000, np.concatenate([speak("zimmer"), speak("kowalski")])
    monkeypatch.setattr(door, "levels_at", lambda _, seconds: np.where(seconds < other, -40.0, -20.0))
    starts = []
    for room_level in (None, -35.0):
        turn = recognizer.listen()
        turn.room_level = room_level
        starts.append(turn.feed(samples).speech_start)
    assert starts[0] < other < starts[1]
    assert turn.finish().surnames()[0][0] == "Kowalski"
