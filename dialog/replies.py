"""The reply to a spoken turn: an order is obeyed, an answer is taken, and a request is weighed."""

from dataclasses import replace

from namedial.dialog import answers, delivery, observations, policy, steps
from namedial.dialog.events import SwitchLanguage
from namedial.dialog.observations import echoes
from namedial.dialog.said import CLEAR, FAINT, LIKELY, POSSIBLE, Said
from namedial.dialog.state import DETAILS, MAX_VAIN_SECONDS, OFFERS, Cause, Route, State, Step, Transition
from namedial.recognizer.hearing import Command

CUT_OFF = 0.5  # seconds within which a turn counts as having reached its limit
UNSURE_TURN = 8.0  # seconds that a turn counts for, which may not have been the caller's


def reply(state: State, said: Said) -> Transition:
    """For a caller who is in no danger."""
    limit, state = state.longest_turn, _with_wishes(_with_time_spent(state, said), said)
    if order := _order(state, said):
        return order
    if state.step is Step.URGENT:
        return _whether_urgent(state, said)
    never_stops = said.heard.seconds >= limit - CUT_OFF or state.vain_seconds >= MAX_VAIN_SECONDS
    if never_stops and _is_in_vain(said) and state.step is not Step.CONNECTING:
        cause = Cause.NOT_UNDERSTOOD if said.heard.doubt else Cause.ENDLESS_SPEECH
        return steps.give_up(replace(state, keys="", cause=cause, reason="speech that leads nowhere"))
    if state.keys:  # speech between keys adds to them
        state = observations.with_request(state, said) if said.named >= LIKELY else state
        return state, [steps.listen(state, state.settings.key_seconds)]
    return _answer(state, said) or _request(state, said) or _no_answer(state, said)


def _is_in_vain(said: Said) -> bool:
    if said.has(Command.YES) or said.has(Command.NO):
        return said.hearing.stray_words >= LIKELY and not said.hearing.transcript
    if said.hearing.transcript:
        return said.named < LIKELY
    return said.named < CLEAR or said.hearing.stray_words >= LIKELY


def _with_time_spent(state: State, said: Said) -> State:
    seconds = max(said.heard.seconds, UNSURE_TURN * bool(said.heard.doubt))
    return replace(state, vain_seconds=state.vain_seconds + seconds * _is_in_vain(said))


def _with_wishes(state: State, said: Said) -> State:
    """How the caller wants to reach a listing. It holds for later turns."""
    if said.has(Command.NUMBER) or said.has(Command.CONNECT):
        state = replace(state, wants_number=said.has(Command.NUMBER))
    if state.step in (Step.CONNECTING, *OFFERS) and said.named < LIKELY:
        return state  # the number has been chosen
    return replace(state, label=said.label or state.label)


def _order(state: State, said: Said) -> Transition | None:
    """The commands that mean the same at every step."""

    def because(command: Command) -> State:
        return replace(state, keys="", reason=f"the caller said {command.replace('_', ' ')}")

    if said.language or (said.has(Command.LANGUAGE) and said.named < LIKELY):
        return _another_language(because(Command.LANGUAGE), said.language)
    if said.named >= LIKELY:
        return None
    if said.has(Command.OPERATOR, CLEAR):
        return steps.to_operator(replace(because(Command.OPERATOR), cause=Cause.ASKED))
    if said.has(Command.START_OVER):
        return steps.start_over(because(Command.START_OVER), "starting_over")
    if state.step is Step.CONNECTING:  # "thank you, goodbye" must not end the call
        return None
    if said.has(Command.GOODBYE, CLEAR) and not said.has(Command.YES):
        return steps.hang_up(because(Command.GOODBYE))
    if said.has(Command.REPEAT):
        return steps.repeat(because(Command.REPEAT))
    if said.has(Command.HELP) and state.step is not Step.URGENT:
        if state.helped and state.has_operator:
            return steps.to_operator(replace(because(Command.HELP), cause=Cause.ASKED))
        hints = ("or_operator",) if state.has_operator else ()
        return steps.repeat(replace(because(Command.HELP), helped=True), "help", *hints)
    return None


