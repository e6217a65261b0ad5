"""Labelled turns for what no recording holds: titles, departments, corrections, numbers and sentences.

A synthetic voice says them, so they teach the fit which forms there are, and nothing about accuracy.
"""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from random import Random
from string import ascii_uppercase

from tuning_sites import FOLDER

from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.files import read_directory
from namedial.db.listings.listing import Listing
from namedial.recognizer.manifest import Recording

SCRIPTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
SITES = ("hospital", "town", "university")
DEPARTMENTS = 60
WITHOUT_A_NAME = 6  # of a site's calls that name nobody, one in so many is taken
UNLISTED = ("Fanshaw", "Chumley", "Shivawn", "Maribeth", "Zuleika", "Tiberius")


def with_departments(listings: Sequence[Listing]) -> list[Listing]:
    services = [each for site in SITES for each in read_directory(FOLDER / site / "directory.csv")]
    names = sorted({each.surname for each in services if each.service and len(each.surname.split()) <= 2})
    chosen = Random(0).sample(names, DEPARTMENTS)
    return [each._replace(department=chosen[index % DEPARTMENTS]) for index, each in enumerate(listings)]


def scripted(listings: Sequence[Listing], group: str, times: int) -> list[Recording]:
    """Each script so many times, for other people. The listings need departments."""
    chance = Random(str(group))
    people = [each for each in listings if each.surname.isalpha() and len(each.surname) > 4]
    return [_filled(script, *chance.sample(people, 2), chance) for script in SCRIPTS[group] * times]


def _filled(script: str, person: Listing, other: Listing, chance: Random) -> Recording:
    letters, slip = person.surname.upper(), chance.choice(ascii_uppercase)
    at = chance.randrange(1, len(letters) - 1)
    spellings = {
        "s": letters,
        "start": letters[:3],
        "some": letters[at : at + 2],
        "wrong": letters[:at] + slip + letters[at + 1 :],
        "missing": letters[:at] + letters[at + 1 :],
        "extra": letters[:at] + slip + letters[at:],
    }
    text = script.format(
        **{key: ", ".join(own) for key, own in (spellings | {"g": person.given.upper()}).items()},
        **dict(zip("SGPOQ", (*person[:2], person.department, other.surname, other.department), strict=True)),
        **dict.fromkeys("UM", chance.choice(UNLISTED)),
        N=" ".join(str(chance.randrange(1000, 10_000))),
    )
    has_surname, has_given = (
        any(f"{{{key}}}" in script for key in keys) for keys in (["S", *spellings], "Gg")
    )
    return Recording(
        audio_filepath=Path("scripted", text),
        text=text,
        name=person.surname * has_surname,
        given=person.given * has_given,
    )


def site_sentences(site: str) -> tuple[list[Recording], list[Listing]]:
    """The first turns of a tuning site's calls, and its people. A patient is no listing, but has a name."""
    calls = [call for call in read_written_calls(FOLDER / site / "calls.tsv") if call.kind != "patient"]
    named = [call for call in calls if call.surname and call.surname in call.turns[0]]
    nameless = [call for call in calls if not call.surname][::WITHOUT_A_NAME]
    recordings = [
        Recording(
            audio_filepath=Path("sites", call.turns[0]),
            text=call.turns[0],
            name=call.surname,
            given=call.given * (call.given in call.turns[0]),
        )
        for call in named + nameless
    ]
    return recordings, [each for each in read_directory(FOLDER / site / "directory.csv") if not each.service]
