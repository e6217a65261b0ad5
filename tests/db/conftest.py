"""Files to read, and stores on SQLite and on a PostgreSQL server that the tests start."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from namedial.db.errors import DirectoryError
from namedial.db.files import read_file
from namedial.db.importing import import_file
from namedial.db.readers.reading import ReadOptions
from namedial.db.store import Store


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a file."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, name="staff.txt", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(folder / name, ReadOptions(**options))

    return read


@pytest.fixture(scope="session")
def people(read):
    """The surname, given name and number of each listing in a file."""
    return lambda *file, **options: [listing[:3] for listing in read(*file, **options).listings]


@pytest.fixture(scope="session")
def refusal(read):
    def refusal(*file, **options):
        with pytest.raises(DirectoryError) as caught:
            read(*file, **options)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def program():
    def find(name, *folders):
        path = shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
        if not path:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs the program {name}")
        return Path(path)

    return find


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find


@pytest.fixture(scope="session")
def postgresql(program, free_port):
    """Makes databases, by default with our tables, and returns their URLs."""
    programs = program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"))).resolve().parent
    psycopg = pytest.importorskip("psycopg")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    port, names = free_port(), (f"test{count}" for count in itertools.count())
    server = f"postgresql://tester@127.0.0.1:{port}"

    def create(template="migrated", name=None):
        name = name or next(names)
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return f"{server}/{name}"

    with tempfile.TemporaryDirectory() as folder:

        def run(name, *arguments):
            command = [programs / name, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "-l", "log", "-o", f"-F -h 127.0.0.1 -p {port} -k {folder}")
        try:
            Store.open(create("template1", "migrated")).close()
            yield create
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgresql")()


@pytest.fixture
def store(url):
    with Store.open(url) as store:
        yield store


@pytest.fixture
def load(store, tmp_path):
    """Imports rows of a table into the store."""

    def load(*rows, header="Surname,Given name,Phone,Department", name="staff.csv", **options):
        (tmp_path / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return import_file(store, tmp_path / name, **options)

    return load
