"""A call as a conversation in text."""

import math

import pytest

from namedial.db.listings.listing import Listing
from namedial.dialog import conversation
from namedial.dialog.directory.lookup import Directory
from namedial.dialog.events import Dial, DialFailed, HangUp, Heard, Obstacle, Pressed, Say, Silence
from namedial.dialog.language import load_language
from namedial.dialog.state import CallSettings, Step
from namedial.dialog.wording import Wording
from namedial.recognizer.hearing import (
    OTHER_GIVEN_ODDS,
    Command,
    Guess,
    Hearing,
    Intent,
    Meaning,
    Mode,
    Transcript,
    Word,
)

LISTINGS = [
    Listing("Meyer", "Anna", "2001", "Radiology"),
    Listing("Maier", "Jon", "2002", "Finance"),
    Listing("Schmidt", "Eva", "+13035550132", aliases=("Novak",)),
    Listing("Smith", "John", "2010", "Finance", "Denver"),
    Listing("Smith", "John", "2011", "Radiology", "Denver"),
    Listing("Smith", "William", "2012", "Finance", "Denver"),
    Listing("Brown", "Pat", "2020", "Sales", "Denver"),
    Listing("Brown", "Pat", "2021", "Sales", "Boulder"),
    Listing("Lee", "Kim", "2030"),
    Listing("Leeds", "Sam", "2031"),
    Listing("Yu", "Wei", "2040"),
    Listing("O'Shaughnessy", "Siobhan", "2041"),
    Listing("Müllerschön", "Jörg", "2042"),
    Listing("Łukasiewicz", "Jan", "2043"),
    Listing("van der Linden", "Femke", "0042"),
    Listing("Radiology", number="3001", department="Radiology", service=True),
    Listing("Vance", "Ada", "4001", announce=False),
    Listing("Quill", "Rex", "4002", hidden=True),
    Listing("Faxon", "Ida"),
    Listing("Okafor", "Ngozi", "2050", "Sales"),
    Listing("Okafor", "Ngozi", "2050", "Finance"),
    *(Listing("Jones", f"Given{index}", f"51{index:02}") for index in range(30)),
]

SERVICES = {
    **{"Outpatient Pharmacy": "2019", "Inpatient Pharmacy": "2020", "HR": "2023", "Cardiology": "2028"},
    **{"Oncology": "2030", "Radiation Oncology": "2071", "Medical Records": "2043", "Cardiac ICU": "2003"},
}
FURTHER_NUMBERS = (("mobile", "3035551017"), ("pager", "80017"))
HOSPITAL = [
    Listing("Whitfield", "Elizabeth", "4018", "Patient Billing", site="Northgate"),
    Listing("Hargrove", "William", "4017", "Urology", title="Dr.", site="Riverside", numbers=FURTHER_NUMBERS),
    Listing("Nguyen", "Linda", "4005", "HR", site="Riverside"),
    Listing("Ward", "Linda", "4006", "Oncology", site="Riverside"),
    Listing("Smith", "John", "4013", "Cardiology", title="Dr.", site="Riverside"),
    Listing("Smith", "John", "4014", "Facilities", site="Riverside"),
    Listing("Smith", "John", "4015", "Facilities", site="Northgate"),
    *(Listing("Jones", f"Given{index}", f"51{index:02}", "Urology") for index in range(30)),
    *(Listing(name, number=number, service=True) for name, number in SERVICES.items()),
    Listing("Patient Information", number="2044", service=True),
    Listing("Ward 12", number="2017", service=True),
    Listing("4 West", number="2018", service=True),
    Listing("IT", number="2024", service=True),
    Listing("Emergency Department", number="2022", service=True),
    Listing("Cardiologist on call", service=True, identity="cardiologist"),
    Listing("Patel", "Raj", "4100", "Medicine", title="Dr.", job_title="Cardiologist"),
    Listing("Patel", "Anita", "4101", "Oncology", title="Dr.", job_title="Consultant"),
    Listing("Patel", "Sanjay", "4102", "Medicine", title="Dr.", job_title="Nurse Practitioner"),
    Listing("Lund", "Ole", "3035550001", number_label="mobile", numbers=(("home", "3035550002"),)),
    Listing("Voss", "Uta", doubtful_number="4090 4091"),
    Listing("Ito", "Ken", "3035550003", number_label="unknown"),
    Listing("Kerr", "Amy", "4200", accept_by_key=True),
    Listing("Patient Billing", number="2041", service=True, aliases=("pay my bill",)),
    Listing("Security", number="2046", service=True, site="Riverside"),
    Listing("Security", number="2146", service=True, site="Northgate"),
    Listing("Visiting Hours", service=True, message="Visits are from ten to eight."),
    Listing("Gift Shop", number="2048", service=True, hours=("mon-fri 09:00-17:00",)),
    Listing(
        "Dialysis",
        number="2056",
        service=True,
        hours=("mon-fri 09:00-17:00",),
        closed_number="2999",
        closed_message="A nurse is on call.",
    ),
]


