"""A directory as the recognizer needs it: lists of names, who has which, and the trees over them."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from namedial.recognizer.cache import GRAPHS
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.grammar.carriers import add_hub
from namedial.recognizer.names.grammar.labels import Kind, label
from namedial.recognizer.names.grammar.name_list import NameList, build_name_list, build_phrase_list
from namedial.recognizer.names.language_pack import LanguagePack, load_model
from namedial.recognizer.search.graph import Floats, Graph, GraphBuilder, Ints, offsets
from namedial.recognizer.search.trees import add_letter_tree, add_pronunciation_tree

MIN_WEIGHT = 1e-3  # a name that nobody has asked for yet can still be asked for
# Log probabilities in the trees' graph.
GIVEN_NAME = -0.5
PLACE = -1.5
FEWEST_PLACES = 50  # that share the prior, so that a directory's only department is not heard in everything


@dataclass(frozen=True)
class Contents:
    """`places` are departments and locations. As a mapping, it says how likely each is beside the others.

    `pronunciations` maps a name to respellings or IPA.
    """

    entries: Iterable[Entry]
    places: Iterable[str] = ()
    pronunciations: Mapping[str, Sequence[str]] = field(default_factory=dict)


class People(NamedTuple):
    """The pairs of surname and given name, sorted by both."""

    firsts: Ints  # of each surname's pairs
    surnames: Ints
    givens: Ints
    priors: Floats  # log
    by_given: Ints  # the pairs, sorted by given name
    given_firsts: Ints


class Tables(NamedTuple):
    surnames: NameList
    givens: NameList
    places: NameList
    people: People
    trees: Graph


@dataclass(frozen=True)
class Vocabulary:
    model: LanguagePack
    tables: Tables

    @classmethod
    def build(cls, contents: Contents, language: str = "en", model: Path | None = None) -> "Vocabulary":
        """The graphs are built once for the same contents, and then come from the cache."""
        contents = replace(contents, entries=list(contents.entries), places=_weighted(contents.places))
        digest = hashlib.sha256(repr(contents).encode()).hexdigest()
        return cls.cached(digest, lambda: contents, language, model)

    @classmethod
    def cached(
        cls, key: str, contents: Callable[[], Contents], language: str = "en", model: Path | None = None
    ) -> "Vocabulary":
        """`key` must change whenever the contents do. They are asked for only if the cache lacks it."""
        loaded = load_model(language, model)
        parts = (key.encode(), language.encode(), _source_digest(), loaded.acoustic.states.leaves.tobytes())
        costs = repr(sorted(loaded.prices.costs.items())).encode()
        name = hashlib.sha256(b"\0".join((*parts, costs))).hexdigest()[:32]
        return cls(loaded, GRAPHS.nested(name, Tables, lambda: _tables(contents(), loaded)))


def _weighted(places: Iterable[str]) -> dict[str, float]:
    weights = places if isinstance(places, Mapping) else dict.fromkeys(places, 1.0)
    return {place: max(weights[place], MIN_WEIGHT) for place in sorted(filter(None, weights))}


@cache
def _source_digest() -> bytes:
    """Graphs that other code built are not trusted."""
    names = Path(__file__).parent
    files = [
        Path(__file__),
        *(names / "grammar" / f"{name}.py" for name in ("name_list", "carriers", "labels")),
    ]
    files += sorted((names.parent / "lexicon").rglob("*.toml"))
    files += [
        path for folder in ("lexicon", "search") for path in sorted((names.parent / folder).glob("*.py"))
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _tables(contents: Contents, model: LanguagePack) -> Tables:
    weights: Counter[tuple[str, str]] = Counter()
    for entry in contents.entries:
        if entry.surname:
            weights[entry.surname, entry.given] += max(entry.weight, MIN_WEIGHT)  # type: ignore[assignment]
    if not weights:
        raise RecognizerError("There are no names to recognize.")
    shares = np.fromiter(weights.values(), float) / weights.total()
    surnames, surname_of = _numbered([surname for surname, _ in weights])
    givens, given_of = _numbered([given for _, given in weights])
    places = _weighted(contents.places)
    named = given_of >= 0
    priors = (
        np.bincount(surname_of, shares),
        np.bincount(given_of[named], shares[named]),
        np.array([*places.values()]) / max(sum(places.values()), FEWEST_PLACES),
    )
    builders = (build_name_list, build_name_list, build_phrase_list)
    lists = [
        build(names, np.log(prior), contents.pronunciations, model.language)
        for build, names, prior in zip(builders, (surnames, givens, [*places]), priors, strict=True)
    ]
    people = _people(surname_of[named], given_of[named], shares[named], len(surnames))
    return Tables(lists[0], lists[1], lists[2], people, _trees(lists[0], lists[1], lists[2], model))


def _numbered(texts: list[str]) -> tuple[list[str], Ints]:
    """The distinct texts, sorted, and each text's index among them; -1 for the empty one."""
    distinct = sorted(set(texts) - {""})
    index = {text: number for number, text in enumerate(distinct)} | {"": -1}
    return distinct, np.fromiter(map(index.__getitem__, texts), np.int32)


def _people(surnames: Ints, givens: Ints, shares: np.ndarray, surname_count: int) -> People:
    order = np.lexsort((givens, surnames))
    surnames, givens = surnames[order], givens[order]
    return People(
        offsets(np.bincount(surnames, minlength=surname_count)),
        surnames,
        givens,
        np.log(shares[order]).astype(np.float32),
        np.argsort(givens, kind="stable").astype(np.int32),
        offsets(np.bincount(givens)),
    )


def _trees(surnames: NameList, givens: NameList, places: NameList, model: LanguagePack) -> Graph:
    """Any names in any order, said or spelled. The joint models sort out afterwards what goes together."""
    builder, inventory = GraphBuilder(), model.inventory
    hub = add_hub(builder, inventory, model.prices.plain)
    for unit in (inventory.closing, inventory.place, inventory.with_):
        builder.arc(hub, hub, unit, *model.prices.plain("closing", mark=label(Kind.FILLER, unit)))
    for add_tree, names, ways, kind, weight in (
        (add_pronunciation_tree, surnames, surnames.spoken, Kind.SPOKEN_SURNAME, 0.0),
        (add_letter_tree, surnames, surnames.spelled, Kind.SPELLED_SURNAME, 0.0),
        (add_pronunciation_tree, givens, givens.spoken, Kind.SPOKEN_GIVEN, GIVEN_NAME),
        (add_letter_tree, givens, givens.spelled, Kind.SPELLED_GIVEN, GIVEN_NAME),
        (add_pronunciation_tree, places, places.spoken, Kind.PLACE, PLACE),
    ):
        add_tree(builder, inventory, ways, names.priors, label(kind, np.arange(names.size)), hub, weight)
    return builder.build()
