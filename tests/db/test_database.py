import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from namedial.db import schema
from namedial.db.database import default_path
from namedial.db.errors import DirectoryError, StoreUnavailable
from namedial.db.listings.listing import Listing
from namedial.db.listings.store import Store


def test_the_migrations_build_the_schema(store):
    with store.reading() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.VERSION
        assert compare_metadata(context, schema.metadata) == []


def test_a_newer_database_is_refused_untouched(url):
    with Store.open(url) as store, store.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    before = store.path and store.path.read_bytes()
    with pytest.raises(DirectoryError, match="newer version"):
        Store.open(url)
    assert before == (store.path and store.path.read_bytes())
    with store, store.reading() as connection:
        assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == "9999"


def test_another_programs_database_is_refused_untouched(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE invoices (id)")
    before = (tmp_path / "other.db").read_bytes()
    with pytest.raises(DirectoryError, match="another program"):
        Store.open(f"sqlite:///{tmp_path}/other.db")
    assert (tmp_path / "other.db").read_bytes() == before


def test_the_default_is_a_private_file_that_only_writing_creates(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    with Store.open(create=False) as store:
        assert (store.count(), list(tmp_path.iterdir())) == (0, [])
    with Store.open() as store:
        assert store.path == default_path()
        assert store.path.is_relative_to(tmp_path)
        assert store.path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "bad",
    [
        "staff.db",
        "",
        "mysql:///x",
        "sqlite://x.db",
        "sqlite:///{}/no/x.db",
        "sqlite:///{}",
        "postgresql://:x/y",
    ],
)
def test_a_bad_url_gets_one_line(bad, tmp_path):
    with pytest.raises(DirectoryError, match="database") as caught:
        Store.open(bad.format(tmp_path))
    assert "\n" not in str(caught.value)


def test_an_unreachable_server_is_named_without_the_password(tmp_path):
    pytest.importorskip("psycopg")
    with pytest.raises(StoreUnavailable) as caught:
        Store.open(f"postgresql://user:sesame@/directory?host={tmp_path}")
    assert "directory" in str(caught.value)
    assert "sesame" not in str(caught.value)


def test_servers_may_start_and_write_at_the_same_time(url):
    def start_and_add(_):
        with Store.open(url) as store:
            return store.add(Listing("Li")).id

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start_and_add, range(4))) == [1, 2, 3, 4]


def delete(path, other):
    path.unlink()


def move_a_copy_over(path, other):
    shutil.copyfile(path, other)
    other.replace(path)


def copy_another_over(path, other):
    Store.open(f"sqlite:///{other}").close()
    shutil.copyfile(other, path)


def empty(path, other):
    path.write_bytes(b"")


@pytest.mark.parametrize("mishap", [delete, move_a_copy_over, copy_another_over, empty])
def test_a_file_that_is_deleted_or_replaced_is_noticed_and_left_alone(tmp_path, mishap):
    with Store.open(f"sqlite:///{tmp_path}/site.db") as store:
        store.add(Listing("Li"))
        mishap(store.path, tmp_path / "other.db")
        left = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
        for use in (store.revision, lambda: store.add(Listing("Wu"))):
            with pytest.raises(StoreUnavailable, match="while in use"):
                use()
        assert left == {file.name: file.read_bytes() for file in tmp_path.iterdir()}


def test_a_file_that_is_moved_back_is_used_again(tmp_path):
    with Store.open(f"sqlite:///{tmp_path}/site.db") as store:
        store.add(Listing("Li"))
        away = store.path.rename(tmp_path / "away.db")
        with pytest.raises(StoreUnavailable, match="deleted or moved"):
            store.count()
        away.rename(store.path)
        assert store.count() == 1
