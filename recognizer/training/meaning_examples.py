"""Sentences to train the sentence encoder on: a catalogue's examples, as callers would wrap them."""

import random
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.catalogue import Catalogue

# How often a round shows each example of an intent. A topic's examples come once.
REPEATS = {Intent.URGENT: 3, Intent.NEED: 1, Intent.PERSON: 4, Intent.PATIENT: 4}
USUAL_REPEATS = 4
FILLED_REPEATS = 5  # times as often, for an example with fillings of the catalogue's
REMARKS = 400  # sentences of other text in a round
BORROWED_SHARE = 0.3  # of the other language's round
OPENED, CLOSED, JOINED = 0.35, 0.2, 0.2  # the shares that get an opener, a closer, and a second sentence
PLACED = 0.15  # the share of urgent sentences that end in a department's name
MISHEARD, MISSPELLED = 0.02, 0.02  # of the words of a sentence that is long enough to bear it
_SLOT = re.compile(r"\{(\w+)\}")
_NO_REQUESTS = (Intent.YES, Intent.NO, Intent.GREETING, Intent.REMARK, Intent.REPEAT, Intent.GOODBYE)


class Saying(NamedTuple):
    text: str
    core: str  # without what was wrapped around it
    intent: Intent
    topic: str = ""


class Sayings:
    def __init__(
        self, givens: Sequence[str], surnames: Sequence[str], remarks: Sequence[str], seed: int
    ) -> None:
        self._givens, self._surnames, self._remarks = givens, surnames, remarks
        self._random = random.Random(seed)

    def round(self, catalogue: Catalogue) -> list[Saying]:
        """Every example once or a few times, in no order."""
        sayings = self._wrapped(catalogue)
        if catalogue.borrowed:
            borrowed = self._wrapped(catalogue.borrowed)
            sayings += self._random.sample(borrowed, round(BORROWED_SHARE * len(borrowed)))
        for remark in self._random.sample(self._remarks, min(REMARKS, len(self._remarks))):
            text = " ".join(remark.split()[: self._random.randint(6, 24)])
            sayings.append(Saying(text, text, Intent.REMARK))
        self._random.shuffle(sayings)
        return sayings

    def _wrapped(self, catalogue: Catalogue) -> list[Saying]:
        bare = list(self._bare(catalogue))
        calm = [saying for saying in bare if saying.intent not in (Intent.URGENT, *_NO_REQUESTS)]
        places = [name for topic in catalogue.topics.values() for name in topic.names]
        return [self._wrap(self._placed(saying, catalogue, places), catalogue, calm) for saying in bare]

    def _placed(self, saying: Saying, catalogue: Catalogue, places: Sequence[str]) -> Saying:
        """Else the name of a department would speak against danger."""
        if saying.intent is not Intent.URGENT or self._random.random() >= PLACED:
            return saying
        where = self._filled(self._random.choice(catalogue.whereabouts), {"department": [*places]})
        return saying._replace(text=f"{saying.text} {where}")

    def _bare(self, catalogue: Catalogue) -> Iterator[Saying]:
        departments = [(key, name) for key, topic in catalogue.topics.items() for name in topic.names]
        asking = [text for text in catalogue.intents[Intent.NEED] if "{department}" in text]
        for key, topic in catalogue.topics.items():
            yield from (Saying(text, text, topic.intent, key) for text in topic.examples)
            for matter in topic.matters:
                text = self._random.choice(catalogue.bringing_up).replace("{matter}", matter)
                yield Saying(text, matter, topic.intent, key)
        for key, name in departments:
            template = self._random.choice(asking) if self._random.random() < 0.4 else "{department}"
            yield Saying(self._filled(template, {"department": [name]}), name, Intent.NEED, key)
        fillings = catalogue.fillings | {"department": [name for _, name in departments]}
        for intent, templates in catalogue.intents.items():
            varied = [text for text in templates if set(_SLOT.findall(text)) & set(catalogue.fillings)]
            for template in (templates + varied * FILLED_REPEATS) * REPEATS.get(intent, USUAL_REPEATS):
                text = self._filled(template, fillings)
                yield Saying(text, text, intent)

    def _wrap(self, saying: Saying, catalogue: Catalogue, calm: Sequence[Saying]) -> Saying:
        chance, choice = self._random.random, self._random.choice
        if saying.intent in _NO_REQUESTS:
            return saying
        parts = [self._misheard(saying.text, choice(calm).text.split())]
        if saying.intent is Intent.URGENT and chance() < JOINED:  # danger counts wherever it stands
            parts.insert(choice((0, 0, 1)), choice(calm).text)
        elif saying.topic and chance() < JOINED and (examples := catalogue.topics[saying.topic].examples):
            parts.insert(0, choice(examples))
        if chance() < OPENED:
            parts.insert(0, self._filled(choice(catalogue.openers), {}))
        if chance() < CLOSED:
            parts.append(choice(catalogue.closers))
        return saying._replace(text=" ".join(parts))

    def _misheard(self, text: str, others: Sequence[str]) -> str:
        words = text.split()
        if len(words) < 6:
            return text
        wrong = ["", self._random.choice(others)]
        return " ".join(
            self._random.choice(wrong) if self._random.random() < MISHEARD else self._misspelled(word)
            for word in words
        )

    def _misspelled(self, word: str) -> str:
        if len(word) < 5 or self._random.random() >= MISSPELLED:
            return word
        at = self._random.randrange(1, len(word))
        return word[:at] + self._random.choice(["", " ", *"aeiounrst"]) + word[at + 1 :]

    def _filled(self, template: str, fillings: dict[str, list[str]]) -> str:
        surname = self._random.choice(self._surnames)
        values = {"name": f"{self._random.choice(self._givens)} {surname}", "surname": surname}
        return _SLOT.sub(lambda slot: values.get(slot[1]) or self._random.choice(fillings[slot[1]]), template)