def _another_language(state: State, code: str | None) -> Transition:
    """With no code it is the attendant's second language, by the words that its offer names."""
    if (second := state.settings.other_language) and code in (None, second.code):
        return state, [SwitchLanguage()]
    state = replace(state, cause=Cause.LANGUAGE, reason="the caller needs another language")
    return steps.to_route(state, Route.LANGUAGE, state.settings.language_routes.get(code or ""))


def _whether_urgent(state: State, said: Said) -> Transition:
    """A yes has made the emergency certain, so whatever is planned here gives way to it."""
    if said.may_be_the_room and state.vain_seconds < MAX_VAIN_SECONDS:
        return steps.try_again(state, "other_voices", counts=False)
    if not observations.denies_urgency(said):
        return policy.unanswered_urgency(state, "not_understood")
    return (_request(state, said) if said.named >= LIKELY else None) or answers.no(state)


def _answer(state: State, said: Said) -> Transition | None:
    """None if the turn does not answer the question, though it may ask for something."""
    if state.step in (Step.CONFIRM, Step.CONNECTING):
        return _objection(state, said) or _consent(state, said)
    is_new = said.named >= LIKELY and not echoes(state, said)
    if state.step in OFFERS and not is_new:
        return _about_an_offer(state, said)
    if state.step is Step.NAME or said.requests >= LIKELY:
        return None
    if said.has(Command.NO) and state.step is Step.CHOICE:
        return answers.no(state)
    return answers.dont_know(state) if said.has(Command.DONT_KNOW) or said.has(Command.NO) else None


def _objection(state: State, said: Said) -> Transition | None:
    """ "No", "no, Maier", or "no, in radiology"."""
    has_name = said.named >= LIKELY
    if not said.has(Command.NO, CLEAR if not has_name else LIKELY if echoes(state, said) else POSSIBLE):
        return None
    if said.requests < LIKELY and sum(said.hearing.numbers.values()) < LIKELY:
        if said.has(Command.YES, CLEAR):  # one of the two may be someone else's
            return steps.confirm(replace(state, reason="both a yes and a no"))
        return answers.no(state)
    state = observations.with_no(state)
    if said.named < CLEAR and not said.hearing.numbers:  # else the caller has mended it, so it is no failure
        state = steps.fail(state, state.cause, "the caller said no")
    return steps.exhausted(state) or _request(state, said)


def _consent(state: State, said: Said) -> Transition | None:
    echoed, settings = echoes(state, said), state.settings
    if (said.requests >= LIKELY and not echoed) or said.has(Command.OPERATOR, POSSIBLE):
        return None
    if state.step is Step.CONNECTING:
        return _while_connecting(state, said, echoed)
    # Words that we do not know may be a "no" and another name, of which a part sounded like a yes.
    plain = (said.hearing.transcript or said.hearing.stray_words < LIKELY) and not said.has(Command.NO, FAINT)
    as_question = said.heard.question >= LIKELY
    if plain and said.has(Command.YES):
        unsure = as_question and settings.doubt_questioning_yes
        if said.has(Command.YES, CLEAR) and not unsure:
            return answers.yes(state)
        if policy.is_sure(observations.with_yes(state, said.hearing.commands[Command.YES], unsure)):
            return answers.yes(state)
        return (
            steps.confirm(replace(state, reason="a yes that sounded unsure"), spelled=True)
            if unsure
            else None
        )
    if echoed and as_question and settings.repeat_on_question:
        return steps.confirm(replace(state, reason="the caller echoed the name as a question"), spelled=True)
    wishes = any(said.has(wish, CLEAR) for wish in (Command.NUMBER, Command.CONNECT))
    if plain and not said.heard.doubt and (wishes or (echoed and said.lettered >= CLEAR)):
        return answers.yes(state)
    if said.has(Command.DONT_KNOW):
        return steps.confirm(replace(state, reason="the caller is not sure"), spelled=True)
    return None