def directory_of(listings):
    return Directory.of(
        (each._replace(id=index) for index, each in enumerate(listings, 1)), load_language("en")
    )


class Conversation:
    def __init__(self, directory, language="en", prompts=None, **policy):
        self.directory = directory
        self.transcript = []
        self.dialled = []
        self.hung_up = False
        wording = Wording(load_language(language), prompts or {})
        self._show(*conversation.begin(directory, wording, CallSettings(**{"operator": "100"} | policy)))

    def says(
        self,
        names=None,
        *commands,
        mode=Mode.SPOKEN,
        places=None,
        question=0.0,
        chance=0.99,
        seconds=1.0,
        doubt=0.0,
        **more,
    ):
        """`names`: probabilities by "Surname", "Surname, Given", ", Given" or "Surname, ?"; or a command."""
        if isinstance(names, Command):
            names, commands = None, (names, *commands)
        guesses = []
        for name, probability in (names or {}).items():
            surname, _, given = name.partition(", ")
            other, given = given == "?", given.strip("?")
            prior = self.directory.priors[self.directory.named(surname, given).rows].sum()
            prior *= OTHER_GIVEN_ODDS if other else 1
            guesses.append(
                Guess(surname, given, math.log(probability / (prior or 1)), probability, mode, other)
            )
        rest = 1 - sum(guess.probability for guess in guesses)
        no_name = more.pop("no_name", rest if names is None else 0.0)
        hearing = Hearing(
            tuple(guesses),
            unlisted=rest - no_name,
            no_name=no_name,
            commands=dict.fromkeys(commands, chance) | more.pop("commands", {}),
            places=places or {},
            mode=mode if names is not None else None,
            **more,
        )
        self.happens(Heard(hearing, question, seconds, doubt))

    def spells(self, names, *commands, **more):
        self.says(names, *commands, mode=Mode.SPELLED, letters="name", **more)

    def tells(self, text, intent=Intent.NEED, services=None, names=None, urgent=0.0, sureness=1.0, **more):
        """A turn with a transcript. `services`: probabilities by the listing's name."""
        ids = {listing.name: listing.id for listing in self.directory}
        meaning = intent and Meaning(
            {intent: 0.9 * (1 - urgent), Intent.REPEAT: 0.1 * (1 - urgent), Intent.URGENT: urgent},
            {ids[name]: chance for name, chance in (services or {}).items()},
        )
        transcript = Transcript(tuple(Word(word, 0.0, 0.0) for word in text.split()), sureness)
        is_sentence = len(transcript.words) > 2
        more = {"sentence": 0.99 * (is_sentence and not names), "stray_words": 0.99 * is_sentence} | more
        self.says(names or {}, transcript=transcript, meaning=meaning, **more)

    def says_a_sentence(self, **more):
        self.says({}, sentence=0.95, **more)

    def presses(self, keys):
        for key in keys:
            self.happens(Pressed(key))

    def waits(self):
        self.happens(Silence())

    def finds_the_line(self, obstacle=Obstacle.BUSY):
        if self.state.step is Step.CONNECTING:
            self.waits()
        self.happens(DialFailed(obstacle))

    def hears(self, words):
        return words in self.transcript[-1]

    def is_put_through_to(self, number):
        if self.state.step is Step.CONNECTING:
            self.waits()
        return self.dialled[-1:] == [number]

    def happens(self, event):
        self._show(*conversation.advance(self.state, event))

    def __repr__(self):
        return f"{self.transcript[1:]} {self.state.reason}"

    def _show(self, state, actions):
        self.state, self.actions = state, actions
        self.transcript += [str(action) for action in actions if isinstance(action, Say)]
        self.dialled += [action.number for action in actions if isinstance(action, Dial)]
        self.hung_up |= HangUp() in actions


@pytest.fixture(scope="session")
def listings():
    return LISTINGS


@pytest.fixture(scope="session")
def dial():
    """Starts a call, with any of the policy's fields."""
    directory = directory_of(LISTINGS)
    return lambda **options: Conversation(options.pop("directory", directory), **options)


@pytest.fixture(scope="session")
def hospital(dial):
    """Starts a call to a directory with titles, sites, departments and further numbers."""
    directory = directory_of(HOSPITAL)
    return lambda **options: dial(directory=directory, **{"emergency": "5555"} | options)


@pytest.fixture
def call(dial):
    return dial()
