"""Clients that are not ours play real people's spelled names to a directory of 10,000."""

import csv
import json

import numpy as np
import pytest

from namedial.recognizer.audio import read_audio
from namedial.telephony.sip.message import uri_of, user_of

from ..rig.baresip import Baresip
from ..rig.network import eventually
from ..rig.servers import Namedial
from ..rig.sipp import TRANSFERRED, Rtp, dial

GREETING_SECONDS = 6


@pytest.fixture(scope="module")
def recordings(shared):
    manifest = shared / "speech" / "dev" / "spelled.jsonl"
    rows = map(json.loads, manifest.read_text().splitlines())
    return [(row["name"], read_audio(manifest.parent / row["audio_filepath"])) for row in rows]


@pytest.fixture(scope="module")
def numbers(shared, recordings):
    names = {name for name, _ in recordings}
    with (shared / "names" / "us-surnames.tsv").open() as common:
        next(common)  # the header
        while len(names) < 10_000:
            names.add(next(common).split("\t")[0].title())
    return {name: str(10_000 + index) for index, name in enumerate(sorted(names))}


@pytest.fixture(scope="module")
def server(network, tmp_path_factory, numbers):
    folder = tmp_path_factory.mktemp("speech")
    with (folder / "staff.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("surname", "number"), *numbers.items()])
    with Namedial(network, folder, "--directory", folder / "staff.csv", "--lines", 9) as started:
        yield started.ready()


def test_seven_of_eight_spelled_names_reach_the_right_number(server, recordings, numbers):
    """The callers only spell, once: a request to confirm counts as a miss."""
    calls = [
        (
            name,
            server.sipp("411", dial(), Rtp().silence(GREETING_SECONDS).audio(audio).silence(20), TRANSFERRED),
        )
        for name, audio in recordings[::5]
    ]

    def reached():
        return {
            name: user_of(uri_of(refer.get("Refer-To")))
            for name, peer in calls
            for refer in peer.received("REFER")
        }

    assert len(calls) == 8
    eventually(lambda: sum(numbers[name] == number for name, number in reached().items()) >= 7, "7 of 8")


def test_a_softphone_spells_a_name_over_the_greeting_and_dials_its_number(server, recordings, numbers):
    name, audio = recordings[0]
    phone = Baresip(
        server.network, server.folder, f"sip:411@127.0.0.1:{server.port}", np.pad(audio, (8000, 0))
    )
    phone.wait_for(f"INVITE sip:{numbers[name]}@")
    assert np.abs(phone.quit()[0]).max() > 0.1
