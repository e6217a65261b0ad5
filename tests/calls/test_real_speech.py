"""Clients that are not ours play real speech, and what is no speech, to a directory of 10,000 names.

All the calls are made at once, and each test waits for its own.
"""

import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest

from namedial.db.calls.log import CallLog
from namedial.db.listings.store import Store
from namedial.recognizer.audio import read_audio
from namedial.telephony.sip.message import uri_of, user_of

from ..rig.baresip import Baresip
from ..rig.network import eventually
from ..rig.servers import Namedial
from ..rig.sipp import ACCEPT_REFER, TRANSFERRED, Rtp, dial, keys, notify
from ..rig.sound import tone

GREETING_SECONDS = 6
OPERATOR = "9"


def recordings(shared, name):
    manifest = shared / "speech" / "dev" / f"{name}.jsonl"
    rows = map(json.loads, manifest.read_text().splitlines())
    return [
        (row.get("name", row["text"]), read_audio(manifest.parent / row["audio_filepath"])) for row in rows
    ]


@pytest.fixture(scope="module")
def spelled(shared):
    return recordings(shared, "spelled")


@pytest.fixture(scope="module")
def numbers(shared, spelled):
    names = {name for name, _ in spelled}
    with (shared / "names" / "us-surnames.tsv").open() as common:
        next(common)  # the header
        while len(names) < 10_000:
            names.add(next(common).split("\t")[0])
    return {name: str(10_000 + index) for index, name in enumerate(sorted(names))}


@pytest.fixture(scope="module")
def server(network, tmp_path_factory, numbers):
    folder = tmp_path_factory.mktemp("speech")
    with (folder / "staff.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("surname", "number"), *numbers.items()])
    database = f"sqlite:///{folder}/calls.db"
    options = ("--directory", folder / "staff.csv", "--db", database, "--lines", 14, "--operator", OPERATOR)
    settings = "dialog.max_failures = 2\nsip.limits.silence_seconds = 600"  # a slow machine answers late
    with Namedial(network, folder, *options, settings=settings) as started:
        started.database = database
        yield started.ready()


def with_long_pause(audio):
    """Two more seconds of the recording's own background, at the quietest moment near its middle."""
    start = min(range(len(audio) // 3, len(audio) * 2 // 3, 80), key=lambda at: audio[at : at + 400].std())
    background = np.random.default_rng(1).normal(0, audio[start : start + 400].std(), 16_000)
    return np.insert(audio, start + 200, background)


def hold_music():
    tune = np.random.default_rng(1).choice([0, 2, 4, 5, 7, 9, 12], 100)
    fading = np.exp(-np.arange(3200) / 2000, dtype=np.float32)
    pitches = [330 * 2 ** (step / 12) for step in tune]
    return np.concatenate(
        [fading * sum(tone(pitch * k, 0.4) / (2 * k) for k in (1, 1.5, 2, 3)) for pitch in pitches]
    )


@pytest.fixture(scope="module")
def calls(server, shared, spelled, numbers):
    def says(audio):
        return Rtp().silence(GREETING_SECONDS).audio(audio).silence(10)

    def confirming(audio):
        return Rtp().silence(GREETING_SECONDS).audio(audio).silence(6).audio(plain_yes).silence(10)

    def call(*steps, **options):
        return server.sipp("411", dial(), *steps, **options)

    name, audio = spelled[0]
    yeses = sorted((audio for word, audio in recordings(shared, "yes-no") if word == "yes"), key=loud_seconds)
    yes, plain_yes = yeses[0], yeses[len(yeses) // 2]
    busy = [keys(f"{numbers[name]}#"), ACCEPT_REFER, notify("486 Busy Here")]
    uri = f"sip:411@127.0.0.1:{server.port}"
    return SimpleNamespace(
        spellers={name: call(confirming(audio), TRANSFERRED) for name, audio in spelled[::5]},
        softphone=Baresip(server.network, server.folder, uri, np.pad(audio, (8000, 0))),
        slow=call(says(with_long_pause(audio)), TRANSFERRED),
        yes=call(*busy, says(yes), TRANSFERRED),
        silence=call(TRANSFERRED),
        echo=call(TRANSFERRED, options=["-rtp_echo"]),
        music=call(Rtp().audio(hold_music()), TRANSFERRED),
    )


def loud_seconds(audio):
    levels = audio[: len(audio) // 80 * 80].reshape(-1, 80).std(axis=1)
    return np.sum(levels > levels.max() / 10) / 100


def reached(peer):
    return next((user_of(uri_of(refer.get("Refer-To"))) for refer in peer.received("REFER")), None)


def record_of(server, peer):
    with Store.open(server.database) as store:
        log = CallLog(store)
        found = eventually(
            lambda: [call for call in log.page().items if call.call_id == peer.call_id], "a record"
        )
        return log.get(found[0].id)


def test_spellers_reach_the_right_number_and_most_need_no_question(server, calls, numbers):
    """The callers spell once, and say yes to any question."""
    assert len(calls.spellers) == 8
    assert all(reached(peer.finish()) == numbers[name] for name, peer in calls.spellers.items())
    turns = [len(record_of(server, peer).turns) for peer in calls.spellers.values()]
    assert turns.count(1) >= 5 and max(turns) <= 2, turns


def test_a_softphone_spells_a_name_over_the_greeting_and_dials_its_number(calls, spelled, numbers):
    calls.softphone.wait_for(f"INVITE sip:{numbers[spelled[0][0]]}@")
    assert np.abs(calls.softphone.quit()[0]).max() > 0.1


def test_a_slow_speller_is_not_cut_off(server, calls, spelled, numbers):
    assert reached(calls.slow.finish()) == numbers[spelled[0][0]]
    assert len(record_of(server, calls.slow).turns) == 1


@pytest.mark.parametrize("sound", ["silence", "music"])
def test_no_name_is_made_out_of(calls, sound):
    assert reached(getattr(calls, sound).finish()) == OPERATOR


def test_the_echo_of_a_prompt_neither_stops_it_nor_answers_it(server, calls):
    echo, silence = (record_of(server, peer.finish()) for peer in (calls.echo, calls.silence))
    assert [turn.heard for turn in echo.turns] == ["", ""]
    assert echo.turns[0].start > silence.turns[0].start - 1


def test_the_shortest_yes_is_heard(server, calls):
    """It accepts the operator, who is offered when the line is busy."""
    record = record_of(server, calls.yes.finish())
    assert (record.turns[-1].heard, record.route) == ("yes", "operator")
