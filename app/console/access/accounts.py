"""Accounts, in a file that holds only hashes: people have passwords, and programs have tokens.

They are not in the database, so that the console opens during an outage and no restore revives one.
"""

import hashlib
import hmac
import os
import re
import secrets
import tempfile
import threading
import unicodedata
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from namedial.app.console.access.roles import RIGHTS, Right, Role
from namedial.app.errors import InputError

LONGEST_NAME = 64
SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 256
SCRYPT_COST = (1 << 15, 8, 3)  # N, r and p: 32 MiB for each hash
TOKEN_PREFIX = "namedial_"  # lets scanners of source code find a leaked token

_NAME = re.compile(rf"\w[\w.@+-]{{0,{LONGEST_NAME - 1}}}")
_ONE_HASH_AT_A_TIME = threading.Lock()  # bounds the memory that sign-ins can take


class ConsoleAccount(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    kind: Literal["password", "token"]
    created: datetime
    digest: str
    salt: str = ""
    cost: tuple[int, int, int] = (0, 0, 0)
    role: Role = "administrator"  # as all are in a file of format 1
    audio: bool = True  # whether it may hear callers
    revision: str = ""  # new with each change, so that undoing one revives no session

    def may(self, right: Right) -> bool:
        return self.audio if right == "hear" else right in RIGHTS[self.role]


class _File(BaseModel):
    format: Literal[1, 2] = 2  # a release that knows no roles refuses 2, where it would admit all to all
    accounts: list[ConsoleAccount] = []


class Accounts:
    """The file is read for each question, so a change applies at once."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def all(self) -> list[ConsoleAccount]:
        try:
            return _File.model_validate_json(self.path.read_bytes()).accounts
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"Cannot read the accounts in {self.path}: {error.strerror}.") from None
        except ValidationError:
            raise InputError(
                f"{self.path} is damaged, or from a newer namedial. Move it away and add the accounts again."
            ) from None

    def set_password(
        self, name: str, password: str, role: Role | None = None, audio: bool | None = None
    ) -> ConsoleAccount:
        if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise InputError(f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters.")
        salt = secrets.token_hex(16)
        digest = _stretched(password, salt, SCRYPT_COST)
        new = ConsoleAccount(
            name=name, kind="password", created=_now(), digest=digest, salt=salt, cost=SCRYPT_COST
        )
        return self._put(new, role, audio)

    def new_token(self, name: str, role: Role | None = None, audio: bool | None = None) -> str:
        token = TOKEN_PREFIX + secrets.token_urlsafe(32)
        self._put(ConsoleAccount(name=name, kind="token", created=_now(), digest=_hashed(token)), role, audio)
        return token

    def set_rights(self, name: str, role: Role | None = None, audio: bool | None = None) -> ConsoleAccount:
        return self._put(self.named(name), role, audio)

    def remove(self, name: str) -> None:
        gone = self.named(name)
        self._write([account for account in self.all() if account != gone])

    def by_password(self, name: str, password: str) -> ConsoleAccount | None:
        """An unknown name takes as long as a wrong password."""
        account = next((each for each in self.all() if (each.name, each.kind) == (name, "password")), None)
        salt, cost = (account.salt, account.cost) if account else ("", SCRYPT_COST)
        digest = _stretched(password, salt, cost)
        return account if account and hmac.compare_digest(digest, account.digest) else None

    def by_token(self, token: str) -> ConsoleAccount | None:
        digest = _hashed(token)
        tokens = (account for account in self.all() if account.kind == "token")
        return next((account for account in tokens if hmac.compare_digest(digest, account.digest)), None)

    def named(self, name: str) -> ConsoleAccount:
        for account in self.all():
            if account.name == name:
                return account
        raise InputError(f"There is no account {name!r}. `namedial account list` shows them.")

    def _put(self, account: ConsoleAccount, role: Role | None, audio: bool | None) -> ConsoleAccount:
        """Rights that are not given stay as they were, but an administrator's audio goes with the role.

        Of new accounts, only the first person's is an administrator without being told so.
        """
        check_name(account.name)
        others = {other.name: other for other in self.all()}
        known = others.pop(account.name, None)
        if known and known.kind != account.kind:
            raise InputError(f"{known.name} has a {known.kind}. Remove it first, or choose another name.")
        is_first = account.kind == "password" and all(each.kind != "password" for each in others.values())
        role = role or (known.role if known else "administrator" if is_first else "viewer")
        if audio is None and known is None:
            audio = role == "administrator"
        elif audio is None and known:
            audio = known.audio and (role == "administrator" or known.role != "administrator")
        account = account.model_copy(update={"role": role, "audio": audio, "revision": secrets.token_hex(8)})
        self._write([*others.values(), account])
        return account

    def _write(self, accounts: list[ConsoleAccount]) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self.path.parent, prefix=".accounts-", delete=False) as file:
                file.write(_File(accounts=accounts).model_dump_json(indent=2).encode())
                file.flush()
                os.fsync(file.fileno())
            Path(file.name).replace(self.path)
        except OSError as error:
            raise InputError(f"Cannot write the accounts to {self.path}: {error.strerror}.") from None


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name[:80]!r} is no name for an account. Use up to 64 letters, digits and . @ + - _"
        )


def _now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def _hashed(token: str) -> str:
    """A token is random and long, so a quick hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _stretched(password: str, salt: str, cost: tuple[int, int, int]) -> str:
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    n, r, p = cost
    with _ONE_HASH_AT_A_TIME:
        return hashlib.scrypt(secret, salt=salt.encode(), n=n, r=r, p=p, maxmem=1 << 27).hex()
