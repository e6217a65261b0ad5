"""A language's example sentences: for each intent, and for each topic that people call about."""

import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Intent

FOLDER = Path(__file__).with_name("catalogues")


@dataclass
class Topic:
    names: list[str] = field(default_factory=list)  # of the departments that serve it
    matters: list[str] = field(default_factory=list)  # what is called about, in a few words
    examples: list[str] = field(default_factory=list)
    otherwise: list[str] = field(default_factory=list)  # the topics whose departments may stand in, in order
    intent: Intent = Intent.NEED

    def texts(self) -> list[str]:
        return [*self.names, *self.matters, *self.examples]


@dataclass
class Catalogue:
    encoder: str = ""  # the pretrained model that training starts from
    openers: list[str] = field(default_factory=list)
    closers: list[str] = field(default_factory=list)
    bringing_up: list[str] = field(default_factory=list)  # sentences around a matter
    whereabouts: list[str] = field(default_factory=list)  # that may end an urgent sentence
    fillings: dict[str, list[str]] = field(default_factory=dict)  # of the examples' {slots}
    intents: dict[Intent, list[str]] = field(default_factory=dict)
    topics: dict[str, Topic] = field(default_factory=dict)
    borrowed: "Catalogue | None" = None  # another language's, for an encoder that knows both

    def with_borrowed(self) -> list["Catalogue"]:
        return [self.borrowed, self] if self.borrowed else [self]

    def all_topics(self) -> dict[str, Topic]:
        """A topic of both catalogues has the names and examples of both, and our own stand-ins first."""
        topics: dict[str, Topic] = {}
        for catalogue in self.with_borrowed():
            for key, own in catalogue.topics.items():
                topic = topics.setdefault(key, Topic(intent=own.intent))
                topic.names += own.names
                topic.matters += own.matters
                topic.examples += own.examples
                topic.otherwise = list(dict.fromkeys(own.otherwise + topic.otherwise))
        return topics

    def sentences(self) -> Iterator[str]:
        for examples in (*self.intents.values(), *(topic.examples for topic in self.topics.values())):
            yield from examples

    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()


def load_catalogue(language: str) -> Catalogue:
    """All files of the language's folder, as one."""
    if not (files := sorted((FOLDER / language).glob("*.toml"))):
        raise RecognizerError(f"There is no catalogue of meanings in {FOLDER / language}.")
    catalogue = Catalogue()
    for file in files:
        try:
            _add(catalogue, tomllib.loads(file.read_text(encoding="utf-8-sig")))
        except (ValueError, TypeError) as error:
            raise RecognizerError(f"{file}: {error}") from error
    topics = catalogue.all_topics()
    for key, topic in topics.items():
        if not topic.names:
            raise RecognizerError(f"{FOLDER / language}: the topic {key} needs the name of a department.")
        if unknown := set(topic.otherwise) - set(topics):
            raise RecognizerError(f"{FOLDER / language}: {key} leads to {min(unknown)}, which is no topic.")
    return catalogue


def _add(catalogue: Catalogue, data: dict[str, Any]) -> None:
    catalogue.encoder = data.get("encoder", catalogue.encoder)
    catalogue.openers += data.get("openers", "").splitlines()
    catalogue.closers += data.get("closers", "").splitlines()
    catalogue.bringing_up += data.get("bringing_up", "").splitlines()
    catalogue.whereabouts += data.get("whereabouts", "").splitlines()
    catalogue.fillings |= {slot: texts.splitlines() for slot, texts in data.get("fillings", {}).items()}
    if "borrows" in data:
        catalogue.borrowed = load_catalogue(data["borrows"])
    for intent, examples in data.get("intents", {}).items():
        catalogue.intents.setdefault(Intent(intent), []).extend(examples.splitlines())
    for key, values in data.get("topics", {}).items():
        if key in catalogue.topics:
            raise ValueError(f"another file has the topic {key} too.")
        examples, intent = values.pop("examples", "").splitlines(), Intent(values.pop("intent", Intent.NEED))
        catalogue.topics[key] = Topic(**values, examples=examples, intent=intent)
