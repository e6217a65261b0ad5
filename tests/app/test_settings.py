import re
from datetime import datetime
from pathlib import Path

import pytest

from namedial.app.errors import InputError
from namedial.app.settings.keys import dotted_keys
from namedial.app.settings.loading import load_settings
from namedial.app.settings.site import Settings
from namedial.dialog.language import load_language

DOCS = Path(__file__).parents[2] / "docs"
HOURS = """
[routes]
operator = 100
after_hours = "+1 (303) 555-0199"
[hours]
open = ["mon-fri 8:00-17:00", "sat 22:00-02:00"]
holidays = [2027-03-26, "12-24"]
timezone = "Europe/Berlin"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, options=None):
        (tmp_path / "namedial.toml").write_text(text)
        return load_settings(tmp_path / "namedial.toml", options)

    return load


def test_options_come_before_the_environment_and_that_before_the_file(load, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_SIP__PORT", "5070")
    monkeypatch.setenv("NAMEDIAL_SIP__LINES", "9")
    sip = load('[sip]\nport = 5080\nlines = 2\nbind = "127.0.0.2"', {"sip.lines": 30, "sip.bind": None}).sip
    assert (sip.lines, sip.port, str(sip.bind)) == (30, 5070, "127.0.0.2")


def test_secrets_come_from_the_environment_and_are_not_shown(load, monkeypatch):
    monkeypatch.setenv("NAMEDIAL_SIP_PASSWORD", "hunter2")
    settings = load('db = "postgresql://u:hunter2@h/d"\n[sip.account]\nserver = "pbx"\nuser = "411"')
    assert settings.sip.account.secret() == "hunter2"
    assert "hunter2" not in repr(settings)


def test_paths_start_from_the_folder_of_the_file(load, tmp_path):
    settings = load('directory = "staff.csv"\n[recordings]\ngreeting = "hello.wav"')
    assert (settings.directory, settings.recordings["greeting"]) == (
        tmp_path / "staff.csv",
        tmp_path / "hello.wav",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('langauge = "de"', "unknown key langauge. Did you mean language?"),
        ('operator = "100"', "Did you mean routes.operator?"),
        ('[sip.account]\nserver = "pbx"\nusr = "a"', "Did you mean sip.account.user?"),
        ('[prompts]\ngreting = "Hi"', "unknown key prompts.greting. Did you mean greeting?"),
        ('[prompts]\nconnecting = "Ringing {nmae}"', "prompts.connecting needs the same"),
        ('language = "fr"', "language: use one of de, en"),
        ('[routes]\noperator = "100\\r\\nVia: x"', "routes.operator: write digits"),
        ('[hours]\nopen = ["weekdays"]', "such as"),
        ('[hours]\nholidays = ["02-30"]', "hours.holidays"),
        ('[hours]\ntimezone = "Mars/Olympus"', "hours.timezone"),
        ("sip = 5", "sip"),
        ("[sip", "not TOML"),
        ("a = " + "[" * 5000, "not TOML"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_file(load, text, message):
    with pytest.raises(InputError, match=r"namedial\.toml") as raised:
        load(text)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("time", "route"),
    [
        ("2027-03-25T07:00Z", "100"),
        ("2027-03-25T06:59Z", "+13035550199"),
        ("2027-03-25T16:00Z", "+13035550199"),
        ("2027-03-26T10:00Z", "+13035550199"),
        ("2027-12-24T10:00Z", "+13035550199"),
        ("2027-03-21T00:30Z", "100"),
        ("2027-03-20T00:30Z", "+13035550199"),
    ],
)
def test_opening_hours_and_holidays_choose_the_route(load, time, route):
    assert load(HOURS).policy(datetime.fromisoformat(time)).operator == route


def test_every_setting_is_described():
    assert [key for key, field in dotted_keys(Settings) if not field.description] == []


@pytest.mark.parametrize(("table", "page"), [("console.", "console.md"), ("log.", "monitoring.md")])
def test_a_table_with_its_own_page_is_named_there_in_full(table, page):
    manual = (DOCS / page).read_text()
    names = [key.removeprefix(table) for key, _ in dotted_keys(Settings) if key.startswith(table)]
    assert names
    assert [name for name in names if not re.search(rf"[`.]{name}[` ]|^{name} =", manual, re.M)] == []


def test_the_manual_names_every_setting_and_prompt():
    manual = (DOCS / "settings.md").read_text()
    keys = [
        key for key, _ in dotted_keys(Settings) if not key.startswith(("sip.", "ldap.", "console.", "log."))
    ]
    names = [key.rpartition(".")[2] for key in keys] + list(load_language("en").prompts)
    assert [name for name in names if f"`{name}`" not in manual and f"`[{name}]`" not in manual] == []


SITE = """
voice = "en_GB-cori-high"
routes = { operator = "100", emergency = "5555" }
dialog.max_failures = 2
prompts = { greeting = "Town hall.", goodbye = "Bye." }
recordings.greeting = "hall.wav"
second_language.language = "de"

[attendants.library]
dialled = [412, "+1 801 555-0142"]
routes.operator = "300"
prompts.greeting = "Library."

[attendants.amt]
dialled = ["413"]
language = "de"
recordings.greeting = "amt.wav"
"""


def test_a_dialled_number_chooses_the_attendant(load):
    names = map(load(SITE).attendant_name, ["412", "+18015550142", "413", "411", ""])
    assert list(names) == ["library", "library", "amt", "", ""]


def test_an_attendant_inherits_each_key_that_it_does_not_set(load):
    library = load(SITE).for_attendant("library")
    assert (library.routes.operator, library.routes.emergency) == ("300", "5555")
    assert (library.voice, library.dialog.max_failures) == ("en_GB-cori-high", 2)
    assert library.prompts == {"greeting": "Library.", "goodbye": "Bye."} and not library.recordings
    assert library.in_second_language().routes.operator == "300"


def test_another_language_inherits_no_voice_and_no_words(load, tmp_path):
    amt = load(SITE).for_attendant("amt")
    assert (amt.language, amt.voice, amt.prompts, amt.second_language) == ("de", None, {}, None)
    assert amt.recordings == {"greeting": tmp_path / "amt.wav"} and amt.routes.operator == "100"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.dialled = [1]\nb.dialled = [1]", "attendants.a and attendants.b both answer 1"),
        ("a.language = 'de'", "attendants.a.dialled: Field required"),
        ("a.dialed = [1]", "Did you mean attendants.a.dialled?"),
        ("a.dialled = ['sip:1@pbx']", "without sip: or a host"),
        ("a.dialled = [1]\na.prompts.greting = 'Hi'", "unknown key attendants.a.prompts.greting"),
        ("a.dialled = [1]\na.second_language.language = 'en'", "is the first language too"),
        ("'a b'.dialled = [1]", "attendants.a b: name an attendant"),
    ],
)
def test_a_mistake_in_an_attendant_is_named(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(f"[attendants]\n{text}")
