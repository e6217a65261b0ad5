"""The commented settings file that `namedial init` writes. It is made from the settings' own fields."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterator

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from namedial.app.settings.keys import dotted_keys
from namedial.app.settings.site import Settings

WIDTH = 100
HEAD = """\
# namedial's settings. Take the # from a key to set it, and from its [table] if that has one.
# A key shows its default, or an example where it has none. Paths start from this file's folder.
# After a change, run `namedial doctor --config FILE` and send the server SIGHUP, or restart it.
"""

# In TOML, for the keys that have no default worth showing.
EXAMPLES = {
    "db": '"postgresql://namedial@db.example.org/namedial"',
    "directory": '"staff.csv"',
    "voice": '"en_US-ljspeech-medium"',
    "model": '"my-model"',
    "second_opinion": '"small.en"',
    "workers": "2",
    "second_language.language": '"de"',
    "second_language.voice": '"de_DE-thorsten-medium"',
    "second_language.model": '"my-german-model"',
    "second_language.prompts": '{ greeting = "Willkommen im Rathaus." }',
    "second_language.recordings": '{ greeting = "willkommen.wav" }',
    "attendants.library": '{ dialled = ["412"], departments = ["Library"], routes.operator = "300" }',
    "routes.operator": '"100"',
    "routes.after_hours": '"199"',
    "routes.emergency": '"5555"',
    "routes.voicemail": '"*{number}"',
    "routes.languages": '{ es = "2200" }',
    "keys": '{ 2 = { number = "2200", words = "For the library, press 2." } }',
    "hours.open": '["mon-fri 08:00-17:00"]',
    "hours.holidays": '["12-25"]',
    "hours.timezone": '"America/Denver"',
    "prompts.greeting": '"Welcome to the town hall."',
    "recordings.greeting": '"welcome.wav"',
    "sip.allowed_sources": '["192.0.2.10", "127.0.0.1"]',
    "sip.outside_sources": '["198.51.100.0/24"]',
    "sip.inside_callers": "'[0-9]{4}'",
    "sip.public_address": '"203.0.113.7"',
    "sip.account.server": '"pbx.example.org"',
    "sip.account.user": '"411"',
    "sip.account.auth_user": '"411"',
    "sip.account.password_file": '"sip-password"',
    "sip.tls.cert_file": '"sip.pem"',
    "sip.tls.key_file": '"sip.key"',
    "sip.tls.ca_file": '"ca.pem"',
    "sip.dial_plan.region": '"US"',
    "sip.dial_plan.rules": r"[{ match = '\+1([0-9]{10})', dial = '91\1' }]",
    "sip.dial_plan.allowed": "['[0-9]{3,4}', '91[0-9]{10}']",
    "sip.dial_plan.domain": '"pbx.example.org"',
    "sip.limits.calls_per_source": "10",
    "ldap.url": '"ldaps://dc.example.org"',
    "ldap.base": '"OU=Staff,DC=example,DC=org"',
    "ldap.password_file": '"ldap-password"',
    "ldap.ca_file": '"ca.pem"',
    "ldap.attributes": '{ number = "ipPhone" }',
    "console.port": "8080",
    "console.cert_file": '"console.pem"',
    "console.key_file": '"console.key"',
    "console.proxies": '["10.0.0.5"]',
    "console.accounts_file": '"/var/lib/namedial/accounts.json"',
}
_LEFT_OUT = ("sip.account.password", "ldap.password")  # a password_file is the better place


def settings_template() -> str:
    fields = {key: field for key, field in dotted_keys(Settings) if key not in _LEFT_OUT}
    members = defaultdict(list)
    for key in dict.fromkeys([*fields, *EXAMPLES]):
        members[key.rpartition(".")[0]].append(key)
    return "\n".join([HEAD, *_table("", members, fields)])


def _table(name: str, members: dict[str, list[str]], fields: dict[str, FieldInfo]) -> Iterator[str]:
    tables = [key for key in members[name] if key in members and key not in EXAMPLES]
    for key in members[name]:
        if key not in tables:
            value = EXAMPLES.get(key) or json.dumps(to_jsonable_python(fields[key].default))
            yield f"{_comment(fields.get(key))}#{key.rpartition('.')[2]} = {value}\n"
    for key in tables:
        optional = fields[key].default is None
        yield f"\n{_comment(fields[key])}{'#' * optional}[{key}]\n"
        yield from _table(key, members, fields)


def _comment(field: FieldInfo | None) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap((field and field.description) or "", WIDTH))
