"""Fit a shipped tuning: `namedial tune`'s method, over many conditions at once.

It first reports how honest the probabilities are for speakers that the fit did not see. WORK keeps what is
slow to make: synthetic speech and the transcriber's vectors for good, and the searches until `--search`.

python benchmarks/calibrate.py DATA FOLDER WORK [--language de] [--second-opinion MODEL] [--search]
"""

import argparse
import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from caller_voices import kept_voice
from german import spelled_names
from lists import common_names, people_list, surname_list
from names import Bench, row
from rooms import USUAL_DB, Scene, Sounds, at_level
from turn_scripts import SITES, scripted, site_sentences, with_departments

from namedial.app.evaluation.examples import LabelledTurn, Truth, gather_turns
from namedial.app.evaluation.measures import ACCEPT_AT, Share
from namedial.app.evaluation.tuning import fit_tuning
from namedial.db.listings.listing import Listing
from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.hearing import Expect
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.tuning import Tuning

FOLDS = 4
NOISY_SHARE = 0.2
VOICES = ("en_US-john-medium", "en_US-ljspeech-medium")
# All model-written. The words before a name, and after it:
REQUESTS = (
    ("Hello, I would like to speak to", "please."),
    ("Good morning, could you put me through to", "thank you."),
    ("Is", "there?"),
    ("Yes, hi, I was hoping to talk to", "if she is in today."),
    ("This is Peter Brandt, calling for", "please."),
    ("I have a message that", "called me on Monday."),
    ("Could you try Doctor", "in Cardiology?"),
)
SENTENCES = (
    *("Yeah, I need to change my appointment.", "No, it's about a parking ticket.", "My leg hurts."),
    *(
        "There's smoke in the hallway.",
        "Help, she fell.",
        "It's not an emergency.",
        "Fire!",
        "Lost and found.",
    ),
    *("I want to cancel my order.", "What time do you close?", "Okay, so my laptop won't start."),
    *("This is Karen Foster, I have a billing question.", "I'm calling from Boston about a refund."),
    *(
        "Can you help me pay my taxes?",
        "He has a knife.",
        "Wrong invoice.",
        "Call the police.",
        "Who is this?",
    ),
    *(
        "I had a heart attack last year.",
        "Test results.",
        "Right, where do I park on Friday?",
        "Job openings.",
    ),
    *(
        "My name is David Klein and I lost my badge.",
        "I'm locked out.",
        "Someone collapsed.",
        "Just a second.",
    ),
)
COMMANDS = (
    *(
        "Operator.",
        "Emergency.",
        "Start over.",
        "Repeat that.",
        "Goodbye.",
        "Help.",
        "I don't know.",
        "Hello?",
    ),
    *("Um.", "Hi.", "That's right.", "Nope.", "A real person.", "Ambulance!", "Heart attack.", "Never mind."),
    *(
        "It's an emergency.",
        "Switchboard.",
        "Yeah.",
        "Wrong.",
        "Can't breathe.",
        "Pardon?",
        "Okay.",
        "Agent.",
    ),
)
Rows = list[tuple[Recording, Samples]]
Voices = Sequence[Callable[[str], Samples]]


class Condition(NamedTuple):
    rows: Rows
    listings: list[Listing]
    transcribed: bool = True  # whether the turns may be
    expect: Expect | None = None


