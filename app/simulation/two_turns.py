"""A name that is said in one turn and spelled in the next, added up as a call does it."""

from collections.abc import Sequence
from dataclasses import replace

from namedial.db.listings.listing import Listing
from namedial.dialog import steps
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Heard
from namedial.dialog.language import load_language
from namedial.dialog.observations import with_request
from namedial.dialog.state import CallSettings, State, Step
from namedial.dialog.understanding import understand
from namedial.dialog.wording import Wording
from namedial.recognizer.audio import Samples
from namedial.recognizer.names.recognizer import Recognizer


class TwoTurns:
    """`recognizer` knows the names of `listings`."""

    def __init__(self, listings: Sequence[Listing], recognizer: Recognizer) -> None:
        language = load_language(recognizer.vocabulary.model.language.code)
        self._start = State(Directory.of(listings, language), Wording(language), CallSettings())
        self._recognizer = recognizer

    def surname(self, spoken: Samples, spelled: Samples) -> str:
        """Of the listing that the dialog believes in most after both, or "" if there is none."""
        state = self._start
        for step, samples in ((Step.NAME, spoken), (Step.SPELLING, spelled)):
            state = replace(state, step=step)
            listen = steps.listen(state, patience=0.0)
            heard = Heard(self._recognizer.recognize(samples, listen.expect, listen.focus))
            state = with_request(state, understand(heard, state))
        return next((state.directory.listing(row).surname for row, _ in state.ranking.top(1)), "")
