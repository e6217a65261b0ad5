"""An edition: one state of the directory, with the recognizer that knows its names."""

import hashlib
import io
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr

from namedial.app.settings import Settings
from namedial.db.listing import Listing
from namedial.dialog.directory.indexing import index_listings
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.directory.tables import Arrays, Strings
from namedial.dialog.language import Language, load_language
from namedial.recognizer.hearing import Entry
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.names.vocabulary import Contents, Vocabulary
from namedial.telephony.line import RATE, Samples

# The arrays that the recognizer's vocabulary depends on. A changed number does not build it anew.
_SPOKEN = ("surname.", "given.", "place.bytes", "place.bounds", "priors", "pronounced.")
# The recognizer needs a name, but a directory that has emptied must still understand "operator".
_NOBODY = Entry("Nobody")


@dataclass(frozen=True)
class Edition:
    directory: Directory
    recognizer: Recognizer
    arrays: Arrays

    @classmethod
    def open(cls, arrays: Arrays, settings: Settings) -> "Edition":
        recognizer = Recognizer(vocabulary(arrays, settings), second_opinion=settings.second_opinion)
        return cls(Directory(arrays, load_language(settings.language)), recognizer, arrays)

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


def pack_edition(
    listings: Iterable[Listing], language: Language, recording: Callable[[str], bytes | None] = lambda _: None
) -> Arrays:
    """All that a call needs of the listings, so that it never waits for the database."""
    pronounced: set[tuple[str, str]] = set()
    recorded: set[str] = set()

    def noted() -> Iterator[Listing]:
        for listing in listings:
            if not listing.hidden:
                if listing.surname_pronunciation:
                    pronounced.add((listing.surname, listing.surname_pronunciation))
                if listing.given and listing.given_pronunciation:
                    pronounced.add((listing.given, listing.given_pronunciation))
                recorded.add(listing.recording)
            yield listing

    arrays = dict(index_listings(noted(), language))
    arrays |= Strings.pack("pronounced", (text.encode() for pair in sorted(pronounced) for text in pair))
    digest = hashlib.sha256(language.code.encode())
    for name in sorted(name for name in arrays if name.startswith(_SPOKEN)):
        digest.update(arrays[name].data)
    arrays["spoken_digest"] = np.frombuffer(digest.digest(), np.uint8)
    names = sorted(recorded - {""})
    arrays |= Strings.pack("recorded.names", map(str.encode, names))
    arrays |= Strings.pack("recorded.audio", (recording(name) or b"" for name in names))
    return arrays


def vocabulary(arrays: Arrays, settings: Settings) -> Vocabulary:
    """From the recognizer's cache, or built now, which holds the interpreter for long."""

    def contents() -> Contents:
        directory, texts = Directory(arrays, load_language(settings.language)), Strings(arrays, "pronounced")
        pronunciations: dict[str, list[str]] = {}
        for index in range(0, len(texts), 2):
            pronunciations.setdefault(texts[index].decode(), []).append(texts[index + 1].decode())
        entries = directory.entries() if len(directory) else [_NOBODY]
        return Contents(entries=entries, places=directory.places.keys(), pronunciations=pronunciations)

    return Vocabulary.cached(
        arrays["spoken_digest"].tobytes().hex(), contents, settings.language, settings.model
    )
