"""The rules for what the caller says: commands, answers, names, places and numbers."""

from dataclasses import replace

from namedial.db.listings.listing import HOME, MOBILE, PAGER
from namedial.dialog import answers, decision, delivery, handover, moves
from namedial.dialog.clues import extension_clue, odds_clue
from namedial.dialog.events import Heard, SwitchLanguage
from namedial.dialog.evidence import (
    CLEAR,
    FAINT,
    LIKELY,
    POSSIBLE,
    absorb,
    backs_leader,
    echoes,
    lettered,
    named,
    placed,
    said,
    with_clue,
    with_services,
)
from namedial.dialog.state import OFFERS, Cause, Request, State, Step, Transition
from namedial.recognizer.hearing import Command, Hearing

# How far a yes that is faint, or said as a question, raises the odds; and another name lowers them.
FAINT_YES_ODDS = 8.0
QUESTIONING_YES_ODDS = 3.0
OTHER_NAME_ODDS = 0.1
CONFIRMED = 0.9
WORTH_OFFERING_OPERATOR = 0.4

LABELS = {Command.MOBILE: MOBILE, Command.PAGER: PAGER, Command.HOME: HOME}


def hear(state: State, heard: Heard) -> Transition:
    """A caller's need for a person comes before all else."""
    heard = replace(heard, hearing=with_services(heard.hearing, state))
    hearing = heard.hearing
    if handover.is_urgent(state, hearing):
        return moves.to_emergency(replace(state, keys="", reason="the caller said emergency"))
    if state.step is Step.URGENT:
        return _whether_urgent(state, heard)
    if state.step is not Step.CONNECTING and handover.never_stops(state, heard):
        reason = "speech that does not stop"
        return moves.give_up(replace(state, keys="", cause=Cause.ENDLESS_SPEECH, reason=reason))
    state = handover.with_time_spent(state, heard)
    if _wants_operator(hearing):
        return _request(state, heard)
    if handover.may_be_urgent(state, hearing):
        return handover.ask_if_urgent(state, _without_a_person(state, heard))
    if said(hearing, Command.OPERATOR, WORTH_OFFERING_OPERATOR) and state.step is not Step.CONNECTING:
        return handover.ask_if_operator(state, _without_a_person(state, heard))
    return _request(state, heard)


def _wants_operator(hearing: Hearing) -> bool:
    return said(hearing, Command.OPERATOR, CLEAR) and named(hearing) < LIKELY


def _without_a_person(state: State, heard: Heard) -> Transition:
    """What follows if the caller wants neither help nor the operator after all."""
    return _request(state, heard) if named(heard.hearing) >= LIKELY else _once_more(state)


def _once_more(state: State) -> Transition:
    state = replace(state, keys="")
    if state.step is Step.CONNECTING:
        return delivery.connect(state)
    return moves.ask(state, Step.NAME, "ask_name_briefly") if state.step is Step.NAME else moves.repeat(state)


def _whether_urgent(state: State, heard: Heard) -> Transition:
    hearing = heard.hearing
    denied = said(hearing, Command.NO) or said(hearing, Command.NOT_URGENT)
    if said(hearing, Command.YES) or (said(hearing, Command.DISTRESS) and not denied):
        return answers.yes(state)
    if named(hearing) >= (LIKELY if denied else CLEAR):
        return _request(replace(_afresh(state), not_urgent=True), heard)
    if denied:
        return answers.no(state)
    return _command(state, hearing) or handover.unanswered_urgency(state)


def _request(state: State, heard: Heard) -> Transition:
    hearing = heard.hearing
    state = _with_wishes(state, hearing)
    if transition := _command(state, hearing):
        return transition
    if state.keys:  # speech between keys adds to them
        state = absorb(state, hearing) if named(hearing) >= LIKELY else state
        return state, [moves.listen(state, state.policy.key_seconds)]
    if state.step is Step.CONNECTING:
        return _while_connecting(state, hearing)
    if sum(hearing.numbers.values()) >= LIKELY and state.step is not Step.OFFER_CONNECTION:
        return _extension(state, hearing)
    if handover.is_sentence(hearing) and not state.is_served:
        return handover.after_sentence(state)
    question = heard.question >= LIKELY
    if state.step is Step.CONFIRM:
        return _confirmation(state, hearing, question)
    if state.step in OFFERS:
        return _offer(state, hearing, question)
    return _answer(state, hearing)


def _with_wishes(state: State, hearing: Hearing) -> State:
    """How the caller wants to reach a listing. It holds for later turns."""
    if said(hearing, Command.NUMBER) or said(hearing, Command.CONNECT):
        state = replace(state, wants_number=said(hearing, Command.NUMBER))
    if state.step in (Step.CONNECTING, *OFFERS) and named(hearing) < LIKELY:
        return state  # the number has been chosen
    return replace(state, label=_label(hearing) or state.label)


