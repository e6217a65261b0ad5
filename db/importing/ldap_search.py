"""Asks an LDAP or Active Directory server for all its people, or fails."""

import re
import ssl
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ldap3
from ldap3.core.exceptions import LDAPException

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.importing.ldap_settings import PASSWORD_VARIABLE, LdapSettings
from namedial.db.importing.questions import SourceAnswer
from namedial.db.importing.readers.ldap_entry import ATTRIBUTES, add_entry, remark_on_references
from namedial.db.importing.readers.reading import Progress, SourceReading, no_progress
from namedial.db.listings.fields import clean

PAGE_ENTRIES = 500  # OpenLDAP's default limit; Active Directory's is 1,000
_PAGED_RESULTS = "1.2.840.113556.1.4.319"
_OF_EVERY_ACCOUNT = ("userAccountControl", "accountExpires")
_USE_TLS = "The server wants an encrypted connection: use ldaps://, or leave tls on."
_ADVICE = {
    "invalidCredentials": "Check the user and the password.",
    "noSuchObject": "Check the base, and that the user may read it.",
    "sizeLimitExceeded": "Raise the server's limit on paged results for this user.",
    "adminLimitExceeded": "Raise the server's limits for this user, or narrow the base.",
    "referral": "Name the server that holds this base; referrals are not followed.",
    "strongerAuthRequired": _USE_TLS,
    "confidentialityRequired": _USE_TLS,
    "operationsError": "Active Directory answers no search without a login: set user and password_file.",
    "inappropriateAuthentication": "Set user and password_file.",
    "insufficientAccessRights": "Let the user read the base.",
    "invalidDNSyntax": "Write the user and the base as DNs; only Active Directory takes user@domain.",
}
# Active Directory calls every refused login invalidCredentials, and tells why in "data 775".
_LOGIN_ADVICE = {
    "525": "There is no such user: write it as user@domain, or as its DN.",
    "52e": "The user or the password is wrong.",
    "530": "The account may not log on at this hour: lift its logon hours.",
    "531": "The account may not log on from this machine: allow the domain controller as its workstation.",
    "532": "The password has expired: set a new one, and exempt the account from expiry.",
    "533": "The account is disabled: enable it.",
    "701": "The account has expired: extend it.",
    "773": "The password must be changed first: clear that option on the account.",
    "775": "The account is locked out: check the password, then unlock it.",
}


class LoginRefused(DirectoryError):
    """Another try with the same password may count towards locking the account."""


class _CheckedTls(ldap3.Tls):
    """Leaves the certificate and the host name to Python's own checks. By default ldap3 checks neither."""

    def __init__(self, context: ssl.SSLContext, host: str) -> None:
        super().__init__(validate=ssl.CERT_REQUIRED)
        self._context, self._host = context, host

    def wrap_socket(self, connection: Any, do_handshake: bool = False) -> None:
        connection.socket = self._context.wrap_socket(connection.socket, server_hostname=self._host)


def read_server(
    settings: LdapSettings, answers: Mapping[str, SourceAnswer], progress: Progress = no_progress
) -> SourceReading:
    """Its questions may still be open."""
    reading = SourceReading(settings.url, progress, answers)
    attributes = dict(ATTRIBUTES) | {
        field: tuple(names.split()) for field, names in settings.attributes.items()
    }
    attributes["hidden"] = tuple(dict.fromkeys(ATTRIBUTES["hidden"] + attributes["hidden"]))
    connection = _connection(settings, reading)
    try:
        connection.open()
        if settings.tls and not connection.server.ssl and not connection.start_tls(read_server_info=False):
            raise reading.error(None, "the server does not offer StartTLS.")
        connection.bind(read_server_info=False)
        _check(connection, "the login", reading)
        for entry in _entries(
            connection, settings, [name for each in attributes.values() for name in each], reading
        ):
            values = {name.lower(): found or () for name, found in entry["raw_attributes"].items()}
            add_entry(reading, entry["dn"], entry["dn"], values, attributes, _OF_EVERY_ACCOUNT)
    except (LDAPException, OSError) as error:
        cause = connection.last_error or str(error)
        advice = (
            " If the certificate is from your own authority, set ca_file." if "CERTIFICATE" in cause else ""
        )
        raise reading.error(None, f"{cause}. Nothing was changed.{advice}") from None
    finally:
        with suppress(LDAPException, OSError):
            connection.unbind()
        if connection.socket:
            connection.socket.close()
    reading.finish()
    return reading


def _connection(settings: LdapSettings, reading: SourceReading) -> Any:
    url, password = urlsplit(settings.url), settings.secret()
    if settings.user and not password:
        # Servers take that for an anonymous login, which sees only part of the directory.
        raise reading.error(
            None, f"{settings.user} has no password. Set password_file or {PASSWORD_VARIABLE}."
        )
    server = ldap3.Server(
        url.hostname,
        url.port or (636 if url.scheme == "ldaps" else 389),
        use_ssl=url.scheme == "ldaps",
        tls=_CheckedTls(_tls_context(settings.ca_file), url.hostname or ""),
        get_info=ldap3.NONE,
        connect_timeout=settings.timeout_seconds,
    )
    return ldap3.Connection(
        server,
        settings.user or None,
        password.encode() if settings.user else None,
        auto_referrals=False,  # they would carry the password to a server that the operator did not name
        read_only=True,
        check_names=False,
        return_empty_attributes=False,
        receive_timeout=settings.timeout_seconds,
    )


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    if ca_file is None:
        return ssl.create_default_context()
    try:
        data = ca_file.read_bytes() or b"empty"  # none at all would mean the system's
        is_pem = b"-----BEGIN" in data
        context = ssl.create_default_context(cadata=data.decode("ascii", "ignore") if is_pem else data)
    except ssl.SSLError:
        raise DirectoryError(
            f"The LDAP ca_file {ca_file} holds no certificate. Export it as PEM or DER."
        ) from None
    except OSError as error:
        raise DirectoryError(f"Cannot read the LDAP ca_file {ca_file}: {error.strerror}.") from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the issuing authority's will do, without its root
    return context


def _entries(
    connection: Any, settings: LdapSettings, names: list[str], reading: SourceReading
) -> Iterator[Any]:
    cookie = None
    references: dict[str, None] = {}
    for _ in range(
        limits.ROWS // 10
    ):  # a server may send pages that are smaller than asked, but not for ever
        connection.search(
            settings.base, settings.filter, attributes=names, paged_size=PAGE_ENTRIES, paged_cookie=cookie
        )
        _check(connection, "the search", reading)
        yield from (each for each in connection.response if each["type"] == "searchResEntry")
        references |= {uri: None for each in connection.response for uri in each.get("uri") or ()}
        cookie = (
            (connection.result.get("controls") or {}).get(_PAGED_RESULTS, {}).get("value", {}).get("cookie")
        )
        if not cookie:
            remark_on_references(reading, list(references))
            return
    raise reading.error(None, "the server's answer does not end. Nothing was changed.")


def _check(connection: Any, step: str, reading: SourceReading) -> None:
    if not connection.result["result"]:
        return
    outcome = connection.result["description"]
    reason = clean((connection.result.get("message") or "")[: limits.FIELD_CHARACTERS])
    code = re.search(r"\bdata (\w+)", reason)
    advice = _LOGIN_ADVICE.get(code[1] if code else "") or _ADVICE.get(outcome, "")
    cause = f"{outcome}: {reason}" if reason else outcome
    error = reading.error(None, f"{step} failed ({cause}). Nothing was changed. {advice}".strip())
    raise LoginRefused(str(error)) if outcome == "invalidCredentials" else error
