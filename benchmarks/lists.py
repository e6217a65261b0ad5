"""The lists of names that the development sets are measured against.

python benchmarks/lists.py DATA MANIFEST... --size 10000 > names.txt
"""

import argparse
import csv
import sys
from collections.abc import Sequence
from pathlib import Path
from random import Random

from namedial.db.listings.listing import Listing
from namedial.recognizer.manifest import Recording, read_manifest

GIVEN_NAMES = 5000  # the most common, from which made-up listings draw


def name_counts(data: Path, file: str) -> tuple[list[str], list[int]]:
    """The names, commonest first, and how many people bear each."""
    rows = [line.split("\t") for line in (data / "names" / file).read_text("utf-8").splitlines()[1:]]
    return [name for name, _ in rows], [int(count) for _, count in rows]


def common_names(data: Path, file: str) -> list[str]:
    return name_counts(data, file)[0]


def surname_list(data: Path, recordings: Sequence[Recording], size: int) -> list[Listing]:
    """The recordings' own surnames, filled up with the most common ones. All are equally likely."""
    names: dict[str, str] = {}
    rare = (data / "names" / "us-rare-surnames.txt").read_text("utf-8").splitlines()
    for name in [r.name.strip() for r in recordings if r.name] + common_names(data, "us-surnames.tsv") + rare:
        names.setdefault(name.casefold(), name)
    return [Listing(name) for name in sorted(list(names.values())[:size])]


def people_list(data: Path, recordings: Sequence[Recording], size: int) -> list[Listing]:
    """The recordings' own people, and for every other surname one person with a random given name."""
    own = sorted({(r.name.strip().title(), r.given.strip().title()) for r in recordings if r.given})
    taken = {surname.casefold() for surname, _ in own}
    chance, givens = Random(0), common_names(data, "us-given-names.tsv")[:GIVEN_NAMES]
    surnames = surname_list(data, recordings, size - len(own) + len(taken))
    others = [(s.surname, chance.choice(givens)) for s in surnames if s.surname.casefold() not in taken]
    return [Listing(surname, given) for surname, given in sorted(own + others)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("manifests", type=Path, nargs="+")
    parser.add_argument("--size", type=int, default=10_000)
    parser.add_argument("--people", action="store_true", help="a CSV directory with given names")
    options = parser.parse_args()
    recordings = [recording for manifest in options.manifests for recording in read_manifest(manifest)]
    if options.people:
        people = people_list(options.data, recordings, options.size)
        rows = [(p.surname, p.given, 100_000 + number) for number, p in enumerate(people)]
        csv.writer(sys.stdout).writerows([("surname", "given name", "extension"), *rows])
    else:
        print(
            *(listing.surname for listing in surname_list(options.data, recordings, options.size)), sep="\n"
        )


if __name__ == "__main__":
    main()
