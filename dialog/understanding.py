"""Read a turn as one thing: what the grammar heard, the words of its transcript, and their meaning."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from namedial.db.listings.listing import HOME, MOBILE, PAGER
from namedial.dialog.directory.departments import written_words
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.events import Heard
from namedial.dialog.foreign import language_named
from namedial.dialog.mentions import Mentions
from namedial.dialog.said import CANDIDATE, CLEAR, FAINT, LIKELY, Said
from namedial.dialog.sentences import with_meaning
from namedial.dialog.state import DETAILS, State, Step
from namedial.recognizer.hearing import Command, Hearing

SHORT_ANSWER = 5  # words
CHOSEN = 0.97  # that such words mean the department that they fit

_LABELS = {Command.MOBILE: MOBILE, Command.PAGER: PAGER, Command.HOME: HOME}


def understand(heard: Heard, state: State) -> Said:
    hearing = heard.hearing
    said = Said(heard, hearing, Mentions(hearing.transcript.text if hearing.transcript else ""))
    said = _as_a_choice(said, state) or with_meaning(_with_named_services(said, state), state)
    if heard.doubt:
        said = _with_doubt(said)
    label = next((label for command, label in _LABELS.items() if said.has(command)), "")
    return replace(said, label=said.label or label)


def _as_a_choice(said: Said, state: State) -> Said | None:
    """ "The second", or "the main one": a few words that fit only one of the departments that we named."""
    words, language = {word.lower() for word in said.mentions.words}, state.wording.language
    if state.step is not Step.CHOICE or len(words) > SHORT_ANSWER or words & language.no_words:
        return None
    rows_by_name = defaultdict[str, list[int]](list)
    for row in state.choices:
        rows_by_name[state.directory.listing(row).name].append(row)
    named = [set(written_words(name.lower())) - language.joining_words for name in rows_by_name]
    chosen = [
        rows
        for rows, own, ordinal in zip(rows_by_name.values(), named, language.ordinals, strict=False)
        if words & own.difference(*(other for other in named if other is not own)).union(ordinal)
    ]
    if len(chosen) != 1 or max(said.named, said.placed) >= CLEAR:
        return None
    services = dict.fromkeys(chosen[0], CHOSEN / len(chosen[0]))
    return replace(said, hearing=Hearing(transcript=said.hearing.transcript), services=services)


def _with_named_services(said: Said, state: State) -> Said:
    """A department on its own means the service of that name, unless it tells us more of a person."""
    hearing, directory = said.hearing, state.directory
    if _is_a_detail(hearing, state):
        return said
    found = {place: matches for place in hearing.places if len((matches := directory.services(place)).rows)}
    heard = sum(hearing.places[place] for place in found)
    moved = min(heard, hearing.no_name)
    services, languages = defaultdict[int, float](float), defaultdict[str | None, float](float)
    for place, (rows, fits) in found.items() if moved >= FAINT else ():
        chance, shares = hearing.places[place] * moved / heard, fits * directory.priors[rows]
        languages[language_named(place)] += chance
        for row, share in zip(rows.tolist(), (shares / shares.sum()).tolist(), strict=True):
            services[row] += share * chance
    for guess in hearing.guesses:
        if (code := language_named(guess.surname)) and len(directory.services(guess.surname).rows):
            languages[code] += guess.probability * (not guess.given)
    own = (None, state.wording.language.code)
    language = next(
        (code for code, chance in languages.items() if code not in own and chance >= LIKELY), None
    )
    if services:
        places = {place: chance for place, chance in hearing.places.items() if place not in found}
        hearing = replace(hearing, no_name=hearing.no_name - moved, places=places)
    return replace(said, hearing=hearing, services=services, language=language)


def _is_a_detail(hearing: Hearing, state: State) -> bool:
    """Whether a place says where the wanted person is: we asked for that, or a candidate is there."""
    if not hearing.places or state.step not in (*DETAILS, Step.CONFIRM, Step.CONNECTING):
        return False
    changes = (Command.CORRECTION, Command.CONNECT, Command.NO)
    changed = any(hearing.commands.get(command, 0.0) >= LIKELY for command in changes)
    if state.step in (Step.DEPARTMENT, Step.LOCATION) and not changed:
        return True
    place = max(hearing.places, key=lambda place: hearing.places[place])
    rows, probabilities, *_ = state.ranking
    surnames, givens = (state.directory.traits[trait][rows] for trait in (Trait.SURNAME, Trait.GIVEN))
    namesakes = (surnames == surnames[:1]) & (givens == givens[:1])
    people = rows[((probabilities >= CANDIDATE) | namesakes) & (givens >= 0)]
    traits = (Trait.DEPARTMENT, Trait.LOCATION)
    return any(np.isin(people, state.directory.within(place, trait).rows).any() for trait in traits)


def _with_doubt(said: Said) -> Said:
    """What may have been said by someone else counts for less, and where we cannot tell it is no order."""
    share, hearing = 1 - said.heard.doubt**2, said.hearing
    guesses = tuple(replace(guess, probability=guess.probability * share) for guess in hearing.guesses)
    hearing = replace(hearing, guesses=guesses, unlisted=hearing.unlisted * share)
    services = {row: chance * share for row, chance in said.services.items()}
    said = replace(said, hearing=hearing, services=services, operator=said.operator * (1 - said.heard.doubt))
    if not said.may_be_the_room:
        return said
    hearing = replace(hearing, commands={}, numbers={}, places={}, unlisted=0.0)
    return replace(said, hearing=hearing, operator=0.0, label="", language=None)
