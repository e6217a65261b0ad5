from pathlib import Path

import pytest

from namedial.app.evaluation.examples import LabelledTurn, Truth, Words
from namedial.app.evaluation.measures import measure
from namedial.app.evaluation.trials import Trial
from namedial.app.evaluation.tuning import fit_tuning
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Command
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.grammar.labels import Kind
from namedial.recognizer.names.scoring.confidence import Evidence, Scored, weigh
from namedial.recognizer.names.scoring.parses import NamePart, Parse
from namedial.recognizer.names.tuning import Tuning


def trial(wanted, heard, given="", parts=()):
    """One in which only the surname `heard` was a candidate."""
    evidence = Evidence([Scored(heard, "", 0.0, Parse(Kind.CANDIDATE, 0, 0.0, [*parts]))])
    recording = Recording(audio_filepath=Path("call.wav"), name=wanted, given=given)
    return Trial(recording, evidence, weigh(evidence, Tuning()), 1.0, 0.0)


def test_turns_whose_right_name_was_no_candidate_lower_the_probability():
    hits = [LabelledTurn(trial("Lee", "Lee"), Truth.LISTED)] * 60 + [
        LabelledTurn(trial("Li", "Lee"), Truth.UNLISTED)
    ]
    misses = [LabelledTurn(trial("Leigh", "Lee"), Truth.LISTED)] * 40
    sure, honest = (
        hits[0].trial.weighed(fit_tuning(some, Tuning())).best[1] for some in (hits, hits + misses)
    )
    assert sure > 0.97
    assert honest == pytest.approx(0.6, abs=0.02)


def test_a_mode_that_was_only_heard_by_mistake_keeps_its_weights():
    spelled = [LabelledTurn(trial("Lee", "Lee", parts=[NamePart(True, 0, 50, 0.0)]), Truth.LISTED)] * 40
    fitted = fit_tuning(spelled + [LabelledTurn(trial("Li", "Lee"), Truth.UNLISTED)] * 40, Tuning()).listed
    assert fitted["spelled_bias"] > 0
    assert fitted.get("spoken_bias", 0) == 0


def test_a_cost_that_only_wrong_readings_pay_stays_and_one_that_callers_pay_is_fitted():
    """These callers put the surname first, and are heard as someone with a title."""
    start = Tuning()
    names = [
        Scored("Lee", "Ann", 0.0, Parse(Kind.CANDIDATE, 0, -4.0, paid=("surname_first",))),
        Scored("Leigh", "Anne", 0.0, Parse(Kind.CANDIDATE, 1, -4.0, paid=("title",))),
    ]
    evidence, recording = (
        Evidence(names, costs=start.grammar),
        Recording(audio_filepath=Path("a.wav"), name="Lee"),
    )
    turn = LabelledTurn(Trial(recording, evidence, weigh(evidence, start), 1.0, 0.0), Truth.LISTED)
    fitted = fit_tuning([turn] * 100, start)
    assert fitted.grammar["surname_first"] > start.grammar["surname_first"] + 1
    assert fitted.grammar | {"surname_first": 0} == start.grammar | {"surname_first": 0}
    (first, more), (_, less) = turn.trial.weighed(fitted).hearing.surnames()
    assert first == "Lee" and more > 3 * less


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Operator, please.", Words(frozenset({Command.OPERATOR}), is_all=True)),
        ("I need the Radiology department", Words(places=frozenset({"Radiology"}), is_all=True)),
        ("Extension 4 1 2", Words(digits="412", is_all=True)),
        ("My wife is not breathing.", Words(frozenset({Command.EMERGENCY}))),
        ("Where do I park?", Words()),
        ("", Words()),
    ],
)
def test_the_text_of_a_recording_without_a_name_gives_its_right_answer(text, words):
    assert Words.of(text, ["Radiology", "HR"], load_language("en")) == words


def test_a_homophone_is_right_by_sound_and_a_person_who_was_not_scored_is_the_searchs_error():
    listings = [Listing("Stevens"), Listing("Stephens"), Listing("Lee", "Jo")]
    trials = [
        trial("Stevens", "Stephens"),
        trial("Stevens", "Lee"),
        trial("Lee", "Lee", "Jo"),
        trial("Lee", "Lee"),
    ]
    measures = measure(trials, listings, load_language("en"))
    assert (measures.right.count, measures.right_by_sound.count, measures.candidate.count) == (2, 3, 1)
