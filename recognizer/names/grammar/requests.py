"""All of a request but the names: the sentence around them, commands, corrections and numbers."""

from copy import copy
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Expect, Phrases
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.names.grammar.carriers import CLOSING, COMMAND_BEFORE_NAME, GARBAGE, add_hub
from namedial.recognizer.names.grammar.chains import Slots, add_spoken, lay_out
from namedial.recognizer.names.grammar.forms import ODDS
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind, label
from namedial.recognizer.names.grammar.name_list import build_phrase_list
from namedial.recognizer.search.graph import EMPTY, START, GraphBuilder
from namedial.recognizer.search.inventory import Inventory
from namedial.recognizer.search.trees import Ways

# Log probabilities.
NO_BEFORE_NAME = -2.0  # after a question that takes a yes or a no
COMMAND_AFTER_NAME = -5.5
SELDOM_BEFORE_NAME = -11.0
USUAL_OPENING = -7.0  # of a sentence
OTHER_OPENING = -9.0  # tuned on `people`, whose names are else heard as words
UNKNOWN_OPENING = -16.0
WORDS_AFTER_NAME = -11.0
WORDS_AFTER_COMMAND = -2.0
NAME_AFTER_COMMAND = -4.0
UNKNOWN_WORD = -4.0  # in a sentence
SET_ASIDE = -12.0  # an answer that something else follows; it stands for the answer's prior
CORRECTION = -1.0
NEW_REQUEST = -3.0
CHANGE_OF_MIND = -9.0  # at the start of a turn, where a given name is far more likely
OWN_PHRASE = 1.0  # a site's phrase comes before the language's use of the same words
SUFFIX = -3.5  # "'s", "department"
UNANNOUNCED_NUMBER = -2.0  # one without "extension" before it

_AFTER_A_NAME = (Command.NUMBER, Command.MOBILE, Command.PAGER, Command.HOME)
_BEFORE_A_NAME = (Command.MOBILE, Command.PAGER, Command.HOME)
_SELDOM_BEFORE_A_NAME = set(Command) - {Command.NO, Command.NUMBER, Command.CONNECT}
_OVERRULING = (Command.EMERGENCY, Command.OPERATOR)  # they may follow any other answer
_FILLER = label(Kind.FILLER)


