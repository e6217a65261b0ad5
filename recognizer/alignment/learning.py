"""Learn from recordings how callers really say a name."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import LCSseq, Levenshtein

from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa, pronounce
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.variants import load_rules
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.grammar.carriers import add_hub
from namedial.recognizer.names.grammar.labels import Kind, label, unpack
from namedial.recognizer.names.language_pack import LanguagePack, load_model
from namedial.recognizer.search.graph import EMPTY, Floats, GraphBuilder
from namedial.recognizer.search.viterbi import Search

MIN_CALLS = 3
MAX_CALLS = 20
MAX_SECONDS = 10
MAX_PHONES = 20
MAX_SYLLABLES = 4  # of a spoken name, that may each be taken for a letter
MIN_SPEECH_FRAMES = 8
ROUNDS = 12  # of changing one phone
CONTESTS = 3  # each after setting aside the turns that the one before has explained
ALIKE = 0.6  # the share of their phones in which two ways to say one name may differ
NO_CHANCE = 4  # phones in common; a large directory has a name with three of any sound's
# In nats. Tuned on the words that benchmarks/learning.py takes with --seed 0 to 3.
EDIT_COST = 4.0  # for each phone that differs from a known pronunciation
FAR_EDITS = 3  # beyond which a way has nothing to do with the known ones, and costs no more
ODDNESS_WEIGHT = 1.0  # of the trigrams, which keep a way to what can be said
USUAL_PHONE_COST = 1.5  # of what the trigrams charge, which is not held against a longer way
MIN_GAIN = 3.0  # for a turn to count as support
RIVAL_GAIN = 0.5  # on average, without which a way is only another name, a command or the spelling
MAX_LOSS = 25.0  # behind a turn's best way, so that an odd one cannot outvote the rest
FIT_LOSS = 15.0  # behind a turn's best way, for a way to be what was said
SPEECH_LEAD = 1.0  # over silence, in a frame of speech
BEAM = 60.0
TOKENS = 6000


class Attempt(NamedTuple):
    """A turn that may say the surname, perhaps with the given name, a carrier phrase or the spelling."""

    samples: Samples
    heard_as: Sequence[str] = ()  # other names that it was taken for, and may really be
    replaced: bool = False  # the caller went on to say the name as expected, so it may be any other
    letters_in_doubt: bool = False  # letters in it may be syllables, as "Vee-heel" sounds like V E U


class Proposal(NamedTuple):
    """`support` of the `recordings` fit `ipa` clearly better than any known pronunciation."""

    ipa: str
    support: int
    recordings: int  # the calls that were usable
    example: tuple[int, int]  # the call that gains most, and its attempt


class _Turn(NamedTuple):
    call: int
    attempt: int
    scores: Floats
    reading: Phones
    rivals: list[Phones]
    replaced: bool


def propose(
    surname: str,
    recordings: Sequence[Samples | Sequence[Attempt]],
    language: str = "en",
    known: str | Sequence[str] = "",
    model: Path | None = None,
    given: str = "",
    listed: Container[Phones] = (),
) -> Proposal | None:
    """None if the known pronunciations will do, or the callers do not agree on another.

    `recordings` has one item for each call, which is one vote. `known` is the listing's respellings or IPA.
    `listed` is the sounds of other names that the callers may have said, whatever they were heard as.
    """
    loaded = load_model(language, model)
    usual = pronounce(surname, loaded.language)
    for text in filter(None, [known] if isinstance(known, str) else known):
        usual.append(phones_of_ipa(to_ipa(text, language), loaded.language))
    if not usual or len(usual[0]) > MAX_PHONES:
        return None
    turns = list(_turns(recordings[:MAX_CALLS], loaded))
    usable = _calls(turns)
    for _ in range(CONTESTS):
        if _calls(turns) < MIN_CALLS:
            break
        contest = _Contest(loaded, turns, usual, surname, given)
        best = contest.refined_winner()
        gains, explained = contest.verdicts(best, listed)
        backers = [turn for turn, gain in zip(turns, gains, strict=True) if gain >= MIN_GAIN]
        turns, before = [turn for turn, known in zip(turns, explained, strict=True) if not known], turns
        if _calls(backers) >= MIN_CALLS and _calls(backers) > _calls(turns) / 2:
            example = before[int(gains.argmax())]
            return Proposal(_ipa(best, loaded.language), _calls(backers), usable, example[:2])
        if not explained.any():
            break
    return None


def _turns(recordings: Sequence[Samples | Sequence[Attempt]], model: LanguagePack) -> Iterator[_Turn]:
    for call, recording in enumerate(recordings):
        attempts = [Attempt(recording)] if isinstance(recording, np.ndarray) else recording
        for number, (samples, heard_as, replaced, letters_in_doubt) in enumerate(attempts):
            frames = _frames(samples, model)
            is_speech = frames.times and _has_speech(frames.whole())
            if is_speech and (reading := _free_reading(frames, model, letters_in_doubt)):
                rivals = [way for name in heard_as for way in pronounce(name, model.language)]
                yield _Turn(call, number, frames.whole(), reading, rivals, replaced)


def _calls(turns: Sequence[_Turn]) -> int:
    return len({turn.call for turn in turns})


class _Contest:
    """Ways to say one name, against those that are known."""

    def __init__(
        self, model: LanguagePack, turns: Sequence[_Turn], usual: list[Phones], surname: str, given: str
    ) -> None:
        self._model, self._turns, self._usual = model, turns, list(dict.fromkeys(usual))
        self._givens = pronounce(given, model.language)
        alphabet = list(model.language.letters)
        self._letters = [alphabet.index(letter) for letter in surname.lower() if letter in alphabet]
        letter_names = _letter_names(model.language)
        self._spelling = tuple(phone for letter in self._letters for phone in letter_names[letter])
        self._starts = np.unique([turn.call for turn in turns], return_index=True)[1]
        self._ceilings = np.full(len(turns), -np.inf)  # each turn's best score so far

    def refined_winner(self) -> Phones:
        """The way that the calls together fit best."""
        language = self._model.language
        variants = [variant for way in self._usual for variant, _ in load_rules(language).variants(way)]
        own = [way for turn in self._turns for way in (turn.reading, *turn.rivals)]
        best = self._winner(variants + own)
        for _ in range(ROUNDS):
            before, best = best, self._winner([best, *_neighbours(best, language)])
            if best == before:
                break
        return best

    def verdicts(
        self, way: Phones, listed: Container[Phones]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """What each turn gains by `way`, and whether it says a known way, or is no spoken surname of ours."""
        language = self._model.language
        phrases = (phrase for phrases in language.commands.values() for phrase in phrases)
        rivals = [each for phrase in phrases for each in pronounce(phrase, language)]
        rivals += [(), self._spelling, *self._givens]  # with no phones, a turn is only letters or other words
        rivals += [rival for turn in self._turns for rival in turn.rivals]
        rivals += [each for each in (way, *_neighbours(way, language)) if each in listed]
        ways = list(dict.fromkeys([way, *self._usual, *rivals]))
        scores = dict(zip(ways, self._score(ways), strict=True))
        usual = np.max([scores[each] for each in self._usual], axis=0)
        gains, fits = scores[way] - usual, scores[way] > self._ceilings - FIT_LOSS
        as_usual = (gains < MIN_GAIN) & (usual > self._ceilings - FIT_LOSS)
        # One turn is always near some listed name, so a rival must hold for all the turns together.
        is_rival = fits.any() and any(
            (scores[way] - scores[each])[fits].mean() < RIVAL_GAIN for each in rivals
        )
        is_alike = min(Levenshtein.normalized_distance(way, each) for each in self._usual) <= ALIKE
        is_rival = is_rival or (not is_alike and self._is_often_heard_as(way))
        another = fits & [is_rival or (turn.replaced and not is_alike) for turn in self._turns]
        return np.where(fits & ~another, gains, 0.0), as_usual | another

    def _is_often_heard_as(self, way: Phones) -> bool:
        """Whether most calls were taken for one name that is too like `way`, or their reading, for chance.

        In a voice that the model fits badly, some changed form of a name always beats its true one.
        """
        alike = {
            (turn.call, rival)
            for turn in self._turns
            for rival in turn.rivals
            if max(self._in_common(each, rival) for each in (way, turn.reading))
            >= max(NO_CHANCE, len(rival) / 2)
        }
        return any(calls > len(self._starts) / 2 for calls in Counter(rival for _, rival in alike).values())

    def _in_common(self, *ways: Phones) -> int:
        """The weak vowels count as one, as most speakers do not tell them apart."""
        (schwa,), (short_i,) = (self._model.language.ipa[sound] for sound in "əɪ")
        first, second = ([schwa if phone == short_i else phone for phone in way] for way in ways)
        return LCSseq.similarity(first, second)

    def _winner(self, ways: Sequence[Phones]) -> Phones:
        ways = list(dict.fromkeys([*self._usual, *(way for way in ways if 0 < len(way) <= MAX_PHONES)]))
        scores = self._score(ways)
        self._ceilings = np.maximum(self._ceilings, scores.max(axis=0))
        losses = np.minimum(self._ceilings - scores, MAX_LOSS)
        by_call = np.minimum.reduceat(losses, self._starts, axis=1)
        edits = np.array([min(Levenshtein.distance(way, usual) for usual in self._usual) for way in ways])
        oddness = np.array([self._oddness(way) for way in ways])
        costs = EDIT_COST * np.minimum(edits, FAR_EDITS) + ODDNESS_WEIGHT * oddness
        return ways[int((by_call.sum(axis=1) + costs).argmin())]

    def _oddness(self, way: Phones) -> float:
        """What the trigrams of names charge for it, beyond the usual for its length."""
        trigrams, index = self._model.trigrams.phones, self._model.language.phones.index
        edge = len(trigrams) - 1
        phones = [edge, edge, *map(index, way), edge]
        return -float(trigrams[phones[:-2], phones[1:-1], phones[2:]].sum()) - USUAL_PHONE_COST * len(way)

    def _score(self, ways: Sequence[Phones]) -> NDArray[np.float64]:
        """(ways, turns)."""
        inventory, prices, builder = self._model.inventory, self._model.prices, GraphBuilder()
        hub, end = add_hub(builder, inventory, prices.plain), builder.nodes()
        for way in self._givens:
            said = self._chain(builder, hub, self._units(way))
            builder.arcs(said, hub, [EMPTY, inventory.pause])
        for number, way in enumerate(ways):
            said, rest = self._chain(builder, hub, self._units(way)), builder.nodes()
            builder.arcs(said, rest, [EMPTY, inventory.gap])
            builder.arc(rest, rest, inventory.closing, *prices.plain("closing"))
            builder.arc(rest, rest, inventory.garbage, *prices.plain("garbage"))
            spelled = self._chain(builder, rest, inventory.symbols[self._letters].tolist())
            builder.arcs([rest, spelled], end, labels=label(Kind.CANDIDATE, number))
        graph, table = builder.build(), np.zeros((len(ways), len(self._turns)))
        for index, turn in enumerate(self._turns):
            search = Search(graph, inventory.units, BEAM, TOKENS)
            search.advance(turn.scores)
            table[:, index] = search.best_path().score - BEAM
            for path in search.n_best(len(ways), lambda labels: unpack(labels)[0] == Kind.CANDIDATE):
                table[unpack(path.marks[-1].label)[1], index] = path.score
        return table

    def _units(self, way: Phones) -> list[int]:
        states = self._model.acoustic.states
        phones = [states.edge, *(states.phone_index[phone] for phone in way), states.edge]
        return self._model.inventory.phones[phones[:-2], phones[1:-1], phones[2:]].tolist()

    @staticmethod
    def _chain(builder: GraphBuilder, node: int, units: Sequence[int]) -> int:
        for unit in units:
            builder.arc(node, builder.size, unit)
            node = builder.nodes()
        return node


def _frames(samples: Samples, model: LanguagePack) -> SearchFrames:
    frames = SearchFrames(model.acoustic.states, model.tuning)
    frames.add(model.acoustic.scores(samples[: MAX_SECONDS * RATE]))
    return frames


def _has_speech(scores: Floats) -> bool:
    return bool((scores[:, SILENCE] < -SPEECH_LEAD).sum() >= MIN_SPEECH_FRAMES)


def _letter_names(language: Language) -> list[Phones]:
    return [ways[0] for ways in language.letters.values()]


def _free_reading(frames: SearchFrames, model: LanguagePack, letters_in_doubt: bool) -> Phones:
    """Empty where the turn is only spelled."""
    search = Search(model.loops.graph, model.inventory.units, model.tuning.tree_beam, TOKENS)
    search.advance(frames.whole())
    reading = model.loops.read(search, frames.times)
    if not (letters_in_doubt and 0 < len(reading.letters) <= MAX_SYLLABLES):
        return tuple(model.language.phones[phone] for phone in reading.phones)
    letter_names = _letter_names(model.language)
    phones = [
        phone
        for sound in reading.sounds
        for phone in (
            letter_names[sound.symbol] if sound.is_letter else [model.language.phones[sound.symbol]]
        )
    ]
    return tuple(phone for phone, _ in groupby(phones))


def _neighbours(way: Phones, language: Language) -> Iterator[Phones]:
    for place in range(len(way) + 1):
        yield way[:place] + way[place + 1 :]
        for phone in language.phones:
            if phone not in way[max(place - 1, 0) : place + 1]:
                yield (*way[:place], phone, *way[place:])
                yield (*way[:place], phone, *way[place + 1 :])


def _ipa(way: Phones, language: Language) -> str:
    """The models do not hear stress, so the first full vowel gets it."""
    sounds = {phones: sound for sound, phones in reversed(language.ipa.items())}
    full = set(language.classes["vowel"]) - set(language.ipa["ə"])
    stressed = next((place for place, phone in enumerate(way) if phone in full), None)
    return "/" + "".join("ˈ" * (place == stressed) + sounds[phone,] for place, phone in enumerate(way)) + "/"
