"""The units of a language: phones in context, letters as people say them, pauses and phrases."""

from collections.abc import Iterable, Sequence
from enum import Flag, auto

import numpy as np

from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE, StateTable
from namedial.recognizer.hearing import Command
from namedial.recognizer.lexicon.pronunciation import pronounce, words_of
from namedial.recognizer.lexicon.sayings import number_words
from namedial.recognizer.search.graph import ENTRY, Ends, UnitsBuilder

# Log probabilities of what spellers do.
CODE_WORD = -4.0
CAPITAL = -5.0
AS_IN = -4.0
UNKNOWN_EXAMPLE = -3.0
HESITATION = -7.0
LINK = -4.0
# A letter scored as an ordinary word, for voices that the letters' own states do not know.
LETTER_AS_WORD = -3.0
# Log probabilities of the words of a sentence, and of the parts of a number.
SENTENCE_WORDS = {"function": -5.0, "common": -7.0}
SPOTTED = -2.5  # one of a command's many further phrases
DIGIT, PAIR, TWICE = -2.5, -5.0, -6.0
GARBAGE_FRAMES = 8  # at least, for an unknown word
ANY_LETTER_FRAMES = 5


class Manner(Flag):
    PLAIN = auto()  # "M"
    WORDED = auto()  # "capital M", "Mike", "M as in Mary"


