"""`init` and `account`."""

import re

import pytest
from typer.testing import CliRunner

from namedial.app.cli import cli
from namedial.app.console.access.accounts import Accounts
from namedial.app.errors import InputError
from namedial.app.operations.template import EXAMPLES
from namedial.app.settings.keys import dotted_keys
from namedial.app.settings.loading import load_settings
from namedial.app.settings.site import Settings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NAMEDIAL_CONSOLE__ACCOUNTS_FILE", str(tmp_path / "accounts.json"))
    monkeypatch.delenv("NAMEDIAL_VOICE", raising=False)
    return tmp_path


def run(*words, typed=None):
    return CliRunner().invoke(cli, words, input=typed, catch_exceptions=False).stdout


def test_a_new_file_changes_no_default_and_is_never_overwritten(folder):
    run("init")
    assert load_settings(folder / "namedial.toml") == load_settings()
    (folder / "namedial.toml").write_text("# mine")
    with pytest.raises(InputError, match="exists"):
        run("init")
    assert (folder / "namedial.toml").read_text() == "# mine"


def test_every_key_is_explained_and_works_once_its_mark_is_taken_off(folder):
    run("init")
    text = (folder / "namedial.toml").read_text()
    (folder / "all.toml").write_text(re.sub(r"^#(?=\S)", "", text, flags=re.M))
    settings = load_settings(folder / "all.toml")
    assert (settings.sip.account.user, settings.ldap.attributes) == ("411", {"number": "ipPhone"})
    assert (settings.dialog, settings.sip.rtp_ports) == (Settings().dialog, Settings().sip.rtp_ports)
    assert [key for key, field in dotted_keys(Settings) if not field.description] == []
    assert all(f"#{key.rpartition('.')[2]} = " in text for key in EXAMPLES)


def test_the_environment_can_name_the_file_and_a_typing_error_in_it_is_named(folder, monkeypatch):
    (folder / "site.toml").write_text("[console]\nprot = 8080")
    monkeypatch.setenv("NAMEDIAL_CONFIG", str(folder / "site.toml"))
    with pytest.raises(InputError, match=r"Did you mean console\.port\?"):
        run("doctor")


def test_accounts_are_added_listed_and_removed(folder):
    accounts = Accounts(folder / "accounts.json")
    run("account", "add", "ada", typed="a long password\n")
    token = run("account", "token", "robot").strip()
    assert accounts.by_password("ada", "a long password") and accounts.by_token(token).name == "robot"
    run("account", "remove", "ada")
    assert run("account", "list").split()[:2] == ["robot", "token"]


@pytest.mark.parametrize(
    ("words", "why"),
    [(("add", "ada"), "10 to 256"), (("token", "a b"), "no name"), (("remove", "ada"), "no account")],
)
def test_a_mistake_makes_no_account(folder, words, why):
    with pytest.raises(InputError, match=why):
        run("account", *words, typed="short\n")
    assert not (folder / "accounts.json").exists()
