"""The sites that meanings are tuned on, and the line's first reply to each of their callers' sentences.

The sentences are taken as written, so no voice and no transcriber is needed.

    python benchmarks/tuning_sites.py [--language de] [--errors]
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from functools import cached_property
from pathlib import Path

from written import SITE

from namedial.app.engine.services import services_of
from namedial.app.settings.loading import load_settings
from namedial.app.simulation.written import WrittenCall, read_written_calls
from namedial.db.importing.files import read_directory
from namedial.db.listings.listing import Listing
from namedial.dialog import conversation
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Heard
from namedial.dialog.state import Step
from namedial.recognizer.hearing import Hearing, Transcript, Word
from namedial.recognizer.meaning.interpreter import load_interpreter

FOLDER = Path(__file__).with_name("sites") / "tuning"
GERMAN = ("stadt",)
OPERATOR, EMERGENCY = str(SITE["routes.operator"]), str(SITE["routes.emergency"])
SECONDS_A_WORD = 0.3


class Reply(StrEnum):
    RIGHT = "right"
    CHOICE = "a choice that holds the right one"
    WRONG = "a wrong offer"
    OPERATOR = "the operator"
    ASKS_URGENT = "asks if it is an emergency"
    EMERGENCY = "the emergency route"
    OTHER = "another question"


class Site:
    def __init__(self, folder: Path, language: str) -> None:
        self.settings = load_settings(None, SITE | {"language": language})
        listings = read_directory(folder / "directory.csv")
        self.listings = [each._replace(id=number) for number, each in enumerate(listings, 1)]
        self.services = services_of(self.listings)
        people = {each.number for each in self.listings if not each.service}
        # A person's name needs the name search, and so a voice.
        self.calls = [call for call in read_written_calls(folder / "calls.tsv") if not call.right & people]

    @cached_property
    def _sentences(self) -> list[Heard]:
        interpreter = load_interpreter(self.settings.language)
        index, heard = interpreter.index(self.services), []
        for text in (call.turns[0] for call in self.calls):
            words, meaning = tuple(Word(word, 0, 0) for word in text.split()), interpreter.read(text, index)
            hearing = Hearing((), 1.0, sentence=1.0, transcript=Transcript(words), meaning=meaning)
            heard.append(Heard(hearing, 0.0, SECONDS_A_WORD * len(words)))
        return heard

    @cached_property
    def _directory(self) -> Directory:
        return Directory.of(self.listings, self.settings.wording().language)

    def replies(self) -> Iterator[tuple[WrittenCall, Reply, list[Listing]]]:
        """With the listings that were offered."""
        start, _ = conversation.begin(self._directory, self.settings.wording(), self.settings.policy())
        for call, heard in zip(self.calls, self._sentences, strict=True):
            state, _ = conversation.advance(start, heard)
            offers = state.step is Step.CONFIRM or state.step is Step.CONNECTING or state.is_served
            rows = state.choices if state.step is Step.CHOICE else [state.row] * offers
            offered = [self._directory.listing(row) for row in rows]
            if not offered:
                yield call, _WITHOUT_AN_OFFER.get(state.step, Reply.OTHER), offered
            elif any(serves(listing, call) for listing in offered):
                yield call, Reply.CHOICE if len(offered) > 1 else Reply.RIGHT, offered
            else:
                yield call, Reply.WRONG, offered


_WITHOUT_AN_OFFER = {
    Step.DIAL_EMERGENCY: Reply.EMERGENCY,
    Step.URGENT: Reply.ASKS_URGENT,
    Step.DIAL_OPERATOR: Reply.OPERATOR,
    Step.OFFER_OPERATOR: Reply.OPERATOR,
}


def serves(listing: Listing, call: WrittenCall) -> bool:
    return listing.number in call.right or call.wants_message_of(listing)


def tuning_sites(language: str = "en") -> list[Site]:
    folders = (folder for folder in sorted(FOLDER.iterdir()) if (folder.name in GERMAN) == (language == "de"))
    return [Site(folder, language) for folder in folders]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--language", choices=("en", "de"), default="en")
    parser.add_argument("--errors", action="store_true", help="also print each call that went another way")
    arguments = parser.parse_args()
    kinds: dict[str, Counter[str]] = {}
    for call, reply, offered in (
        each for site in tuning_sites(arguments.language) for each in site.replies()
    ):
        kinds.setdefault(call.kind, Counter())[reply.value] += 1
        good = {Reply.EMERGENCY, Reply.ASKS_URGENT} if EMERGENCY in call.right else {Reply.RIGHT}
        if (
            arguments.errors
            and reply not in good
            and not (reply is Reply.OPERATOR and OPERATOR in call.right)
        ):
            print(f"{call.kind}: {call.turns[0]} -> {reply}", *(listing.name for listing in offered))
    for kind, replies in kinds.items():
        print(f"{kind}, {replies.total()}:", "; ".join(f"{n} {reply}" for reply, n in replies.most_common()))


if __name__ == "__main__":
    main()
