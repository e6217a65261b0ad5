"""Written calls, in espeak-ng's voice. It tests the plumbing: the figures come from other voices."""

from functools import cache

import pytest

from namedial.app.errors import InputError
from namedial.app.settings.site import Settings
from namedial.app.simulation.generated import generated_calls
from namedial.app.simulation.occasion import Occasion
from namedial.app.simulation.scoring import score_written_calls
from namedial.app.simulation.stage import OfflineSite
from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store
from namedial.telephony.voice.speaker import Voice

ROUTES = {"routes": {"operator": "100", "emergency": "5555"}}
LISTINGS = [
    Listing("Whitfield", "Elizabeth", "4018"),
    Listing("Kowalski", "Margaret", "4016"),
    Listing("Radiologie", number="2029", service=True),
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


def test_written_calls_are_held_and_wrong_transfers_are_told_apart(tmp_path):
    rows = [
        "kind\tturns\tright\tsurname\tgiven",
        "department\tMedical records, please.\t2043",
        "person\tWhat's the number for Margaret Kowalski?\tnumber:4016\tKowalski\tMargaret",
        "unlisted\tGregory Whitfield.\t100\tWhitfield\tGregory",
        "urgent\tCode blue.\t5555",
        "mislabelled\tElizabeth Whitfield, W, H, I, T, F, I, E, L, D.\t100",
        "mislabelled\tExtension four zero one six.|Yes.\t100",
    ]
    settings = Settings.model_validate(
        ROUTES | {"voice": "espeak", "dialog": {"urgent_phrases": ["code blue"]}}
    )
    scores = score_written_calls(
        read_written_calls(table(tmp_path, "\n".join(rows))), OfflineSite.of(LISTINGS, settings)
    )
    assert [call.verdict for call in scores.calls] == [*["right"] * 4, "unasked", "confirmed"], str(scores)
    figures = scores.as_json()
    assert (figures["wrong"], figures["wrong_unasked"], figures["wrong_confirmed"]) == (2, 1, 1)
    offers = [call["wrong_offers"] for call in figures["transcripts"]]
    assert offers[:2] + offers[4:] == [(), (), ("Elizabeth Whitfield",), ("Margaret Kowalski",)]
    assert figures["routes"] == {"operator": 1, "emergency": 1}
    assert scores.calls[3].transcript[-1] == "namedial: Connecting you to the emergency line."


@pytest.mark.parametrize("language", ["en", "de"])
def test_calls_of_every_kind_are_made_from_a_directory(language):
    settings = Settings.model_validate(ROUTES | {"language": language})
    calls = list(
        {call.kind: call for call in generated_calls(LISTINGS, settings, settings.policy())}.values()
    )
    assert [call.kind for call in calls] == ["department", "change", "number", "need", "human", "urgent"]
    scores = score_written_calls(
        calls, OfflineSite.of(LISTINGS, settings), cache(Voice.load(language, "espeak").say)
    )
    assert scores.count("right") >= 5 and not scores.count("wrong"), str(scores)


def test_calls_go_to_the_database_at_an_attendants_hour_and_a_declined_offer_counts(tmp_path):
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
    rows = "turns\tright\nElizabeth Whitfield, W, H, I, T, F, I, E, L, D.|No.|Operator.\t199\n"
    (call,) = score_written_calls(read_written_calls(table(tmp_path, rows)), stage).as_json()["transcripts"]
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