def _label(hearing: Hearing) -> str:
    return next((label for command, label in LABELS.items() if said(hearing, command)), "")


def _command(state: State, hearing: Hearing) -> Transition | None:
    """The commands that mean the same at every step."""

    def because(command: Command) -> State:
        return replace(state, keys="", reason=f"the caller said {command.replace('_', ' ')}")

    if _wants_operator(hearing):
        return moves.to_operator(replace(because(Command.OPERATOR), cause=Cause.ASKED))
    if named(hearing) >= LIKELY:
        return None
    if said(hearing, Command.LANGUAGE) and state.policy.other_language:
        return because(Command.LANGUAGE), [SwitchLanguage()]
    if said(hearing, Command.START_OVER):
        return moves.start_over(because(Command.START_OVER), "starting_over")
    if state.step is Step.CONNECTING:  # "thank you, goodbye" must not end the call
        return None
    if said(hearing, Command.GOODBYE, CLEAR) and not said(hearing, Command.YES):
        return moves.hang_up(because(Command.GOODBYE))
    if said(hearing, Command.REPEAT):
        return moves.repeat(because(Command.REPEAT))
    if said(hearing, Command.HELP):
        if state.helped and state.has_operator:
            return moves.to_operator(replace(because(Command.HELP), cause=Cause.ASKED))
        hints = ("or_operator",) if state.has_operator else ()
        return moves.repeat(replace(because(Command.HELP), helped=True), "help", *hints)
    return None


def _afresh(state: State) -> State:
    return replace(
        state, request=Request(state.request.belief.afresh()), step=Step.NAME, row=-1, deferred=None
    )


def _extension(state: State, hearing: Hearing) -> Transition:
    """One misheard digit is someone else's extension, so it is always confirmed."""
    digits = max(hearing.numbers, key=lambda digits: hearing.numbers[digits])
    if (clue := extension_clue(digits, hearing.numbers[digits], state.directory)) is None:
        return decision.try_again(state, "no_such_extension")
    if state.step is Step.CONFIRM and said(hearing, Command.NO):
        state = replace(decision.decline(state), failures=state.failures)
    belief = state.request.belief.afresh().given(clue)
    return decision.decide(replace(state, label="", request=Request(belief, extension=digits, doubtful=True)))


def _answer(state: State, hearing: Hearing) -> Transition:
    """To a question for a name, a spelling, a detail or a choice."""
    if state.step in (Step.DEPARTMENT, Step.LOCATION, Step.CHOICE) and hearing.unlisted >= LIKELY:
        return decision.skip_question(state, "not_understood")  # an unknown place says nothing of the name
    if named(hearing) + hearing.unlisted >= LIKELY or placed(hearing) >= LIKELY:
        return _search(state, hearing)
    if state.step is Step.CHOICE and said(hearing, Command.NO):
        state = decision.decline(state, *state.choices)
        return decision.exhausted(state) or decision.decide(state, "declined")
    if state.step is not Step.NAME and (said(hearing, Command.DONT_KNOW) or said(hearing, Command.NO)):
        return decision.skip_question(state)
    if any(said(hearing, wish) for wish in (Command.NUMBER, Command.CONNECT, Command.NOT_URGENT, *LABELS)):
        return moves.repeat(replace(state, reason="a wish, but no name"))
    return decision.try_again(state, "not_understood")


def _search(before: State, hearing: Hearing) -> Transition:
    state = absorb(before, hearing)
    if state.step is Step.NAME and hearing.no_name >= LIKELY and not state.request.has_surname:
        return moves.ask(replace(state, reason="a place, but no name"), Step.NAME, "ask_name_again")
    clear = placed(hearing) >= CLEAR or (named(hearing) >= CLEAR and backs_leader(state, hearing))
    exact = lettered(hearing) >= CLEAR and not hearing.letters_differ
    no_rival = decision.NO_EXACT_RIVAL if exact else decision.NO_RIVAL
    after, actions = decision.decide(state, trusted=clear, no_rival=no_rival)
    if handover.was_no_name(before, hearing, after):
        return handover.after_sentence(before)
    return after, actions


