"""Fit a shipped tuning: `namedial tune`'s method, over many conditions at once.

It first reports how honest the probabilities are for speakers that the fit did not see.

python benchmarks/calibrate.py DATA FOLDER [--language de] [--second-opinion MODEL]
"""

import argparse
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from random import Random

import numpy as np
from german import spelled_names
from lists import common_names, people_list
from names import Bench, row

from namedial.app.evaluation.examples import Example, Truth, gather_examples
from namedial.app.evaluation.measures import ACCEPT_AT, Share
from namedial.app.evaluation.name_files import recognizer_for
from namedial.app.evaluation.tuning import fit_tuning
from namedial.db.listings.listing import Listing
from namedial.recognizer import channel
from namedial.recognizer.acoustic.model import SHIPPED
from namedial.recognizer.audio import Samples
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.names.tuning import Tuning
from namedial.telephony.voice.speaker import Voice

FOLDS = 4
REQUESTS = (  # the words before a name, and after it
    ("Hello, I would like to speak to", "please."),
    ("Good morning, could you put me through to", "thank you."),
    ("I am trying to reach", "on his mobile."),
    ("Yes, hi, I was hoping to talk to", "if she is in today."),
    ("What is the number for", "please?"),
    ("Can I get", "thanks."),
)
Rows = list[tuple[Recording, Samples]]
Conditions = Iterator[tuple[Rows, list[Listing]]]


def english(bench: Bench, data: Path) -> Conditions:
    rows, listings = bench.rows, bench.listings
    chatter = rows("sentences") + rows("noise")
    spelled = rows("both")[::4] + rows("noisy")[1::6] + rows("spliced")[2::4]
    # A surname alone is also heard among people, or any noise before it would be taken for a given name.
    staff = people_list(data, [recording for recording, _ in rows("both")], 10_000)
    yield spelled + rows("spoken")[::2] + chatter[::4], staff
    yield rows("spliced")[1::8] + rows("spoken")[1::4] + chatter[1::4], listings("both", 1000)
    # On a short list nearly any λ finds a name that is said and spelled.
    yield rows("both")[1::2] + rows("spliced")[3::8] + rows("spoken")[3::8], listings("both", 100_000)
    yield rows("words")[::3], listings("words", 300)
    yield rows("last-names"), people_list(data, [recording for recording, _ in rows("last-names")], 3000)
    yield rows("spelled"), listings("spelled", 10_000)
    callers = [(one, one.samples()) for one in read_manifest(data / "speech/train/accented.jsonl")]
    people = rows("people") + rows("accented") + callers
    for size, others in ((300, chatter[2::4]), (10_000, chatter[3::4])):
        yield people + others, people_list(data, [recording for recording, _ in people], size)
    joined = full_names(bench)
    yield joined, people_list(data, [recording for recording, _ in joined], 3000)
    yield in_sentences(rows("people")[::2]), listings("people", 3000)
    yield in_sentences(rows("both")[5::12] + rows("spoken")[5::12]), listings("both", 3000)


def full_names(bench: Bench) -> Rows:
    """Full names are scarce, so a word of `spoken` serves as the given name before a said or spelled one."""
    chance, joined = Random(0), []
    for recording, samples in bench.rows("spoken")[3::6] + bench.rows("both")[3::10]:
        given, start = chance.choice(bench.rows("spoken"))
        joined.append((recording.model_copy(update={"given": given.name}), np.concatenate([start, samples])))
    return joined


def in_sentences(rows: Rows) -> Rows:
    """No recording has a name in a request, so espeak-ng says the rest. Else all long turns seem chatter."""
    voice, chance, spoken = Voice.load("en", "espeak"), Random(0), []
    for recording, samples in rows:
        said = (voice.say(words) for words in chance.choice(REQUESTS))
        before, after = (part * channel.level(samples) / channel.level(part) for part in said)
        spoken.append((recording, np.concatenate([before, samples, after], dtype=np.float32)))
    return spoken


def german(bench: Bench, data: Path) -> Conditions:
    """No recording has a spoken German name or an unseen sentence, so those keep the English weights."""
    spelled = [
        (Recording(audio_filepath=Path("spliced"), name=name, speaker=name), ways[index % 2])
        for index, (name, _, *ways) in enumerate(spelled_names(data, seed=1))
    ]
    yield spelled, [Listing(name) for name in common_names(data, "de-surnames.tsv")]


def unseen(examples: Sequence[Example], start: Tuning) -> list[Example]:
    """Each weighed by a fit to the other speakers."""
    speakers = (e.trial.recording.speaker or e.trial.recording.audio_filepath.name for e in examples)
    folds = [zlib.crc32(speaker.encode()) % FOLDS for speaker in speakers]
    pairs = list(zip(examples, folds, strict=True))
    fits = [fit_tuning([e for e, own in pairs if own != fold], start) for fold in range(FOLDS)]
    return [example._replace(trial=example.trial.weighed(fits[fold])) for example, fold in pairs]


def report(examples: Sequence[Example]) -> None:
    row("Set", "Truth", "Turns", f"A listing at {ACCEPT_AT}", "Of those, right")
    groups: dict[tuple[str, Truth], list[tuple[float, bool]]] = {}
    for trial, truth in examples:
        best = max(
            (g for g in trial.hearing.guesses if not g.other_given), key=lambda g: g.probability, default=None
        )
        outcome = (best.probability, best.surname.casefold() == trial.name) if best else (0.0, False)
        kind = trial.recording.audio_filepath.as_posix().rpartition("/speech/")[2].split("/")[:2][-1]
        groups.setdefault((f"{kind} {trial.recording.mode or ''}", truth), []).append(outcome)
    for (name, truth), outcomes in sorted(groups.items(), key=lambda item: (item[0][1].value, item[0][0])):
        sure = [right and truth is Truth.LISTED for chance, right in outcomes if chance >= ACCEPT_AT]
        row(name, truth.name.lower(), len(outcomes), len(sure), Share.of(sure) or "")


def gather(data: Path, folder: Path, language: str, adviser: str | None) -> list[Example]:
    bench, build = Bench(data, folder, 1), partial(recognizer_for, language=language, model=folder)
    conditions = {"en": english, "de": german}[language](bench, data)
    examples = [example for condition in conditions for example in gather_examples(*condition, build)]
    if adviser:
        advised = partial(bench.recognizer, adviser=adviser)
        for name, step in (("spoken", 10), ("people", 3)):
            examples += gather_examples(bench.rows(name)[::step], bench.listings(name, 10_000), advised)
    return examples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path, help="the model folder, which gets a tuning.json")
    parser.add_argument("--language", choices=("en", "de"), default="en")
    parser.add_argument("--second-opinion", metavar="MODEL")
    options = parser.parse_args()
    examples = gather(options.data, options.folder, options.language, options.second_opinion)
    start = Tuning() if options.language == "en" else Tuning.load(SHIPPED / "en")
    report(unseen(examples, start))
    fit_tuning(examples, start).save(options.folder)


if __name__ == "__main__":
    main()
