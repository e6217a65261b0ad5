"""Start a language with little speech from one with much: its nearest phones, and the words they share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.acoustic.gaussian import GaussianModel
from namedial.recognizer.acoustic.states import SILENCE, StateTable
from namedial.recognizer.alignment.forced import AlignedWord, phone_states
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa
from namedial.recognizer.training.corpus import Utterance

MAX_REPEATS = 2  # of a borrowed word, unless it sounds like a letter


def counterparts(language: Language, other: Language) -> dict[str, Phones]:
    """What each phone of `language` is to `other`, by way of IPA."""
    sounds = {phones: sound for sound, phones in reversed(language.ipa.items())}
    return {phone: phones_of_ipa(sounds[phone,], other) for phone in language.phones}


def nearest_phones(language: Language, other: Language) -> list[str]:
    return [(phones or other.phones)[0] for phones in counterparts(language, other).values()]


def borrow_gaussians(model: GaussianModel, other: Language, language: Language) -> GaussianModel:
    states = [*phone_states(tuple(nearest_phones(language, other)), other), -1]
    return GaussianModel(model.means[:, states], model.variances[:, states], model.log_weights[:, states])


def column_shares(states: StateTable, other: StateTable) -> NDArray[np.float32]:
    """(columns of `other`, columns of `states`): each leaf as a mean of those that share its contexts."""
    phones = [other.phone_index[phone] for phone in nearest_phones(states.language, other.language)]
    neighbours = [*phones, other.edge]
    counts = np.zeros((other.size, states.size), np.float32)
    np.add.at(counts, (other.leaves[np.ix_(neighbours, phones, neighbours)], states.leaves), 1)
    counts[SILENCE, SILENCE] = 1
    return counts / np.maximum(counts.sum(axis=0), 1)


def borrow_words(corpus: Sequence[Utterance], other: Language, language: Language) -> Iterator[Utterance]:
    """The aligned utterances of `other`, with only the words whose every phone `language` has too.

    English "day" and "F" then teach the German D and F in many voices.
    """
    back = counterparts(language, other)
    shared = {
        phone: there[0]
        for phone, there in counterparts(other, language).items()
        if len(there) == 1 and back[there[0]] == (phone,)
    }
    letters = {way for ways in language.letters.values() for way in ways}
    taken: Counter[str] = Counter()
    for utterance in corpus:
        words = []
        for word in utterance.words:
            phones = tuple(shared.get(phone, "") for phone in word.phones)
            if all(phones) and (phones in letters or taken[word.text] < MAX_REPEATS):
                taken[word.text] += 1
                words.append(AlignedWord(word.text, False, phones, word.edges))
        if words:
            yield replace(utterance, words=words, whole=False)
