"""Files to read, and stores on SQLite and on a PostgreSQL server that the tests start."""

import itertools

import pytest

from namedial.db.errors import DirectoryError
from namedial.db.importing.files import read_file
from namedial.db.importing.importer import import_file
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.listings.store import Store

from ..rig.postgres import Postgres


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
def postgresql():
    """Gives the URL of a new, empty schema, which is far quicker to make than a database."""
    names = (f"test{count}" for count in itertools.count())
    with Postgres() as server:

        def create():
            name = next(names)
            with pytest.importorskip("psycopg").connect(server.url) as connection:
                connection.execute(f"CREATE SCHEMA {name}")
            return f"{server.url}&options=-csearch_path%3D{name}"

        yield create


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