def english(bench: Bench, data: Path, work: Path) -> Iterator[Condition]:
    rows, voices = bench.rows, [kept_voice(name, work, work / "speech") for name in VOICES]

    def staff(some: Rows, size: int) -> list[Listing]:
        return people_list(data, [recording for recording, _ in some], size)

    def surnames(some: Rows, size: int) -> list[Listing]:
        return surname_list(data, [recording for recording, _ in some], size)

    commands = written(COMMANDS, voices) + rows("yes-no")[::4]
    callers = [(one, one.samples()) for one in read_manifest(data / "speech/train/accented.jsonl")]
    spelled = rows("both")[::6] + rows("noisy")[1::10] + rows("spliced")[2::6] + rows("accented") + callers
    some = rows("people") + rows("in-sentences") + rows("sentences")[::6] + commands[::2] + spelled
    yield Condition(some, staff(some, 10_000))
    # A surname alone is also heard among people, or any noise before it would be taken for a given name.
    some = rows("people") + rows("last-names") + rows("rough")[::3] + in_requests(rows("people")[::2], voices)
    some += written(SENTENCES, voices) + commands[1::2]
    yield Condition(some, staff(some, 3000))
    some = rows("spoken")[::4] + rows("spelled") + rows("words")[::8]
    yield Condition(some, surnames(some, 10_000))
    some = rows("people")[1::2] + full_names(bench) + rows("sentences")[1::6] + rows("noise")[::2] + commands
    yield Condition(some, staff(some, 300), False)
    some = rows("spliced")[1::12] + rows("spoken")[1::6] + rows("words")[1::5] + rows("sentences")[2::12]
    yield Condition(some, surnames(some, 300), False)
    some = rows("both")[1::2] + rows("spliced")[::6]
    yield Condition(some, surnames(some, 10_000), False)
    some = rows("sentences")[1::3] + rows("sentences")[2::3]
    yield Condition(some, surnames(some, 10_000), False)
    some = rows("people")[::4] + rows("people")[1::2] + rows("sentences")[3::12] + written(SENTENCES, voices)
    some += commands[::3] + rows("last-names")[2::4]
    sounds, noises = Sounds(data), [samples for _, samples in rows("noise")]
    yield Condition(in_rooms(some, sounds, noises, 1000), staff(some, 3000))
    # Real callers in other rooms, in a directory with departments.
    for seed, more in (
        (2000, rows("in-sentences")[::2] + rows("sentences")[5::12] + rows("yes-no")[1::4]),
        (3000, rows("last-names")[1::2] + rows("spoken")[2::8] + rows("both")[4::12]),
    ):
        some = rows("people") + more
        yield Condition(in_rooms(some, sounds, noises, seed), with_departments(staff(some, 10_000)))
    listings = with_departments(staff([], 3000))
    for expect, times in (Expect.NAME, 4), *((each, 3) for each in Expect if each is not Expect.NAME):
        some = spoken(scripted(listings, expect, times), voices)
        some[::2] = in_rooms(some[::2], sounds, noises, 4000)
        yield Condition(some, listings, expect=expect)
    some = rows("yes-no")[2::4]  # where a name was asked for
    yield Condition(in_rooms(some, sounds, noises, 5000), listings, expect=Expect.SPELLING)
    for site in SITES:
        recordings, people = site_sentences(site)
        some = spoken(recordings, voices)
        some[::2] = in_rooms(some[::2], sounds, noises, 6000)
        yield Condition(some, people + staff([], 1000))
    for group, expect, times in (
        ("orders", Expect.NAME, 6),
        ("orders", Expect.SPELLING, 2),
        ("orders", Expect.YES_NO, 2),
        ("few_words", Expect.NAME, 4),
    ):
        some = spoken(scripted(listings, group, times), voices)
        some[len(some) // 2 :] = in_rooms(some[len(some) // 2 :], sounds, noises, 7000)
        yield Condition(some, listings, expect=expect)


def in_rooms(rows: Rows, sounds: Sounds, noises: Sequence[Samples], seed: int) -> Rows:
    """Among voices, in other mixes than those of `rooms.py`. Some also have noise, or a mobile's codec."""
    mixed = []
    for index, (recording, samples) in enumerate(rows):
        chance = np.random.default_rng([seed, index])
        scene = Scene("", chance.uniform(12, 22), int(chance.choice([1, 1, 2, 3])))
        said = np.pad(at_level(samples, USUAL_DB), RATE * int(chance.integers(1, 5)) // 4)
        heard = said + sounds.room(scene, len(said) / RATE, seed + index)
        if chance.random() < NOISY_SHARE:
            heard = channel.add_noise(heard, noises[chance.integers(len(noises))], 15, chance)
        heard = channel.gsm(heard) if chance.random() < NOISY_SHARE else channel.mu_law(heard)
        path = Path(f"{set_of(recording)}-in-rooms", recording.audio_filepath.name)
        mixed.append((recording.model_copy(update={"audio_filepath": path}), heard))
    return mixed


def set_of(recording: Recording) -> str:
    path = recording.audio_filepath.as_posix()
    return path.rpartition("/speech/dev/")[2].rpartition("/speech/")[2].split("/")[0]


def full_names(bench: Bench) -> Rows:
    """Full names are scarce, so a word of `spoken` serves as the given name before a said or spelled one."""
    chance, joined = Random(0), []
    for recording, samples in bench.rows("spoken")[3::12] + bench.rows("both")[3::15]:
        given, start = chance.choice(bench.rows("spoken"))
        joined.append((recording.model_copy(update={"given": given.name}), np.concatenate([start, samples])))
    return joined


def in_requests(rows: Rows, voices: Voices) -> Rows:
    """No recording has a name in a request, so a synthetic voice says the rest."""
    said_in_full = []
    for index, (recording, samples) in enumerate(rows):
        said = map(voices[index % len(voices)], REQUESTS[index % len(REQUESTS)])
        before, after = (part * channel.level(samples) / channel.level(part) for part in said)
        request = recording.model_copy(
            update={"audio_filepath": Path("requests", recording.audio_filepath.name)}
        )
        said_in_full.append((request, np.concatenate([before, samples, after], dtype=np.float32)))
    return said_in_full


def written(texts: Sequence[str], voices: Voices) -> Rows:
    return spoken([Recording(audio_filepath=Path("written", text), text=text) for text in texts], voices)


def spoken(recordings: Sequence[Recording], voices: Voices) -> Rows:
    """Their texts, in a faint hiss."""
    rows = []
    for index, recording in enumerate(recordings):
        said = np.pad(voices[index // 2 % len(voices)](recording.text), RATE // 3)
        chance = np.random.default_rng(index)
        rows.append(
            (recording, channel.add_noise(said, chance.standard_normal(RATE, np.float32), 30, chance))
        )
    return rows


def german(bench: Bench, data: Path, work: Path) -> Iterator[Condition]:
    """No recording has a spoken German name or an unseen sentence, so those keep the English weights."""
    spelled = [
        (Recording(audio_filepath=Path("spliced", name), name=name, speaker=name), ways[index % 2])
        for index, (name, _, *ways) in enumerate(spelled_names(data, seed=1))
    ]
    yield Condition(spelled, [Listing(name) for name in common_names(data, "de-surnames.tsv")], False)


def unseen(turns: Sequence[LabelledTurn], start: Tuning) -> list[LabelledTurn]:
    """Each weighed by a fit to the other speakers."""
    speakers = (turn.trial.recording.speaker or turn.trial.recording.audio_filepath.name for turn in turns)
    folds = [zlib.crc32(speaker.encode()) % FOLDS for speaker in speakers]
    pairs = list(zip(turns, folds, strict=True))
    fits = [fit_tuning([turn for turn, own in pairs if own != fold], start) for fold in range(FOLDS)]
    return [turn._replace(trial=turn.trial.weighed(fits[fold])) for turn, fold in pairs]


def report(turns: Sequence[LabelledTurn]) -> None:
    row("Set", "Truth", "Turns", "Right", f"A listing at {ACCEPT_AT}", "Of those, right")
    groups: dict[tuple[str, Truth], list[tuple[float, bool]]] = {}
    for trial, truth, words in turns:
        hearing = trial.hearing
        best = next((guess for guess in hearing.guesses if not guess.other_given), None)
        chance = best.probability if best else 0.0
        if truth is Truth.LISTED:
            right = best is not None and best.surname.casefold() == trial.name
        elif truth is Truth.SHORT_ANSWER:
            heard = {**hearing.commands, **hearing.places, **hearing.numbers}
            right = any(heard.get(each, 0) > 0.5 for each in words.places or {words.digits, *words.commands})
        else:
            right = chance < 0.5
        name = f"{set_of(trial.recording)} {trial.recording.mode or ''}"
        groups.setdefault((name, truth), []).append((chance, right))
    for (name, truth), outcomes in sorted(groups.items(), key=lambda item: (item[0][1].value, item[0][0])):
        sure = [right and truth is Truth.LISTED for chance, right in outcomes if chance >= ACCEPT_AT]
        count = sum(right for _, right in outcomes)
        row(name, truth.name.lower(), len(outcomes), count, len(sure), Share.of(sure) or "")


def gather(data: Path, folder: Path, work: Path, language: str, adviser: str | None) -> list[LabelledTurn]:
    """Each condition is searched only if WORK does not have it yet."""
    bench, turns = Bench(data, folder, 1, work), []

    def kept(name: object, condition: Condition, adviser: str | None = None) -> list[LabelledTurn]:
        rows, listings, transcribed, expect = condition
        if not (path := work / f"turns-{language}-{name}.pickle").exists():
            build = partial(bench.recognizer, adviser=adviser, transcribed=transcribed, language=language)
            path.write_bytes(pickle.dumps(gather_turns(rows, listings, build, expect)))
        return pickle.loads(path.read_bytes())

    for number, condition in enumerate({"en": english, "de": german}[language](bench, data, work)):
        turns += kept(number, condition)
    if adviser:
        turns += kept(
            "advised", Condition(bench.rows("last-names"), bench.listings("last-names", 10_000)), adviser
        )
    return turns


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path, help="the model folder, which gets a tuning.json")
    parser.add_argument("work", type=Path)
    parser.add_argument("--language", choices=("en", "de"), default="en")
    parser.add_argument("--second-opinion", metavar="MODEL")
    parser.add_argument("--search", action="store_true", help="search again, as after a change of the model")
    options = parser.parse_args()
    for path in options.work.glob(f"turns-{options.language}-*.pickle") if options.search else ():
        path.unlink()
    turns = gather(options.data, options.folder, options.work, options.language, options.second_opinion)
    start = Tuning() if options.language == "en" else load_model("en").tuning
    report(unseen(turns, start))
    fit_tuning(turns, start).save(options.folder)


if __name__ == "__main__":
    main()
