"""A snapshot: one state of some listings, with the graphs of their names.

Both are entries of one cache. The graphs have their own key, so a changed number does not build them anew.
"""

import hashlib
import io
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from namedial.app.engine.plan import NotBuilt, code_digest
from namedial.app.engine.services import interpreting, pack_services
from namedial.app.settings.site import Settings
from namedial.db.listings.listing import Listing
from namedial.dialog.directory.indexing import index_listings
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import Arrays, Strings
from namedial.dialog.directory.withdrawal import without_rows
from namedial.dialog.language import DialogLanguage, load_language
from namedial.recognizer.cache import SNAPSHOTS
from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.recognizer.transcript.transcriber import open_second_opinion, open_transcriber
from namedial.telephony.line import RATE, Samples

# The arrays that the graphs do not depend on.
_UNSPOKEN = ("listings.", "extension.", "surname_keys.", "given_keys.", "trait.", "title.")
# The recognizer needs a name, but a directory that has emptied must still understand "operator".
_NOBODY = Entry("Nobody")


@dataclass(frozen=True, eq=False)
class Snapshot:
    directory: Directory
    recognizer: Recognizer
    arrays: Arrays

    @classmethod
    def of(cls, listings: Iterable[Listing], settings: Settings) -> Self:
        """Built in this process, which holds its interpreter for long."""
        arrays = pack_listings(listings, load_language(settings.language))
        return cls._with(arrays, build_graphs(arrays, settings.language, settings.model), settings, False)

    @classmethod
    def open(cls, key: str, settings: Settings) -> Self:
        """From the cache. A process that holds calls never builds, so this raises `NotBuilt`."""

        def not_built() -> Contents:
            raise NotBuilt("The graphs of the names are not in the cache.")

        if (arrays := SNAPSHOTS.open_arrays(key)) is None:
            raise NotBuilt("The snapshot of the listings is not in the cache.")
        vocabulary = Vocabulary.cached(_graphs_key(arrays), not_built, settings.language, settings.model)
        return cls._with(arrays, vocabulary, settings, True)

    @classmethod
    def _with(cls, arrays: Arrays, vocabulary: Vocabulary, settings: Settings, live: bool) -> Self:
        transcriber = open_transcriber(settings.transcriber, live=live)
        opinion = open_second_opinion(settings.second_opinion, live=live)
        interpret = interpreting(arrays, settings.language)
        recognizer = Recognizer(
            vocabulary, opinion, encoder=settings.encoder, transcriber=transcriber, interpret=interpret
        )
        return cls(Directory(arrays, load_language(settings.language)), recognizer, arrays)

    @staticmethod
    def depends_on(settings: Settings) -> tuple[object, ...]:
        """All the settings that `open` reads."""
        return (
            settings.language,
            settings.model,
            settings.encoder,
            settings.transcriber,
            settings.second_opinion,
        )

    @property
    def count(self) -> int:
        """Of the listings that callers can reach."""
        return int(np.count_nonzero(self.arrays["priors"]))

    def within(self, allowed: NDArray[np.bool_], language: str) -> Self:
        """Without the listings whose ids are not allowed. The graphs keep the names until the next build."""
        ids = self.arrays["trait.id"]
        gone = (ids >= len(allowed)) | ~allowed.take(ids, mode="clip")
        if not gone.any():
            return self
        arrays = without_rows(self.arrays, gone)
        return replace(self, arrays=arrays, directory=Directory(arrays, load_language(language)))

    def recorded_name(self, listing: Listing) -> Samples | None:
        """None also where the recording cannot be read, as the voice can still say the name."""
        names = Strings(self.arrays, "recorded.names")
        index = bisect_left(names, listing.recording.encode())
        if index == len(names) or names[index] != listing.recording.encode():
            return None
        try:
            wav = io.BytesIO(Strings(self.arrays, "recorded.audio")[index])
            samples, rate = soundfile.read(wav, dtype="float32", always_2d=True)
        except soundfile.SoundFileError:
            return None
        return soxr.resample(samples.mean(axis=1), rate, RATE)


def pack_listings(
    listings: Iterable[Listing],
    language: DialogLanguage,
    recording: Callable[[str], bytes | None] = lambda _: None,
) -> Arrays:
    """All that a call needs of the listings, so that it never waits for the database."""
    pronounced: set[tuple[str, str]] = set()
    recorded: set[str] = set()
    services: list[Listing] = []

    def noted() -> Iterator[Listing]:
        for listing in listings:
            if not listing.hidden:
                pronounced.update(listing.pronunciations())
                recorded.add(listing.recording)
            if listing.has_meaning:
                services.append(listing)
            yield listing

    arrays = dict(index_listings(noted(), language))
    arrays |= Strings.pack("pronounced", (text.encode() for pair in sorted(pronounced) for text in pair))
    digest = hashlib.sha256(code_digest() + language.code.encode())
    for name in sorted(name for name in arrays if not name.startswith(_UNSPOKEN)):
        digest.update(arrays[name].data)
    arrays["spoken_digest"] = np.frombuffer(digest.digest(), np.uint8)
    names = sorted(recorded - {""})
    arrays |= Strings.pack("recorded.names", map(str.encode, names))
    arrays |= Strings.pack("recorded.audio", (recording(name) or b"" for name in names))
    return arrays | dict(pack_services(services, language.code))


def build_graphs(arrays: Arrays, language: str, model: Path | None) -> Vocabulary:
    """Unless the cache has them."""

    def contents() -> Contents:
        directory, texts = Directory(arrays, load_language(language)), Strings(arrays, "pronounced")
        pronunciations: dict[str, list[str]] = {}
        for index in range(0, len(texts), 2):
            pronunciations.setdefault(texts[index].decode(), []).append(texts[index + 1].decode())
        entries = directory.entries() if len(directory) else [_NOBODY]
        return Contents(entries=entries, places=directory.spoken_places(), pronunciations=pronunciations)

    return Vocabulary.cached(_graphs_key(arrays), contents, language, model)


def _graphs_key(arrays: Arrays) -> str:
    return arrays["spoken_digest"].tobytes().hex()
