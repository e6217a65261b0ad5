"""Properties of any sequence of events."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from namedial.dialog.conversation import MAX_TURNS, advance
from namedial.dialog.events import (
    Dial,
    DialFailed,
    HangUp,
    Heard,
    KeyMayBeLost,
    Listen,
    Obstacle,
    Pressed,
    Say,
    Silence,
)
from namedial.dialog.keys import MAX_KEYS
from namedial.dialog.state import DIALLING, Step
from namedial.dialog.wording import Name
from namedial.recognizer.hearing import Command, Guess, Hearing, Intent, Meaning, Mode, Transcript, Word

NAMES = [
    *((surname, "") for surname in ("Meyer", "Maier", "Smith", "Brown", "Jones", "Vance", "Quill", "Faxon")),
    ("Radiology", ""),
    ("Smith", "John"),
    ("", "Anna"),
    ("Unknown", "Person"),
]
TEXTS = [
    "",
    "No.",
    "Yes, I need radiology for my knee",
    "Spanish please",
    "Who is on call?",
    "It is raining a lot",
]
RADIOLOGY = 16  # its id
chances = st.sampled_from([0.0, 0.3, 0.6, 0.99, 1.0])


@st.composite
def hearings(draw):
    names = draw(st.lists(st.sampled_from(NAMES), max_size=3, unique=True))
    shares = [draw(chances) for _ in names] + [draw(st.sampled_from([0.001, 0.001, 1.0])) for _ in range(3)]
    *listed, unlisted, no_speech, no_name = (share / sum(shares) for share in shares)
    mode = draw(st.sampled_from(Mode))
    guesses = [
        Guess(*name, draw(st.floats(-2000, 2000)), share, mode, not name[1] and draw(st.booleans()))
        for name, share in zip(names, listed, strict=True)
    ]
    commands = draw(st.dictionaries(st.sampled_from(Command), chances, max_size=2))
    places = draw(st.dictionaries(st.sampled_from(["Radiology", "Denver", "Nowhere"]), chances, max_size=1))
    more = {
        "sentence": unlisted * draw(chances),
        "titles": draw(st.dictionaries(st.sampled_from(["doctor", "mister"]), chances, max_size=1)),
        "numbers": draw(st.dictionaries(st.sampled_from(["2001", "4001", "911", "7"]), chances, max_size=1)),
        "stray_words": draw(chances),
    }
    if draw(st.booleans()):
        more["transcript"] = Transcript(
            tuple(Word(word, 0, 0) for word in draw(st.sampled_from(TEXTS)).split())
        )
        first, second = draw(st.lists(st.sampled_from(Intent), min_size=2, max_size=2, unique=True))
        share = draw(chances)
        more["meaning"] = Meaning({first: share, second: 1 - share}, {RADIOLOGY: draw(chances)})
    hearing = Hearing(tuple(guesses), unlisted, no_speech, no_name, commands, places, mode, **more)
    return Heard(
        hearing,
        draw(chances),
        draw(st.sampled_from([1.0, 1.0, 1.0, 12.0, 25.0])),
        draw(st.sampled_from([0, 0, 0, 0.2, 0.6])),
    )


keyed = st.text("0123456789*#", min_size=1, max_size=12) | st.sampled_from(["1#", "2#", "4001#", "82623#"])
moves = (
    hearings().map(lambda heard: [heard])
    | keyed.map(lambda keys: [Pressed(key) for key in keys])
    | st.sampled_from([[Silence()], [KeyMayBeLost(), Silence()], [DialFailed()], [DialFailed(Obstacle.BUSY)]])
)
scripts = st.lists(moves, min_size=1, max_size=12).map(
    lambda moves: [event for move in moves for event in move]
)
policies = st.fixed_dictionaries(
    {
        "operator": st.sampled_from([None, "100"]),
        "emergency": st.sampled_from([None, "555"]),
        "read_numbers": st.booleans(),
        "confirm_always": st.booleans(),
        "doubt_questioning_yes": st.booleans(),
        "connect_labels": st.sampled_from([frozenset(), frozenset({"mobile"})]),
        "voicemail": st.sampled_from([None, "*{number}"]),
        "max_failures": st.sampled_from([1, 3, 10]),
    }
)


def play(call, script):
    """Repeats the script for as long as the call lasts, failing every transfer. Yields each state left."""
    script = [event for event in script if not isinstance(event, DialFailed)] or [Silence()]
    for index in range((MAX_TURNS + 4) * MAX_KEYS):
        if call.state.step is Step.OVER:
            return
        before = call.state
        call.happens(DialFailed() if before.step in DIALLING else script[index % len(script)])
        yield before
    raise AssertionError("the call did not end")


@settings(max_examples=60)
@given(scripts, policies)
def test_any_call_ends_soon_and_dials_only_known_numbers(dial, listings, script, policy):
    call = dial(**policy)
    for before in play(call, script):
        if not call.actions:
            assert call.state.keys_lost
            continue
        assert isinstance(call.actions[-1], Listen | Dial | HangUp)
        phrases = [phrase for action in call.actions if isinstance(action, Say) for phrase in action.phrases]
        offered = {
            part.listing
            for phrase in phrases
            for part in phrase.parts
            if isinstance(part, Name) and not part.surname_only
        }
        assert not offered & {call.directory.listing(row) for row in before.belief.declined}
        assert 0 <= call.state.ranking.probabilities.sum() <= 1 + 1e-9
    assert call.state.turns <= MAX_TURNS + 4
    allowed = {listing.number for listing in listings if not listing.hidden}
    assert {number.lstrip("*") for number in call.dialled} <= allowed | {
        policy["operator"],
        policy["emergency"],
    }
    assert not any("Quill" in words or "four zero zero one" in words for words in call.transcript)


def with_urgency(heard, by_words, by_meaning):
    hearing = replace(heard.hearing, commands={**heard.hearing.commands, Command.EMERGENCY: by_words})
    if hearing.meaning:
        intents = {each: chance * (1 - by_meaning) for each, chance in hearing.meaning.intents.items()}
        hearing = replace(
            hearing, meaning=replace(hearing.meaning, intents=intents | {Intent.URGENT: by_meaning})
        )
    return replace(heard, hearing=hearing)


def urgency(state, actions):
    """Of an outcome: help, the question, a person, another question, or the end of our part in the call."""
    if any(phrase.prompt.endswith("_emergency") for action in actions[:-1] for phrase in action.phrases):
        return 4
    ends = {Step.URGENT: 3, Step.DIAL_OPERATOR: 3, Step.CONNECTING: 0, Step.DIAL_LISTING: 0, Step.OVER: 0}
    return ends.get(state.step, 1)


@settings(max_examples=60)
@given(st.lists(moves, max_size=3), hearings(), policies, st.booleans())
def test_more_evidence_of_urgency_never_gives_a_less_urgent_outcome(dial, before, heard, policy, closed):
    call = dial(closed=closed, **policy)
    for event in (event for move in before for event in move):
        state = call.state
        call.happens(event)
        if call.state.step in (*DIALLING, Step.OVER):
            break
    else:
        state = call.state
    levels = (0.0, 0.15, 0.3, 0.55, 0.75, 0.9, 0.999)
    for by_words, by_meaning in ((1, 0), (0, 1), (1, 1)):
        turns = (with_urgency(heard, level * by_words, level * by_meaning) for level in levels)
        outcomes = [urgency(*advance(state, turn)) for turn in turns]
        assert outcomes == sorted(outcomes)


@given(scripts)
def test_events_at_the_wrong_moment_change_nothing(dial, script):
    call = dial()
    for event in script:
        before = call.state
        call.happens(event)
        assert call.actions or call.state is before or event == KeyMayBeLost()


@given(scripts)
def test_a_pilot_never_dials_a_listing_that_it_has_not_asked_about(dial, script):
    call = dial(confirm_always=True, operator=None)
    asked = set()
    for before in play(call, script):
        if before.step is Step.CONFIRM:
            asked.add(before.listing.number)
        assert set(call.dialled) <= asked


@given(st.lists(st.sampled_from([Silence(), Heard(Hearing(no_speech=1.0)), Heard(Hearing(unlisted=1.0))])))
def test_silence_noise_and_chatter_reach_only_the_operator(dial, script):
    call = dial()
    list(play(call, script))
    assert call.dialled == ["100"]
