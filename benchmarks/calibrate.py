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

import numpy as np
from caller_voices import kept_voice
from german import spelled_names
from lists import common_names, people_list, surname_list
from names import Bench, row
from rooms import USUAL_DB, Scene, Sounds, at_level

from namedial.app.evaluation.examples import LabelledTurn, Truth, gather_turns
from namedial.app.evaluation.measures import ACCEPT_AT, Share
from namedial.app.evaluation.name_files import recognizer_for
from namedial.app.evaluation.tuning import fit_tuning
from namedial.db.listings.listing import Listing
from namedial.recognizer import channel
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.manifest import Recording, read_manifest
from namedial.recognizer.names.language_pack import load_model
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.tuning import Tuning

FOLDS = 4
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
Conditions = Iterator[tuple[Rows, list[Listing], bool]]  # and whether the turns may be transcribed


def english(bench: Bench, data: Path, work: Path) -> Conditions:
    rows, voices = bench.rows, [kept_voice(name, work, work / "speech") for name in VOICES]

    def staff(some: Rows, size: int) -> list[Listing]:
        return people_list(data, [recording for recording, _ in some], size)

    def surnames(some: Rows, size: int) -> list[Listing]:
        return surname_list(data, [recording for recording, _ in some], size)

    commands = written(COMMANDS, voices) + rows("yes-no")[::4]
    callers = [(one, one.samples()) for one in read_manifest(data / "speech/train/accented.jsonl")]
    spelled = rows("both")[::6] + rows("noisy")[1::10] + rows("spliced")[2::6] + rows("accented") + callers
    some = rows("people") + rows("in-sentences") + rows("sentences")[::6] + commands[::2] + spelled
    yield some, staff(some, 10_000), True
    # A surname alone is also heard among people, or any noise before it would be taken for a given name.
    some = rows("people") + rows("last-names") + rows("rough")[::3] + in_requests(rows("people")[::2], voices)
    some += written(SENTENCES, voices) + commands[1::2]
    yield some, staff(some, 3000), True
    some = rows("spoken")[::4] + rows("spelled") + rows("words")[::8]
    yield some, surnames(some, 10_000), True
    some = rows("people")[1::2] + full_names(bench) + rows("sentences")[1::6] + rows("noise")[::2] + commands
    yield some, staff(some, 300), False
    some = rows("spliced")[1::12] + rows("spoken")[1::6] + rows("words")[1::5] + rows("sentences")[2::12]
    yield some, surnames(some, 300), False
    some = rows("both")[1::2] + rows("spliced")[::6]
    yield some, surnames(some, 10_000), False
    some = rows("sentences")[1::3] + rows("sentences")[2::3]
    yield some, surnames(some, 10_000), False
    some = rows("people")[::4] + rows("people")[1::2] + rows("sentences")[3::12] + written(SENTENCES, voices)
    some += commands[::3] + rows("last-names")[2::4]
    yield among_voices(some, Sounds(data)), staff(some, 3000), True


