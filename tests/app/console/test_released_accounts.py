from namedial.app.console.access.accounts import Accounts

from ...rig.released import SECOND, unpack


def test_the_accounts_of_the_last_release_keep_their_passwords_and_rights(tmp_path):
    accounts = Accounts(unpack(SECOND, "accounts.json", tmp_path / "accounts.json"))
    assert accounts.by_password("eve", "correct horse battery")
    rights = [(each.name, each.role, each.may("hear")) for each in accounts.all()]
    assert rights == [
        ("ada", "administrator", True),
        ("eve", "editor", False),
        ("robot", "administrator", True),
    ]
