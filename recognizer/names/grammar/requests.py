"""All of a request but the names: the sentence around them, commands, corrections and numbers."""

from copy import copy
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.hearing import Command, Expect, Phrases
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.names.grammar.carriers import add_hub
from namedial.recognizer.names.grammar.chains import Slots, add_spoken, lay_out
from namedial.recognizer.names.grammar.forms import answer_cost, command_costs
from namedial.recognizer.names.grammar.labels import COMMANDS, Kind, label, said
from namedial.recognizer.names.grammar.name_list import build_phrase_list
from namedial.recognizer.names.grammar.prices import Prices
from namedial.recognizer.search.graph import EMPTY, START, GraphBuilder
from namedial.recognizer.search.inventory import Inventory
from namedial.recognizer.search.trees import Ways

OWN_PHRASE = 1.0  # nats, to break the tie where the language has another use for a site's words

_AFTER_A_NAME = (Command.NUMBER, Command.MOBILE, Command.PAGER, Command.HOME)
_BEFORE_A_NAME = (Command.MOBILE, Command.PAGER, Command.HOME)
_SELDOM_BEFORE_A_NAME = set(Command) - {Command.NO, Command.NUMBER, Command.CONNECT}
_OVERRULING = (Command.EMERGENCY, Command.OPERATOR)  # they may follow any other answer
_FILLER, _WORD, _GARBAGE = label(Kind.FILLER), label(Kind.WORD), label(Kind.GARBAGE)


