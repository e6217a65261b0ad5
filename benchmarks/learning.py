"""How many pronunciations are learned from three calls, and then make a fourth call be understood.

    python benchmarks/learning.py DATA [--seed 0] [--listings 3000] [--marked]

Ten words of `train/commands` and ten of `dev/words` are each the true sound of a listing whose surname is
written quite otherwise. Each of four calls says that word, through a simulated telephone channel. A command
word is said by four speakers. `words` has one recording of a word, so its calls differ only in pace, channel
and noise. Three callers go on to spell the surname, in letters spliced from `train/letters-en`, or with
`--marked` say no more. A call that does not reach the listing is marked for it. All proposals are accepted,
and then the fourth call is made. It is found if the listing is the first candidate after that one turn.

Three further sets of calls must give no proposal.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from random import Random

import numpy as np
import soxr
from lists import common_names, people_list

from namedial.app.review.learning import learn
from namedial.app.settings.site import Settings
from namedial.app.simulation.offline import RecordedLine
from namedial.app.simulation.stage import OfflineSite
from namedial.db.calls.log import CallLog
from namedial.db.importing.importer import import_file
from namedial.db.listings.listing import Listing
from namedial.db.listings.proposals import Proposals
from namedial.db.listings.store import Store
from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.pronunciation import pronounce
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.telephony.line import Audio

WORDS = 10  # of each set
CALLS = 4
SNR_DB = 25
GREETING_SECONDS = 6
PAUSE_SECONDS = 2  # between a caller's turns
PATIENCE_SECONDS = 5  # after the last
SETS = {"commands": "train/commands.jsonl", "words": "dev/words.jsonl"}


def choose_words(manifest: Path, chance: Random) -> dict[str, list[Recording]]:
    """Twice as many as are learned. The line's own commands, such as "yes", cannot be a name."""
    commands = {phrase for phrases in load_language("en").commands.values() for phrase in phrases}
    by_word: dict[str, dict[str, Recording]] = defaultdict(dict)
    for row in read_manifest(manifest):
        by_word[row.text.lower()][row.speaker] = row
    most = min(CALLS, max(map(len, by_word.values())))
    words = sorted(word for word, rows in by_word.items() if len(rows) >= most and word not in commands)
    return {
        word: (chance.sample(list(by_word[word].values()), most) * CALLS)[:CALLS]
        for word in chance.sample(words, 2 * WORDS)
    }