class Inventory:
    """Every unit but a phone ends in an optional pause.

    Four columns follow the network's: the best of all speech states, of the letters', and twice that of the
    phones', at different costs.
    """

    def __init__(self, states: StateTable) -> None:
        self.states, self.language = states, states.language
        self.any_speech_column, self.any_letter_column, any_phone_column, any_word_column = range(
            states.size, states.size + 4
        )
        self._builder = builder = UnitsBuilder()
        language, phrases = self.language, self.language.phrases
        self._hesitations = [way for word in phrases["hesitation"] for way in self._ways(word)]

        chains, which = np.unique(states.leaves.reshape(-1, STATES_PER_PHONE), axis=0, return_inverse=True)
        for chain in chains.tolist():
            builder.finish(builder.extend(ENTRY, [chain]))
        self.phones = which.reshape(states.leaves.shape[:3]).astype(np.int32)  # [left, phone, right]

        signs = [self._phrase(names) for names in language.signs.values()]
        self.symbols, self.plain_symbols, self.worded_letters = (
            np.array([*(self._letter(letter, manner) for letter in language.letters), *signs], np.int32)
            for manner in (Manner.PLAIN | Manner.WORDED, Manner.PLAIN, Manner.WORDED)
        )
        self.doubles = np.array([self._double(letter) for letter in language.letters], np.int32)
        self.any_sign = self._phrase(name for names in language.signs.values() for name in names)
        any_letter = builder.extend(ENTRY, [[self.any_letter_column] * ANY_LETTER_FRAMES])
        self.any_letter = builder.finish(self._or_silence(any_letter))
        self.garbage = self._finish(self._garbage(ENTRY))
        self.any_name = builder.finish(builder.extend(ENTRY, [[any_phone_column] * GARBAGE_FRAMES]))
        self.silence = builder.finish(builder.extend(ENTRY, [[SILENCE]]))
        self.pause = builder.finish(self._pause(ENTRY))
        paused = self._pause(ENTRY)
        linked = self._say(ENTRY + paused, phrases["link"], LINK)
        self.gap = builder.finish(paused + linked + self._pause(linked))
        self.lead_in, self.title = self._phrase(phrases["lead_in"]), self._phrase(phrases["title"])
        self.with_, self.place = self._phrase(phrases["with"]), self._phrase(phrases["place"])
        self.closing = self._phrase(phrases["closing"])
        self.commands = {Command(name): self._phrase(ways) for name, ways in language.commands.items()}

        # Only the joint models have these, so they cost the first pass nothing.
        self.spotted = {
            Command(name): self._finish(self._say(ENTRY, ways, SPOTTED))
            for name, ways in language.spotted.items()
        }
        self.titles = [self._phrase([title]) for title in phrases["title"]]
        self.place_noun, self.possessive, self.extension = (
            self._phrase(phrases[name]) for name in ("place_noun", "possessive", "extension")
        )
        self.opening, self.article = self._phrase(phrases["opening"]), self._phrase(phrases["article"])
        self.any_word = self._finish(builder.extend(ENTRY, [[any_word_column] * GARBAGE_FRAMES]))
        tiers = (self._say(ENTRY, words, SENTENCE_WORDS[tier]) for tier, words in language.sentences.items())
        self.sentence_word = self._finish([end for ends in tiers for end in ends])
        self.numerals = self._numerals()  # by the digits that they stand for
        self.units = builder.build()

    def _numerals(self) -> dict[str, int]:
        phrases = self.language.phrases
        said = {str(n): number_words(str(n), self.language) for n in range(100)}
        choices = {digits: [(words, DIGIT if len(digits) == 1 else PAIR)] for digits, words in said.items()}
        choices |= {"00": [(phrases["hundred"], PAIR)], "000": [(phrases["thousand"], PAIR)]}
        for digit in "0123456789":
            twice = [f"{double} {word}" for double in phrases["double"] for word in said[digit]]
            choices[2 * digit].append((twice, TWICE))
        return {
            digits: self._finish([end for words, weight in ways for end in self._say(ENTRY, words, weight)])
            for digits, ways in choices.items()
        }

    def _letter(self, letter: str, manner: Manner) -> int:
        language = self.language
        if manner is Manner.PLAIN:
            return self._finish(self._letter_name(ENTRY, letter))
        say = self._say_on_credit if manner is Manner.WORDED else self._say
        plain = self._letter_name(ENTRY, letter)
        capital = self._letter_name(
            self._or_silence(say(ENTRY, language.phrases["capital"], CAPITAL)), letter
        )
        code_words = language.code_words.get(letter, [])
        as_in = self._or_silence(say(self._or_silence(plain + capital), language.phrases["as_in"], AS_IN))
        examples = self._say(as_in, code_words + language.example_words.get(letter, []))
        worded = (
            capital + say(ENTRY, code_words, CODE_WORD) + examples + self._garbage(as_in, UNKNOWN_EXAMPLE)
        )
        return self._finish(worded if manner is Manner.WORDED else worded + plain)

    def _double(self, letter: str) -> int:
        double = self._or_silence(self._say(ENTRY, self.language.phrases["double"]))
        coded = self._say(double, self.language.code_words.get(letter, []), CODE_WORD)
        return self._finish(self._letter_name(double, letter) + coded)

    def _letter_name(self, ends: Ends, letter: str) -> Ends:
        ways = self.language.letters[letter]
        own = self._builder.extend(ends, [_held(self.states.letter_columns[letter, way]) for way in ways])
        return own + self._builder.extend(
            ends, [_held(self.states.word_columns(way)) for way in ways], LETTER_AS_WORD
        )

    def _or_silence(self, ends: Ends) -> Ends:
        return ends + self._builder.extend(ends, [[SILENCE]])

    def _phrase(self, phrases: Iterable[str]) -> int:
        return self._finish(self._say(ENTRY, phrases))

    def _say(self, ends: Ends, phrases: Iterable[str], weight: float = 0) -> Ends:
        return self._builder.extend(ends, [way for phrase in phrases for way in self._ways(phrase)], weight)

    def _say_on_credit(self, ends: Ends, phrases: Iterable[str], weight: float) -> Ends:
        """The cost comes last. Paid first, it would put the phrase out of the letter loop's narrow beam."""
        return [(state, owed + weight) for state, owed in self._say(ends, phrases)]

    def _ways(self, phrase: str) -> list[list[int]]:
        """The columns of a phrase: its words joined, and with a pause between all of them."""
        ways: list[list[list[int]]] = [[]]
        for word in words_of(phrase):
            sounds = [self.states.word_columns(way) for way in pronounce(word, self.language)[:3]]
            ways = [[*way, columns] for way in ways for columns in sounds][:9]
        joined = [[column for word in way for column in word] for way in ways]
        return [*joined, [column for word in ways[0] for column in (SILENCE, *word)][1:]]

    def _garbage(self, ends: Ends, weight: float = 0) -> Ends:
        return self._builder.extend(ends, [[self.any_speech_column] * GARBAGE_FRAMES], weight)

    def _pause(self, ends: Ends) -> Ends:
        silent = self._builder.extend(ends, [[SILENCE]])
        hesitating = self._builder.extend(ends + silent, self._hesitations, HESITATION)
        self._builder.connect(hesitating, silent[0][0])
        return silent + hesitating

    def _finish(self, ends: Ends) -> int:
        return self._builder.finish(ends + self._pause(ends))


def _held(columns: Sequence[int]) -> list[int]:
    """A letter of one phone lasts at least as long as one of two, so that it is not heard in passing."""
    return [column for column in columns for _ in range(2 if len(columns) == STATES_PER_PHONE else 1)]