class RequestGrammar:
    """A name starts at `hub`, and ends at one of `tails`. The answers that hold no name are all here."""

    def __init__(self, inventory: Inventory, prices: Prices, expect: Expect, phrases: Phrases) -> None:
        self.builder = builder = GraphBuilder()
        self._inventory, self._charge, self._expect = inventory, prices.charge, expect
        self._commands = [*inventory.commands.items(), *inventory.spotted.items()]
        before_name = dict.fromkeys(_SELDOM_BEFORE_A_NAME, "seldom_before_name")
        if expect is Expect.YES_NO:
            before_name |= {Command.NO: "no_before_name", Command.YES: "command_before_name"}
        self.hub = add_hub(builder, inventory, prices.charge, before_name, titles_apart=True)
        self._end, self._set_aside = builder.nodes(), builder.nodes()
        builder.arc(START, self._end, inventory.silence, label=label(Kind.NOTHING))
        for command in _BEFORE_A_NAME:
            charged = prices.charge("command_before_name", mark=said(command))
            builder.arc(self.hub, self.hub, inventory.spotted[command], *charged)
        self._add_sentences()
        self._add_corrections()
        self._add_commands(phrases)
        self._add_number()

    @classmethod
    def shared(
        cls, inventory: Inventory, prices: Prices, expect: Expect, phrases: Phrases
    ) -> "RequestGrammar":
        """One with a builder of its own, into which the arcs that are the same in every turn are copied."""
        first, arcs = _first_of_its_kind(inventory, prices, expect, phrases)
        grammar = copy(first)
        grammar.builder = GraphBuilder()
        grammar.builder.nodes(first.builder.size - 1)
        grammar.builder.arcs(*arcs)
        return grammar

    def tails(self, labels: NDArray) -> NDArray[np.intp]:
        """For each answer that names someone or something, a node from which it may end."""
        inventory, charge, tails = self._inventory, self._charge, self._endings(labels, "words_after_name")
        loops = [
            (unit, *charge("suffix", mark=_FILLER)) for unit in (inventory.possessive, inventory.place_noun)
        ]
        loops += [
            (unit, *charge("command_after_name", mark=said(command)))
            for command, unit in self._commands
            if command in _AFTER_A_NAME
        ]
        self.builder.arcs(tails[:, None], tails[:, None], *zip(*loops, strict=True))
        self.builder.arcs(tails, self._set_aside, EMPTY, *charge("set_aside"))
        return tails

    def _new(self, count: int) -> NDArray[np.intp]:
        return self.builder.nodes(count) + np.arange(count)

    def _endings(self, labels: NDArray, words: str) -> NDArray[np.intp]:
        """Nodes from which answers end, after a "please", an unknown word or the rest of a sentence."""
        builder, inventory = self.builder, self._inventory
        tails = self._new(len(labels))
        builder.arcs(tails, self._end, EMPTY, 0, labels)
        builder.arcs(tails, tails, inventory.closing, *self._charge("closing", mark=_FILLER))
        builder.arcs(tails, tails, inventory.garbage, *self._charge("garbage", mark=_GARBAGE))
        builder.arcs(self._add_words(tails, words), tails)
        return tails

    def _add_words(self, sources: NDArray[np.intp], *costs: str) -> NDArray[np.intp]:
        """The nodes after one common word or more, with unknown ones among them."""
        builder, inventory = self.builder, self._inventory
        amid = self._new(len(sources))
        builder.arcs(sources, amid, inventory.sentence_word, *self._charge(*costs, mark=_WORD))
        builder.arcs(amid, amid, inventory.sentence_word, *self._charge("further_word", mark=_WORD))
        builder.arcs(amid, amid, inventory.any_word, *self._charge("unknown_word", mark=_GARBAGE))
        return amid

    def _add_sentences(self) -> None:
        """Words before an answer. Without an answer, a common word must follow the opening."""
        builder, inventory, charge = self.builder, self._inventory, self._charge
        begun, ended = self._add_words(np.array([self.hub]), "other_opening"), builder.nodes()
        builder.arcs(self.hub, begun, inventory.opening, *charge("usual_opening", mark=_WORD))
        builder.arcs(self.hub, begun, inventory.any_word, *charge("unknown_opening", mark=_GARBAGE))
        builder.arcs(begun, self.hub)
        words = self._add_words(begun, "further_word")
        builder.arcs(words, ended, EMPTY, *charge(answer_cost("sentence", self._expect)))
        builder.arc(ended, self._end, label=label(Kind.SENTENCE))

    def _add_corrections(self) -> None:
        builder, inventory, charge = self.builder, self._inventory, self._charge
        unit, mark = inventory.spotted[Command.CORRECTION], said(Command.CORRECTION)
        builder.arc(self.hub, self.hub, unit, *charge("change_of_mind", mark=mark))
        for words in (unit, inventory.commands[Command.NO]):
            builder.arc(self._set_aside, self.hub, words, *charge("correction", mark=mark))
        builder.arc(self._set_aside, self.hub, inventory.lead_in, *charge("new_request", mark=mark))

    def _add_commands(self, phrases: Phrases) -> None:
        builder, charge = self.builder, self._charge
        tails = {
            command: self._endings(
                np.array([label(Kind.ONLY_COMMAND, number)]),
                "words_after_order" if command in _OVERRULING else "words_after_name",
            ).item()
            for number, command in enumerate(COMMANDS)
        }
        for command, unit in self._commands:
            if command is Command.CORRECTION:
                continue
            tail = tails[command]
            builder.arc(self.hub, tail, unit, *charge(*command_costs(command, self._expect), mark=_FILLER))
            if command in _OVERRULING:
                builder.arc(self._set_aside, tail, unit, *charge("order_after_answer", mark=_FILLER))
                builder.arc(tail, tail, self._inventory.any_word, *charge("unknown_word", mark=_GARBAGE))
                builder.arc(tail, self.hub, EMPTY, *charge("name_after_order", mark=said(command)))
        if not phrases:
            return
        start, ends = builder.nodes(), self._new(len(phrases))
        for source, cost in (
            (self.hub, answer_cost("command", self._expect)),
            (self._set_aside, "order_after_answer"),
        ):
            weight, receipt = charge(cost)
            builder.arc(source, start, EMPTY, weight + OWN_PHRASE, receipt)
        slots = Slots(np.full(len(phrases), start), ends, np.arange(len(phrases)))
        add_spoken(
            builder, self._inventory, lay_out(builder, _ways(phrases, self._inventory.language), slots)
        )
        meant = [tails[command] for command, _ in phrases]
        builder.arcs(ends, meant, np.array([[EMPTY], [self._inventory.pause]]), 0, _FILLER)

    def _add_number(self) -> None:
        """Digit by digit or in pairs. It takes two numerals, or "extension" and one."""
        builder, inventory, cost = self.builder, self._inventory, answer_cost("number", self._expect)
        first, more, whole = self._new(3).tolist()
        builder.arc(self.hub, first, EMPTY, *self._charge(cost, "unannounced_number"))
        builder.arc(self.hub, more, inventory.extension, *self._charge(cost, mark=_FILLER))
        marks = label(Kind.DIGITS, np.array([int(f"1{digits}") for digits in inventory.numerals]))
        for source, target in ((first, more), (more, whole), (whole, whole)):
            builder.arcs(source, target, [*inventory.numerals.values()], 0, marks)
        builder.arcs(whole, self.tails(np.array([label(Kind.ONLY_NUMBER)])))


@lru_cache(maxsize=64)
def _first_of_its_kind(
    inventory: Inventory, prices: Prices, expect: Expect, phrases: Phrases
) -> tuple[RequestGrammar, tuple[NDArray, ...]]:
    grammar = RequestGrammar(inventory, prices, expect, phrases)
    starts, *fields = grammar.builder.build()
    return grammar, (np.repeat(np.arange(len(starts) - 1), np.diff(starts)), *fields)


def _ways(phrases: Phrases, language: Language) -> Ways:
    return build_phrase_list([text for _, text in phrases], np.zeros(len(phrases)), {}, language).spoken