def on_the_phone(samples: Samples, chance: np.random.Generator) -> Samples:
    samples = soxr.resample(samples, RATE * chance.uniform(0.92, 1.08), RATE)
    samples = np.pad(0.3 * samples / np.abs(samples).max(), RATE // 2)
    samples = channel.convolve(samples, channel.random_handset(chance))
    hiss = chance.standard_normal(len(samples)).astype(np.float32)
    return channel.mu_law(channel.add_noise(samples, hiss, SNR_DB, chance)).astype(np.float32)


class Turns(RecordedLine):
    """A caller who waits for the greeting, takes these turns, and soon hangs up."""

    def __init__(self, *turns: Samples) -> None:
        waits = [GREETING_SECONDS, *[PAUSE_SECONDS] * (len(turns) - 1)]
        samples = np.concatenate([np.pad(t, (w * RATE, 0)) for t, w in zip(turns, waits, strict=True)])
        super().__init__(samples)
        self._end = len(samples) + PATIENCE_SECONDS * RATE

    def next_audio(self, played: Samples) -> Audio | None:
        return super().next_audio(played) if self.clock < self._end else None


def speller(data: Path) -> dict[str, Samples]:
    rows = read_manifest(data / "speech/train/letters-en.jsonl")
    return {row.text: row.samples() for row in rows if row.speaker == rows[0].speaker}


def write_directory(data: Path, size: int, words: list[str], path: Path) -> None:
    """With no one who sounds the same as a word, as no pronunciation could tell the two apart."""
    language = load_language("en")
    sounds = {way for word in words for way in pronounce(word, language)}
    people = [
        each
        for each in people_list(data, [], size)
        if sounds.isdisjoint(pronounce(each.surname, language) + pronounce(each.given, language))
    ]
    rows = (f"{each.surname},{each.given},{100_000 + at}\n" for at, each in enumerate(people))
    path.write_text("surname,given name,extension\n" + "".join(rows), "utf-8")


def measure(data: Path, seed: int, size: int, marked: bool, work: Path) -> None:
    chance, noise = Random(seed), np.random.default_rng(seed)
    sets = {name: choose_words(data / "speech" / manifest, chance) for name, manifest in SETS.items()}
    sounds = {
        w: [on_the_phone(r.samples(), noise) for r in rows]
        for each in sets.values()
        for w, rows in each.items()
    }
    taught = {name: list(words)[:WORDS] for name, words in sets.items()}
    spare = [word for words in sets.values() for word in list(words)[WORDS : WORDS + WORDS // 2]]
    settings = Settings.model_validate({"db": f"sqlite:///{work}/a.db", "calls": {"keep_audio": True}})
    write_directory(data, size, list(sounds), work / "people.csv")
    surnames = iter(chance.sample(common_names(data, "us-surnames.tsv")[size : 10 * size], 6 * WORDS))

    with Store.open(settings.db) as store:
        import_file(store, work / "people.csv")
        log, proposals = CallLog(store), Proposals(store)

        def add(surname: str = "") -> int:
            return store.add(Listing(surname or next(surnames), "Alex", str(9000 + store.count()))).id

        listings = {word: add() for words in taught.values() for word in words}
        letters, written = speller(data), {word: add(word.title()) for word in spare}

        def calls_for(listing: int, *firsts: Samples) -> tuple[int, list[list[Samples]]]:
            spelled = np.concatenate([letters[each] for each in store.get(listing).surname.lower()])
            return listing, [[first] if marked else [first, on_the_phone(spelled, noise)] for first in firsts]

        lessons = dict(calls_for(listing, *sounds[word][:3]) for word, listing in listings.items())
        controls = {
            "Said as written": {written[word]: [[each] for each in sounds[word][:3]] for word in spare},
            "Another listed name was said": dict(calls_for(add(), *sounds[word][:3]) for word in spare),
            "Three different words": dict(
                calls_for(add(), *(sounds[word][0] for word in chance.sample(spare, 3))) for _ in spare
            ),
        }
        engine = OfflineSite.open(settings, speed=1.0).engine

        def fourth_calls(words: Iterable[str]) -> dict[str, str]:
            """The line's decision for each word whose listing is its first candidate after one turn."""
            firsts = {word: engine.converse(Turns(sounds[word][3])).record().turns[0] for word in words}
            return {
                word: turn.decision
                for word, turn in firsts.items()
                if turn.candidates and turn.candidates[0].listing_id == listings[word]
            }

        before = len(fourth_calls(listings))
        for calls in (lessons, *controls.values()):
            for listing, recordings in calls.items():
                for turns in recordings:
                    journal = engine.converse(Turns(*turns))
                    call = log.add(record := journal.record(), journal.audio)
                    if record.listing_id != listing:
                        log.mark(call, listing)
        learn(settings)
        proposed = {each.listing_id: each.ipa for each in proposals.waiting()}
        for listing in lessons.keys() & proposed.keys():
            store.edit(listing, other_surname_pronunciations=[proposed[listing]])
        engine = OfflineSite.open(settings, speed=1.0).engine
        found = fourth_calls(word for word in listings if listings[word] in proposed)

    for word, listing in listings.items():
        print(f"{word:12} {proposed.get(listing, '-'):16} {found.get(word, '-')}")
    print(f"Found before learning: {before} of {len(listings)}")
    for name, words in taught.items():
        count = sum(listings[word] in proposed for word in words)
        print(f"{name}: {count} of {len(words)} proposed, {len(found.keys() & words)} then found")
    print("Named to the caller at once:", sum(each in ("confirm", "connecting") for each in found.values()))
    for name, calls in controls.items():
        wrong = [proposed[listing] for listing in calls if listing in proposed]
        print(f"{name}: {len(wrong)} of {len(calls)} proposed", *wrong)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--listings", type=int, default=3000)
    parser.add_argument("--marked", action="store_true", help="callers do not go on to spell")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        measure(options.data, options.seed, options.listings, options.marked, Path(work))


if __name__ == "__main__":
    main()
