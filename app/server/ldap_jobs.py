"""The LDAP sync, as jobs for a process of their own."""

import threading

from namedial.db.importing.ldap_settings import LdapSettings
from namedial.db.importing.sync import keep_in_step, sync
from namedial.db.listings.store import Store


def sync_once(url: str | None, ldap: LdapSettings) -> None:
    with Store.open(url) as store:
        sync(store, ldap)


def keep_syncing(url: str | None, ldap: LdapSettings) -> None:
    with Store.open(url) as store:
        keep_in_step(store, ldap, threading.Event())