def _confirmation(state: State, hearing: Hearing, question: bool) -> Transition:
    has_name, echoed = named(hearing) >= LIKELY, echoes(state, hearing)
    if said(hearing, Command.NO, POSSIBLE if has_name and not echoed else LIKELY if has_name else CLEAR):
        return _correction(state, hearing)
    # Words that we do not know may be a "no" and another name, of which a part sounded like a yes.
    plain = hearing.stray_words < LIKELY and not said(hearing, Command.NO, FAINT)
    if plain and said(hearing, Command.YES) and (echoed or not has_name):
        return _yes(state, hearing, doubtful=question and state.policy.doubt_questioning_yes)
    if echoed and question and state.policy.repeat_on_question:
        return decision.confirm(
            replace(state, reason="the caller echoed the name as a question"), spelled=True
        )
    if has_name or placed(hearing) >= CLEAR:
        if has_name and not echoed:
            state = with_clue(state, odds_clue(state.row, OTHER_NAME_ODDS))
        return decision.decide(
            absorb(state, hearing), trusted=plain and echoed and lettered(hearing) >= CLEAR
        )
    if plain and any(said(hearing, wish, CLEAR) for wish in (Command.NUMBER, Command.CONNECT)):
        return answers.yes(state)
    if said(hearing, Command.DONT_KNOW):
        return decision.confirm(replace(state, reason="the caller is not sure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _yes(state: State, hearing: Hearing, doubtful: bool) -> Transition:
    if said(hearing, Command.YES, CLEAR) and not doubtful:
        return answers.yes(state)
    state = with_clue(state, odds_clue(state.row, QUESTIONING_YES_ODDS if doubtful else FAINT_YES_ODDS))
    if state.ranking.probabilities[state.ranking.rows == state.row].sum() >= CONFIRMED:
        return answers.yes(state)
    if doubtful:
        return decision.confirm(replace(state, reason="a yes that sounded unsure"), spelled=True)
    return decision.try_again(state, "not_understood")


def _correction(state: State, hearing: Hearing) -> Transition:
    """ "No", "no, Maier", or "no, in radiology"."""
    if max(named(hearing), placed(hearing)) < LIKELY:
        return answers.no(state)
    state = absorb(decision.decline(state), hearing)
    if named(hearing) >= CLEAR:  # the caller has mended it, so it is no failure
        return decision.decide(replace(state, failures=state.failures - 1))
    return decision.exhausted(state) or decision.decide(state, "declined")


def _while_connecting(state: State, hearing: Hearing) -> Transition:
    """An objection stops the transfer, and one that we are unsure of leads to a question."""
    if said(hearing, Command.NO, CLEAR):
        return _correction(state, hearing)
    objects = said(hearing, Command.CORRECTION) or said(hearing, Command.NO, POSSIBLE)
    if (objects or lettered(hearing) >= CLEAR) and named(hearing) >= LIKELY and not echoes(state, hearing):
        return decision.decide(absorb(with_clue(state, odds_clue(state.row, OTHER_NAME_ODDS)), hearing))
    if said(hearing, Command.NO, POSSIBLE):
        return decision.confirm(replace(state, reason="the caller may have objected"))
    if label := _label(hearing):
        return delivery.deliver(replace(state, label=label, reason=f"the caller asked for the {label}"))
    if said(hearing, Command.NUMBER, CLEAR):
        return delivery.announce(replace(state, reason="the caller asked for the number"))
    return delivery.dial(state)


def _offer(state: State, hearing: Hearing, question: bool) -> Transition:
    """After a number or a message was read out, or a listing could not be found or reached."""
    after_sentence = state.step is Step.OFFER_OPERATOR and state.cause is Cause.NO_NAME
    has_listing = state.step is not Step.OFFER_OPERATOR or state.cause is Cause.TRANSFER_FAILED
    if named(hearing) >= (LIKELY if after_sentence else CLEAR) and not (
        has_listing and echoes(state, hearing)
    ):
        return decision.decide(absorb(replace(_afresh(state), label=_label(hearing)), hearing))
    if has_listing and (transition := _another_way(state, hearing)):
        return transition
    if said(hearing, Command.YES):
        return answers.yes(state)
    if said(hearing, Command.NO):
        return answers.no(state)
    if after_sentence:
        return handover.after_sentence(state)
    if question and state.policy.repeat_on_question:
        return moves.repeat(replace(state, reason="the caller echoed it as a question"))
    return decision.try_again(state, "not_understood")


def _another_way(state: State, hearing: Hearing) -> Transition | None:
    """To reach the listing that the caller has already been given."""
    if delivery.number(state) is None:
        return None
    if (label := _label(hearing)) and not said(hearing, Command.NO):
        return delivery.deliver(replace(state, label=label, reason=f"the caller asked for the {label}"))
    if said(hearing, Command.NUMBER):
        return delivery.announce(replace(state, reason="the caller asked for the number"))
    if said(hearing, Command.CONNECT) and not said(hearing, Command.NO):
        return delivery.connect(replace(state, reason="the caller asked to be connected"))
    return None
