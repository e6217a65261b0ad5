"""Written calls. Their scoring is tested with a recognizer that hears what was written."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from namedial.app.engine.snapshot import Snapshot, pack_listings
from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation.generated import generated_calls
from namedial.app.simulation.occasion import Occasion
from namedial.app.simulation.scoring import score_written_calls
from namedial.app.simulation.stage import OfflineSite
from namedial.app.simulation.written import WrittenCall, read_written_calls
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.state import Outcome, Result
from namedial.recognizer.hearing import Command, Guess, Hearing, Mode, Progress, Stage
from namedial.telephony.line import RATE
from namedial.telephony.voice.speaker import Voice

ROUTES = {"routes": {"operator": "100", "emergency": "5555"}}
LISTINGS = [
    Listing("Whitfield", "Elizabeth", "4018"),
    Listing("Kowalski", "Margaret", "4016"),
    Listing("Medical Records", number="2043", service=True),
]


def table(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "calls.tsv"
    path.write_text(text, encoding, newline="")
    return path


def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = 'Right\tTurns \tSurname\r\n2041, 100\t"Say ""hi"". | Billing."\r\n\t\r\nnumber:4017\tHi\tZoë\r\n'
    first, second = read_written_calls(table(tmp_path, text, "utf-8-sig"))
    assert (first.turns, first.right) == (('Say "hi".', "Billing."), {"2041", "100"})
    assert (second.right, second.surname, second.line) == ({"number:4017"}, "Zoë", 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "first line must name"),
        ("turns,right\nHi,100\n", "parted by tabs"),
        ("turns\tright\n", "holds 0 calls"),
        ("turns\tright\nHi.\t100\nHi.|\t100\n", "line 3: turns has an empty turn"),
        ("turns\tright\nHi.\toperator\n", "line 2: right must be numbers"),
        ("turns\tright\nHi.\n", "line 2: right must be numbers"),
        ('turns\tright\n"Hi.\t100\n', "quotes"),
        (f"turns\tright\n{'a' * 401}\t100\n", "longer than 400"),
        ("turns\tright\n" + "Hi.\t100\n" * 2001, "holds 2,001 calls"),
        ("turns\tright\nZoë\t100\n", "not text in UTF-8"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_written_calls(table(tmp_path, text, "cp1252"))


def named(surname, given, probability, *commands):
    guess = Guess(surname, given, 20.0, probability, Mode.BOTH)
    return Hearing((guess,), 1 - probability, commands=dict.fromkeys(commands, 0.99), mode=Mode.BOTH)


def command(name):
    return Hearing(no_name=1.0, commands={name: 0.99})


HEARINGS = {
    "Medical records.": Hearing(no_name=1.0, places={"Medical Records": 0.999}),
    "The number for Margaret Kowalski.": named("Kowalski", "Margaret", 0.9999, Command.NUMBER),
    "Elizabeth Whitfield.": named("Whitfield", "Elizabeth", 0.9999),
    "Elizabeth Wheatfield.": named("Whitfield", "Elizabeth", 0.75),
    "Visiting hours.": Hearing(no_name=1.0, places={"Visiting Hours": 0.999}),
    "Emergency.": command(Command.EMERGENCY),
    "Operator.": command(Command.OPERATOR),
    "Yes.": command(Command.YES),
    "No.": command(Command.NO),
}


class ScriptedTurn:
    def __init__(self, said):
        self.said, self.seconds, self.loud = said, 0.0, []

    def feed(self, samples):
        start, self.seconds = self.seconds, self.seconds + len(samples) / RATE
        self.loud += (start + np.flatnonzero(np.abs(samples) > 0.1) / RATE).tolist()
        if not self.loud:
            return Progress(Stage.NOTHING, self.seconds)
        return Progress(Stage.COMPLETE, self.seconds, self.loud[0], self.loud[-1])

    def finish(self, *_, **__):
        return HEARINGS[self.said[-1]] if self.loud else Hearing(no_speech=1.0)


@pytest.fixture
def speak(monkeypatch):
    """A voice that only hums. Every snapshot's recognizer hears the text that it was last given."""
    said = []

    def snapshot(listings, settings):
        arrays = pack_listings(listings, language := settings.wording().language)
        return Snapshot(
            Directory(arrays, language), SimpleNamespace(listen=lambda **_: ScriptedTurn(said)), arrays
        )

    monkeypatch.setattr(Snapshot, "of", snapshot)
    hum = (0.3 * np.sin(2 * np.pi * 800 * np.arange(RATE // 2) / RATE)).astype(np.float32)
    return lambda text: said.append(text) or hum


def test_written_calls_are_held_and_wrong_transfers_are_told_apart(tmp_path, speak):
    rows = [
        "kind\tturns\tright",
        "department\tMedical records.\t2043",
        "person\tThe number for Margaret Kowalski.\tnumber:4016",
        "message\tVisiting hours.\tmessage:visiting hours",
        "urgent\tEmergency.\t5555",
        "mislabelled\tElizabeth Whitfield.\t100",
        "mislabelled\tElizabeth Wheatfield.|Yes.\t100",
    ]
    listings = [*LISTINGS, Listing("Visiting Hours", service=True, message="From two to eight.")]
    site = OfflineSite.of(listings, Settings.model_validate(ROUTES))
    scores = score_written_calls(read_written_calls(table(tmp_path, "\n".join(rows))), site, speak)
    assert [call.verdict for call in scores.calls] == [*["right"] * 4, "unasked", "confirmed"], str(scores)
    figures = scores.as_json()
    assert (figures["wrong"], figures["wrong_unasked"], figures["wrong_confirmed"]) == (2, 1, 1)
    offers = [call["wrong_offers"] for call in figures["transcripts"]]
    assert offers == [*[()] * 4, *[("Elizabeth Whitfield",)] * 2]
    assert figures["routes"] == {"emergency": 1}
    assert figures["kinds"]["urgent"]["emergency_with_no_question"] == 1
    assert scores.calls[3].transcript[-1] == "namedial: Connecting you to the emergency line."


def test_a_message_counts_as_heard_where_its_listing_is_then_rung():
    call = WrittenCall("", ("When do you close?",), frozenset({"message:Cafeteria"}))
    cafeteria = Listing("Cafeteria", number="2050", service=True, message="Until seven.")
    assert call.may_end_with(Result(Outcome.TRANSFER, "2050", cafeteria))
    assert not call.may_end_with(Result(Outcome.TRANSFER, "2043", LISTINGS[0]))


@pytest.mark.parametrize(
    ("language", "departments"),
    [("en", ["Radiology", "Medical Records"]), ("de", ["Radiologie", "Buchhaltung"])],
)
def test_calls_of_every_kind_are_made_from_a_directory(language, departments):
    """In espeak-ng's voice. It tests the plumbing: the figures come from other voices."""
    settings = Settings.model_validate(ROUTES | {"language": language, "transcriber": "off"})
    services = (Listing(name, number=f"204{at}", service=True) for at, name in enumerate(departments))
    site = OfflineSite.of([*LISTINGS[:2], *services], settings)
    calls = list(
        {call.kind: call for call in generated_calls(site.listings, settings, settings.policy())}.values()
    )
    assert [call.kind for call in calls] == ["department", "change", "number", "need", "human", "urgent"]
    scores = score_written_calls(calls, site, cache(Voice.load(language, "espeak").say))
    assert scores.count("right") >= 5 and not scores.count("wrong"), str(scores)


def test_calls_go_to_the_database_at_an_attendants_hour_and_a_declined_offer_counts(tmp_path, speak):
    (staff := tmp_path / "staff.csv").write_text(
        "Name,Extension,Site\nElizabeth Whitfield,4018,North\nMargaret Kowalski,4016,South\n"
    )
    with Store.open(url := f"sqlite:///{tmp_path / 'listings.db'}") as store:
        import_file(store, staff)
    north = {"dialled": ["7000"], "locations": ["North"], "routes": {"after_hours": "199"}}
    north |= {"hours": {"open": ["mon-fri 08:00-17:00"]}, "dialog": {"confirm_always": True}}
    settings = Settings.model_validate(
        ROUTES | {"voice": "espeak", "db": url, "attendants": {"north": north}}
    )
    stage = OfflineSite.open(settings, Occasion.of(settings, "north", "sat 22:30"))
    assert [listing.surname for listing in stage.listings] == ["Whitfield"]
    rows = "turns\tright\nElizabeth Whitfield.|No.|Operator.\t199\n"
    (call,) = score_written_calls(read_written_calls(table(tmp_path, rows)), stage, speak).as_json()[
        "transcripts"
    ]
    assert (call["verdict"], call["route"]) == ("right", "after_hours"), call
    assert call["wrong_offers"] == ("Elizabeth Whitfield",)


@pytest.mark.parametrize(
    ("text", "shown"),
    [("22:30", "22:30"), ("Saturday 9:05", "Sat 09:05"), ("2027-07-01T08:00", "2027-07-01 Thu 08:00 +0200")],
)
def test_a_time_is_on_the_sites_clock(text, shown):
    settings = Settings.model_validate({"hours": {"timezone": "Europe/Berlin"}})
    assert shown in f"{Occasion.of(settings, at=text).at:%Y-%m-%d %a %H:%M %z}"


@pytest.mark.parametrize(
    "options", [{"at": "25:00"}, {"at": "2027-07-01"}, {"at": "0001-01-01 00:00"}, {"attendant": "south"}]
)
def test_an_unknown_time_or_attendant_is_refused(options):
    with pytest.raises(InputError, match=r"is no (time|attendant)"):
        Occasion.of(Settings(), **options)