def _while_connecting(state: State, said: Said, echoed: bool) -> Transition | None:
    """An objection that we are unsure of leads to a question."""
    if sum(said.hearing.numbers.values()) >= LIKELY:
        return None
    if said.has(Command.NO, POSSIBLE) or (said.requests >= POSSIBLE and not echoed):
        return steps.confirm(replace(state, reason="the caller may have objected"))
    return _another_way(state, said) or delivery.dial(state)


def _about_an_offer(state: State, said: Said) -> Transition | None:
    """After a number or a message was read out, or a listing could not be found or reached."""
    refuses = said.has(Command.NO) and said.label in ("", state.label)
    if state.row >= 0 and not refuses and (transition := _another_way(state, said)):
        return transition
    needs_person = max(said.operator, said.hearing.commands.get(Command.OPERATOR, 0.0)) >= POSSIBLE
    if state.step is not Step.OFFER_OPERATOR and needs_person:
        return None
    if said.has(Command.NO):
        return answers.no(state)
    if said.has(Command.YES) or needs_person:
        return answers.yes(state)
    if said.heard.question >= LIKELY and state.settings.repeat_on_question:
        return steps.repeat(replace(state, reason="the caller echoed it as a question"))
    return None


def _another_way(state: State, said: Said) -> Transition | None:
    """To reach the listing that the caller has already been given."""
    if said.label and not (said.label == state.label and state.step is Step.CONNECTING):
        return delivery.deliver(
            replace(state, label=said.label, reason=f"the caller asked for the {said.label}")
        )
    if delivery.number(state) is None:
        return None
    if said.has(Command.NUMBER):
        state = replace(state, label="") if state.step is Step.OFFER_OTHER_NUMBER else state
        return (
            delivery.announce(replace(state, reason="the caller asked for the number"))
            if delivery.number(state)
            else None
        )
    if said.has(Command.CONNECT) and state.step in (
        Step.OFFER_CONNECTION,
        Step.OFFER_OTHER_NUMBER,
        Step.OFFER_NUMBER,
    ):
        return delivery.connect(replace(state, reason="the caller asked to be connected"))
    return None


def _request(state: State, said: Said) -> Transition | None:
    """None if the turn says nothing about what is wanted."""
    numbers = said.hearing.numbers
    if sum(numbers.values()) >= LIKELY and state.step is not Step.OFFER_CONNECTION:  # else it is read back
        digits = max(numbers, key=lambda digits: numbers[digits])
        if found := observations.with_extension(state, digits, numbers[digits]):
            return policy.decide(found)
        if state.row in state.belief.declined:  # so its question is not asked again
            state = steps.start_over(state)[0]
        return steps.try_again(state, "no_such_extension")
    describes = said.topics or (said.mentions.words and state.step in (Step.DEPARTMENT, Step.LOCATION))
    if said.requests < LIKELY and not said.has(Command.OPERATOR, POSSIBLE) and not describes:
        return None
    state = observations.with_request(state, said)
    if describes and state.step in DETAILS:
        state = state.having_answered(state.step)
    if said.operator >= LIKELY and not said.heard.doubt:
        state = steps.fail(state, state.cause, "a request that no listing serves")
    return steps.exhausted(state) or policy.decide(state, *["other_voices"] * said.may_be_the_room)


def _no_answer(state: State, said: Said) -> Transition:
    if said.heard.doubt:
        return steps.try_again(
            state, "other_voices" if said.may_be_the_room else "not_understood", counts=False
        )
    wishes = said.label or said.has(Command.NUMBER) or said.has(Command.CONNECT)
    if said.has(Command.GREETING) or wishes:
        state = replace(state, reason="a wish, but no name" if wishes else "a greeting")
        return (
            steps.ask(state, Step.NAME, "ask_name_briefly")
            if state.step is Step.NAME
            else steps.repeat(state)
        )
    if state.step in (Step.DEPARTMENT, Step.LOCATION, Step.CHOICE) and said.heard.hearing.unlisted >= LIKELY:
        return answers.dont_know(state, "not_understood")
    return steps.try_again(state, "not_understood")
