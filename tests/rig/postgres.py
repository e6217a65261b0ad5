"""A PostgreSQL server of our own on a Unix socket, which every network namespace can reach."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from .network import program


class Postgres:
    def __enter__(self):
        pytest.importorskip("psycopg")
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
        self._pg_ctl = found[-1] if found else program("pg_ctl")
        self._folder = Path(tempfile.mkdtemp())  # short, as a socket's path must be
        self._user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
            self._folder.chmod(0o710)  # in the namespace, root is only a member of the folder's group
        self.url = f"postgresql://namedial@/postgres?host={self._folder}"
        self._control("init", "-o", "--username=namedial --auth=trust --encoding=UTF8 --no-locale --no-sync")
        self.start()
        return self

    def start(self):
        self._control("start", "-l", "log", "-o", f"-c listen_addresses= -c fsync=off -k {self._folder}")

    def stop(self, check=True):
        self._control("stop", "-m", "immediate", check=check)

    def _control(self, *arguments, check=True):
        command = [self._pg_ctl, "--silent", "-D", self._folder / "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=check)

    def __exit__(self, *_):
        self.stop(check=False)
        shutil.rmtree(self._folder)