def among_voices(rows: Rows, sounds: Sounds) -> Rows:
    """In other mixes than those of `rooms.py`."""
    mixed = []
    for index, (recording, samples) in enumerate(rows):
        said, scene = np.pad(at_level(samples, USUAL_DB), RATE // 4), Scene("", 13 + index % 9, 1 + index % 3)
        heard = channel.mu_law(said + sounds.room(scene, len(said) / RATE, 1000 + index))
        path = Path("among-voices", recording.audio_filepath.name)
        mixed.append((recording.model_copy(update={"audio_filepath": path}), heard))
    return mixed


def full_names(bench: Bench) -> Rows:
    """Full names are scarce, so a word of `spoken` serves as the given name before a said or spelled one."""
    chance, joined = Random(0), []
    for recording, samples in bench.rows("spoken")[3::12] + bench.rows("both")[3::15]:
        given, start = chance.choice(bench.rows("spoken"))
        joined.append((recording.model_copy(update={"given": given.name}), np.concatenate([start, samples])))
    return joined


def in_requests(rows: Rows, voices: Sequence[Callable[[str], Samples]]) -> Rows:
    """No recording has a name in a request, so a synthetic voice says the rest."""
    spoken = []
    for index, (recording, samples) in enumerate(rows):
        said = map(voices[index % len(voices)], REQUESTS[index % len(REQUESTS)])
        before, after = (part * channel.level(samples) / channel.level(part) for part in said)
        request = recording.model_copy(
            update={"audio_filepath": Path("requests", recording.audio_filepath.name)}
        )
        spoken.append((request, np.concatenate([before, samples, after], dtype=np.float32)))
    return spoken


def written(texts: Sequence[str], voices: Sequence[Callable[[str], Samples]]) -> Rows:
    """In a faint hiss."""
    rows = []
    for index, text in enumerate(texts):
        chance, said = np.random.default_rng(index), np.pad(voices[index // 2 % len(voices)](text), RATE // 3)
        heard = channel.add_noise(said, chance.standard_normal(RATE, np.float32), 30, chance)
        rows.append((Recording(audio_filepath=Path("written", text), text=text), heard))
    return rows


def german(bench: Bench, data: Path, work: Path) -> Conditions:
    """No recording has a spoken German name or an unseen sentence, so those keep the English weights."""
    spelled = [
        (Recording(audio_filepath=Path("spliced", name), name=name, speaker=name), ways[index % 2])
        for index, (name, _, *ways) in enumerate(spelled_names(data, seed=1))
    ]
    yield spelled, [Listing(name) for name in common_names(data, "de-surnames.tsv")], False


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
    for trial, truth, command in turns:
        hearing, path = trial.hearing, trial.recording.audio_filepath
        best = next((guess for guess in hearing.guesses if not guess.other_given), None)
        chance = best.probability if best else 0.0
        if truth is Truth.LISTED:
            right = best is not None and best.surname.casefold() == trial.name
        else:
            right = hearing.commands.get(command, 0) > 0.5 if command else chance < 0.5
        kind = path.as_posix().rpartition("/speech/dev/")[2].rpartition("/speech/")[2].split("/")[0]
        groups.setdefault((f"{kind} {trial.recording.mode or ''}", truth), []).append((chance, right))
    for (name, truth), outcomes in sorted(groups.items(), key=lambda item: (item[0][1].value, item[0][0])):
        sure = [right and truth is Truth.LISTED for chance, right in outcomes if chance >= ACCEPT_AT]
        count = sum(right for _, right in outcomes)
        row(name, truth.name.lower(), len(outcomes), count, len(sure), Share.of(sure) or "")


def gather(data: Path, folder: Path, work: Path, language: str, adviser: str | None) -> list[LabelledTurn]:
    """Each condition is searched only if WORK does not have it yet."""
    bench, turns = Bench(data, folder, 1, work), []

    def build(listings: Sequence[Listing], transcribed: bool) -> Recognizer:
        vocabulary = recognizer_for(listings, language, folder).vocabulary
        return Recognizer(vocabulary, transcriber=bench.transcriber if transcribed else None)

    def kept(name: object, rows: Rows, listings: list[Listing], recognizer: Callable) -> list[LabelledTurn]:
        if not (path := work / f"turns-{language}-{name}.pickle").exists():
            path.write_bytes(pickle.dumps(gather_turns(rows, listings, recognizer)))
        return pickle.loads(path.read_bytes())

    conditions = {"en": english, "de": german}[language](bench, data, work)
    for number, (rows, listings, transcribed) in enumerate(conditions):
        turns += kept(number, rows, listings, partial(build, transcribed=transcribed))
    if adviser:
        advised = partial(bench.recognizer, adviser=adviser)
        turns += kept("advised", bench.rows("last-names"), bench.listings("last-names", 10_000), advised)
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
