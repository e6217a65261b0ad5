"""What earlier releases stored. Their own code wrote it, by tests/db/released/write.py."""

import gzip
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "db" / "released"
FIRST, SECOND = RELEASES = ("bd00b6f", "9dee943")


def released(commit, name):
    file = FOLDER / commit / name
    return file.read_bytes() if file.exists() else gzip.decompress(Path(f"{file}.gz").read_bytes())


def unpack(commit, name, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(released(commit, name))
    return path


def assert_listings_whole(store):
    listed = {each.name: each for each in store.listings()}
    assert listed["Bo Li"].number == "299" and listed["Bo Li"].aliases == ("Lee",)
    assert set(store.origin(listed["Bo Li"].id).edited) == {"number", "aliases"}
    assert {name for name, each in listed.items() if each.hidden} == {"Mei Wu", "Kai Yu"}
    assert listed["Pharmacy"].service and store.count() == len(listed)
    assert store.recording(listed["Jörg Müller"].recording) == b"RIFF recorded name"


def assert_call_whole(log):
    (call,) = log.page(call_id="stored@pbx").items
    reached, wanted = (log.store.get(each).name for each in (call.listing_id, call.wanted_id))
    assert (reached, wanted, call.number, call.caller) == ("Bo Li", "Jörg Müller", "299", "201")
    assert call.turns[0].candidates[0].listing_id == call.listing_id
    assert log.audio(call.id, 0) == b"RIFF caller"
    assert [hour.calls for hour in log.hours(call.started)] == [1]