class RequestGrammar:
    """A name starts at `hub`, and ends at one of `tails`. The answers that hold no name are all here."""

    def __init__(self, inventory: Inventory, expect: Expect, phrases: Phrases) -> None:
        self.builder = builder = GraphBuilder()
        self._inventory, self._odds = inventory, ODDS[expect]
        self._commands = [*inventory.commands.items(), *inventory.spotted.items()]
        before_name = dict.fromkeys(_SELDOM_BEFORE_A_NAME, SELDOM_BEFORE_NAME)
        if expect is Expect.YES_NO:
            before_name |= {Command.NO: NO_BEFORE_NAME, Command.YES: COMMAND_BEFORE_NAME}
        self.hub = add_hub(builder, inventory, before_name, titles_apart=True)
        self._end, self._set_aside = builder.nodes(), builder.nodes()
        builder.arc(START, self._end, inventory.silence, label=label(Kind.NOTHING))
        for command in _BEFORE_A_NAME:
            builder.arc(self.hub, self.hub, inventory.spotted[command], COMMAND_BEFORE_NAME, _said(command))
        self._add_sentences()
        self._add_corrections()
        self._add_commands(phrases)
        self._add_number()

    @classmethod
    def shared(cls, inventory: Inventory, expect: Expect, phrases: Phrases) -> "RequestGrammar":
        """One with a builder of its own, into which the arcs that are the same in every turn are copied."""
        first, arcs = _first_of_its_kind(inventory, expect, phrases)
        grammar = copy(first)
        grammar.builder = GraphBuilder()
        grammar.builder.nodes(first.builder.size - 1)
        grammar.builder.arcs(*arcs)
        return grammar

    def tails(self, labels: NDArray) -> NDArray[np.intp]:
        """For each answer that names someone or something, a node from which it may end."""
        inventory, tails = self._inventory, self._endings(labels, WORDS_AFTER_NAME)
        loops = [(unit, SUFFIX, _FILLER) for unit in (inventory.possessive, inventory.place_noun)]
        loops += [(unit, COMMAND_AFTER_NAME, _said(c)) for c, unit in self._commands if c in _AFTER_A_NAME]
        self.builder.arcs(tails[:, None], tails[:, None], *zip(*loops, strict=True))
        self.builder.arcs(tails, self._set_aside, EMPTY, SET_ASIDE)
        return tails

    def _new(self, count: int) -> NDArray[np.intp]:
        return self.builder.nodes(count) + np.arange(count)

    def _endings(self, labels: NDArray, words: float | NDArray) -> NDArray[np.intp]:
        """Nodes from which answers end, after a "please", an unknown word or the rest of a sentence."""
        builder, inventory = self.builder, self._inventory
        tails = self._new(len(labels))
        builder.arcs(tails, self._end, EMPTY, 0, labels)
        builder.arcs(tails, tails, inventory.closing, CLOSING, _FILLER)
        builder.arcs(tails, tails, inventory.garbage, GARBAGE, label(Kind.GARBAGE))
        builder.arcs(self._add_words(tails, words), tails)
        return tails

    def _add_words(self, sources: NDArray[np.intp], weight: float | NDArray) -> NDArray[np.intp]:
        """The nodes after one common word or more, with unknown ones among them."""
        builder, inventory = self.builder, self._inventory
        amid = self._new(len(sources))
        builder.arcs(sources, amid, inventory.sentence_word, weight, label(Kind.WORD))
        builder.arcs(amid, amid, inventory.sentence_word, 0, label(Kind.WORD))
        builder.arcs(amid, amid, inventory.any_word, UNKNOWN_WORD, label(Kind.GARBAGE))
        return amid

    def _add_sentences(self) -> None:
        """Words before an answer. Without an answer, a common word must follow the opening."""
        builder = self.builder
        begun = self._add_words(np.array([self.hub]), OTHER_OPENING)
        builder.arcs(self.hub, begun, self._inventory.opening, USUAL_OPENING, label(Kind.WORD))
        builder.arcs(self.hub, begun, self._inventory.any_word, UNKNOWN_OPENING, label(Kind.GARBAGE))
        builder.arcs(begun, self.hub)
        builder.arcs(self._add_words(begun, 0.0), self._end, EMPTY, self._odds.sentence, label(Kind.SENTENCE))

    def _add_corrections(self) -> None:
        inventory, mark = self._inventory, _said(Command.CORRECTION)
        unit = inventory.spotted[Command.CORRECTION]
        self.builder.arc(self.hub, self.hub, unit, CHANGE_OF_MIND, mark)
        self.builder.arcs(self._set_aside, self.hub, [unit, inventory.commands[Command.NO]], CORRECTION, mark)
        self.builder.arc(self._set_aside, self.hub, inventory.lead_in, NEW_REQUEST, mark)

    def _add_commands(self, phrases: Phrases) -> None:
        builder = self.builder
        words = np.array(
            [WORDS_AFTER_COMMAND if command in _OVERRULING else WORDS_AFTER_NAME for command in COMMANDS]
        )
        tails = self._endings(label(Kind.ONLY_COMMAND, np.arange(len(COMMANDS))), words)
        for command, unit in self._commands:
            if command is Command.CORRECTION:
                continue
            tail = tails.item(COMMANDS.index(command))
            builder.arc(self.hub, tail, unit, self._odds.command(command), _FILLER)
            if command in _OVERRULING:
                builder.arc(self._set_aside, tail, unit, self._odds.command(command), _FILLER)
                builder.arc(tail, tail, self._inventory.any_word, UNKNOWN_WORD, label(Kind.GARBAGE))
                builder.arc(tail, self.hub, EMPTY, NAME_AFTER_COMMAND, _said(command))
        if not phrases:
            return
        start, ends = builder.nodes(), self._new(len(phrases))
        builder.arcs([self.hub, self._set_aside], start, EMPTY, self._odds.other_command + OWN_PHRASE)
        slots = Slots(np.full(len(phrases), start), ends, np.arange(len(phrases)))
        add_spoken(
            builder, self._inventory, lay_out(builder, _ways(phrases, self._inventory.language), slots)
        )
        meant = tails[[COMMANDS.index(command) for command, _ in phrases]]
        builder.arcs(ends, meant, np.array([[EMPTY], [self._inventory.pause]]), 0, _FILLER)

    def _add_number(self) -> None:
        """Digit by digit or in pairs. It takes two numerals, or "extension" and one."""
        builder, inventory = self.builder, self._inventory
        first, more = self._new(2).tolist()
        builder.arc(self.hub, first, EMPTY, self._odds.number + UNANNOUNCED_NUMBER)
        builder.arc(self.hub, more, inventory.extension, self._odds.number, _FILLER)
        whole, marks = (
            builder.nodes(),
            label(Kind.DIGITS, np.array([int(f"1{d}") for d in inventory.numerals])),
        )
        for source, target in ((first, more), (more, whole), (whole, whole)):
            builder.arcs(source, target, [*inventory.numerals.values()], 0, marks)
        builder.arcs(whole, self.tails(np.array([label(Kind.ONLY_NUMBER)])))


def _said(command: Command) -> int:
    return label(Kind.COMMAND, COMMANDS.index(command))


@lru_cache(maxsize=64)
def _first_of_its_kind(
    inventory: Inventory, expect: Expect, phrases: Phrases
) -> tuple[RequestGrammar, tuple[NDArray, ...]]:
    grammar = RequestGrammar(inventory, expect, phrases)
    starts, *fields = grammar.builder.build()
    return grammar, (np.repeat(np.arange(len(starts) - 1), np.diff(starts)), *fields)


def _ways(phrases: Phrases, language: Language) -> Ways:
    return build_phrase_list([text for _, text in phrases], np.zeros(len(phrases)), {}, language).spoken
