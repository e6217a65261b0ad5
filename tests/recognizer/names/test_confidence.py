import pytest

from namedial.recognizer.hearing import Command
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.scoring.confidence import Evidence, weigh
from namedial.recognizer.names.scoring.evidence import Scored
from namedial.recognizer.names.scoring.parses import NamePart, Parse
from namedial.recognizer.names.tuning import Tuning


@pytest.mark.parametrize("lead", [0.0, 20.0])
def test_a_cry_for_help_that_fits_best_is_not_lost_to_the_odds_of_sentences(lead):
    cry = Parse(Kind.ONLY_COMMAND, COMMANDS.index(Command.EMERGENCY), -10.0, commands={Command.EMERGENCY})
    evidence = Evidence(others=[cry, Parse(Kind.SENTENCE, 0, -15.0)], free=FreeReading(-30.0, []))
    hearing = weigh(evidence, Tuning(others={"margin": 0.7, "sentence": lead}))
    assert hearing.commands[Command.EMERGENCY] > 0.9


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize(("lead", "surname"), [(8, "Kolberg"), (50, "Ilg")])
def test_a_correction_in_the_middle_of_a_spelling_must_fit_far_better_than_its_letters(
    language, lead, surname
):
    """From a new voice, a B can sound like "nee"."""
    whole = Parse(Kind.CANDIDATE, 0, -70.0, [NamePart(True, 10, 320, -70.0)])
    rest = Parse(Kind.CANDIDATE, 1, lead - 70.0, [NamePart(True, 200, 320, -15.0)], takes_back=True)
    names = [Scored("Kolberg", "", -8.0, whole), Scored("Ilg", "", -8.0, rest)]
    hearing = weigh(Evidence(names, free=FreeReading(-90.0, [])), load_model(language).tuning)
    assert hearing.surnames()[0][0] == surname
