"""Find a site's own words in a transcript: departments, aliases, job titles, places and phrases."""

from collections.abc import Iterable, Iterator

from anyascii import anyascii

from namedial.db.listings.listing import Listing
from namedial.dialog.directory.departments import phrases, written_key, written_words
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.foreign import language_named
from namedial.dialog.language import DialogLanguage

MAX_WORDS = 120  # of a transcript; a turn of the longest allowed length has fewer
LONGEST_PHRASE = 8  # words
STEM = 7  # letters that two words of one family share: cardiologist and cardiology
SHORTEST_JOB = 4  # letters


def _stems(words: Iterable[str]) -> set[str]:
    return {word[:STEM].lower() for word in words if len(word) >= STEM}


class Mentions:
    def __init__(self, text: str) -> None:
        self.words = written_words(text)[:MAX_WORDS]
        self._stretches = {
            (start, end): " ".join(self.words[start:end])
            for start in range(len(self.words))
            for end in range(start + 1, min(start + LONGEST_PHRASE, len(self.words)) + 1)
        }
        self._keys = set(map(written_key, self._stretches.values()))

    def has(self, texts: Iterable[str]) -> bool:
        """Whether any of them stands here, as whole words."""
        return any(written_key(text) in self._keys or anyascii(text).lower() in self._keys for text in texts)

    def services(self, directory: Directory) -> Iterator[tuple[int, float, str]]:
        """The row, the fit and the words of each. "Radiation oncology" is no mention of Oncology."""
        found = {
            span: matches
            for span, text in self._stretches.items()
            if len((matches := directory.services_written(text)).rows)
        }
        for (start, end), (rows, fits) in found.items():
            longer = (other for span, other in found.items() if span[0] <= start and end <= span[1])
            if not any(other.rows is not rows and other.fits.max() >= fits.max() for other in longer):
                for row, fit in zip(rows.tolist(), fits.tolist(), strict=True):
                    yield row, fit, self._stretches[start, end]

    def languages(self) -> list[str]:
        return list(dict.fromkeys(filter(None, map(language_named, self.words))))

    def describes_job(self, listing: Listing, language: DialogLanguage) -> bool:
        """Whether its job title is here, or a word of the family of that or of its department."""
        own = {word.lower() for word in written_words(listing.name)} | language.general_words
        said = {word.lower() for word in self.words} - own - language.titles.keys()
        job = {word.lower() for word in written_words(listing.job_title) if len(word) >= SHORTEST_JOB}
        family = job | {word.lower() for word in written_words(listing.department)}
        return bool(said & job) or bool(_stems(said) & _stems(family))

    def shares_stem(self, other: "Mentions") -> bool:
        return bool(_stems(self.words) & _stems(other.words))

    def places(self, place: str, language: DialogLanguage) -> bool:
        """Whether a department or a location is here, by any of its phrases."""
        return bool(place) and self.has(phrases(place, language))
