import pytest

from namedial.recognizer.hearing import Command
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind
from namedial.recognizer.names.grammar.loops import FreeReading
from namedial.recognizer.names.scoring.confidence import Evidence, weigh
from namedial.recognizer.names.scoring.parses import Parse
from namedial.recognizer.names.tuning import Tuning


@pytest.mark.parametrize("lead", [0.0, 20.0])
def test_a_cry_for_help_that_fits_best_is_not_lost_to_the_odds_of_sentences(lead):
    cry = Parse(Kind.ONLY_COMMAND, COMMANDS.index(Command.EMERGENCY), -10.0, commands={Command.EMERGENCY})
    evidence = Evidence(others=[cry, Parse(Kind.SENTENCE, 0, -15.0)], free=FreeReading(-30.0, []))
    hearing = weigh(evidence, Tuning(others={"margin": 0.7, "sentence": lead}))
    assert hearing.commands[Command.EMERGENCY] > 0.9
