"""Opens a SQLite or PostgreSQL database, brings its tables up to date, and lends out transactions."""

import json
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Self

import platformdirs
from sqlalchemy import URL, Connection, Engine, NullPool, StaticPool, create_engine, exc, inspect, make_url

from namedial.db import schema
from namedial.db.errors import DirectoryError, StoreUnavailable

MIGRATIONS = Path(__file__).with_name("migrations")
LOCK_WAIT_SECONDS = 120  # longer than the import of a million listings holds SQLite's one write lock
CONNECT_SECONDS = 5
SCRUB_WAIT_SECONDS = 2
_MIGRATION_LOCK = 0x6E616D65  # any number that all servers share
_ALEMBIC = threading.Lock()  # it keeps the running migration in module globals
_URL_FORMS = "Use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."


def default_path() -> Path:
    return platformdirs.user_data_path("namedial") / "namedial.db"


def demo_url() -> str:
    """The fictional people stay out of the user's own database."""
    return f"sqlite:///{default_path().with_name('demo.db')}"


class _FileIdentity(NamedTuple):
    """The inode tells a copy that was moved into a file's place, and the mark another database."""

    inode: int | None
    mark: int


class Database:
    """Safe to share between threads. It never works on another SQLite file than the one that it opened."""

    def __init__(self, url: URL, label: str, scratch: TemporaryDirectory[str] | None = None) -> None:
        self.label = label  # for messages: it holds no password
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self._engine = _sqlite_engine(self.path) if self.path else _postgresql_engine(url)
        self._scratch = scratch
        self._identity: _FileIdentity | None = None
        try:
            self._migrate()
            if self.path:
                with self.reading() as connection:
                    self._identity = _FileIdentity(_inode(self.path), _mark(connection))
        except BaseException:
            self.close()
            raise

    @classmethod
    def open(cls, url: str | None = None, *, create: bool = True) -> Self:
        """`None` is the user's own SQLite file, and "sqlite://" a database that is gone once closed.

        Without `create`, a SQLite file that does not exist reads as empty and is not made.
        """
        return cls(*_locate(url, create))

    @classmethod
    def open_file(cls, path: Path, label: str) -> Self:
        return cls(_locate_file(path, create=True, make_folder=False)[0], label)

    @property
    def is_scratch(self) -> bool:
        return self._scratch is not None

    def close(self) -> None:
        self._engine.dispose()
        if self._scratch:
            self._scratch.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one moment, and neither waits for writers nor holds them up."""
        return self._transaction("BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is committed unless the block raises."""
        return self._transaction("BEGIN IMMEDIATE" if self.path else "")

    def scrub(self) -> bool:
        """Empty SQLite's write-ahead file, which still holds what was deleted. False if a reader is in it."""
        if not self.path:
            return True
        with self._transaction("") as connection:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {SCRUB_WAIT_SECONDS * 1000}")
            return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[Connection]:
        try:
            self._refuse_another_file()
            with self._engine.begin() as connection:
                if opening:
                    connection.exec_driver_sql(opening)
                self._refuse_another_file(connection)
                yield connection
                self._refuse_another_file()
        except (exc.DBAPIError, exc.TimeoutError, self._engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise StoreUnavailable(f"Cannot use the database {self.label}: {cause}.") from error

    def _refuse_another_file(self, connection: Connection | None = None) -> None:
        if not (self.path and self._identity):
            return
        inode = _inode(self.path)
        if inode != self._identity.inode or (connection and _mark(connection) != self._identity.mark):
            raise StoreUnavailable(
                f"The database {self.label} was {'replaced' if inode else 'deleted or moved'} while in use. "
                "Move it back, or restart to use what is there now."
            )

    def _migrate(self) -> None:
        with self.reading() as connection:
            version = _checked_version(connection, self.label)
        if version != schema.VERSION:
            with self.writing() as connection:
                if not self.path:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                    if version:  # in the order of a running server's writers, so that none deadlocks with us
                        connection.exec_driver_sql("LOCK TABLE state, calls")
                elif not _mark(connection):
                    connection.exec_driver_sql(f"PRAGMA user_version = {1 + secrets.randbits(30)}")
                _upgrade(connection)
        if self.path:
            # The log lets a server read during an import. A read-only or busy file does without, for now.
            with closing(sqlite3.connect(self.path)) as file, suppress(sqlite3.OperationalError):
                file.execute("PRAGMA journal_mode = WAL")


@contextmanager
def migrated(file: sqlite3.Connection, label: str) -> Iterator[Connection]:
    """One transaction in a SQLite file that is open already, with its tables brought up to date."""
    engine = create_engine("sqlite://", creator=lambda: file, poolclass=StaticPool, json_serializer=_to_json)
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            if _checked_version(connection, label) != schema.VERSION:
                _upgrade(connection)
            yield connection
    except exc.DBAPIError as error:
        raise StoreUnavailable(f"Cannot use {label}: {error.orig}.") from error


def _checked_version(connection: Connection, label: str) -> str | None:
    tables = inspect(connection).get_table_names()
    if "alembic_version" not in tables:
        if tables and (connection.dialect.name == "sqlite" or set(tables) & set(schema.metadata.tables)):
            raise DirectoryError(f"The database {label} is another program's. Name an empty one.")
        return None
    version = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if version != schema.VERSION and version not in _known_versions():
        raise DirectoryError(
            f"The database {label} is from a newer version of namedial, or from another program "
            f"(its schema is {version}, ours is {schema.VERSION}). It was not touched. "
            "Upgrade namedial, or restore an older backup into an empty database."
        )
    return version


def _inode(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_ino
    return None


def _mark(connection: Connection) -> int:
    return connection.exec_driver_sql("PRAGMA user_version").scalar_one()


def _known_versions() -> set[str]:
    from alembic.script import ScriptDirectory  # slow to import, and seldom needed

    return {script.revision for script in ScriptDirectory(str(MIGRATIONS)).walk_revisions()}


def _upgrade(connection: Connection) -> None:
    from alembic import command, config

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with _ALEMBIC:
        command.upgrade(settings, "head")


def _locate(text: str | None, create: bool) -> tuple[URL, str, TemporaryDirectory[str] | None]:
    if text is None:
        return _locate_file(default_path(), create, make_folder=True)
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise DirectoryError(f"The database URL cannot be read. {_URL_FORMS}") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        label = url.set(query={}).render_as_string(hide_password=True)
        return url.set(drivername="postgresql+psycopg"), label, None
    if url.get_backend_name() != "sqlite":
        raise DirectoryError(
            f"The database URL is for {url.drivername}, which is not supported. {_URL_FORMS}"
        )
    if url.host or url.username or url.query:
        raise DirectoryError("A SQLite database URL is sqlite:///relative/file or sqlite:////absolute/file.")
    if not url.database or url.database == ":memory:":
        return _scratch_file("in memory")
    path = Path(url.database).expanduser().absolute()
    return _locate_file(path, create, make_folder=path.parent == default_path().parent)


def _locate_file(
    path: Path, create: bool, make_folder: bool
) -> tuple[URL, str, TemporaryDirectory[str] | None]:
    try:
        if not make_folder and not path.parent.is_dir():
            raise DirectoryError(f"Cannot open the database {path}: there is no folder {path.parent}.")
        if not path.exists():
            if not create:
                return _scratch_file(str(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(mode=0o600)  # it will hold hidden numbers, and who called whom
    except OSError as error:
        raise StoreUnavailable(f"Cannot open the database {path}: {error.strerror}.") from None
    return URL.create("sqlite", database=str(path)), str(path), None


def _scratch_file(label: str) -> tuple[URL, str, TemporaryDirectory[str]]:
    # A file, because threads cannot share SQLite's in-memory databases safely.
    scratch = TemporaryDirectory(prefix="namedial-")
    (path := Path(scratch.name, "scratch.db")).touch()
    return URL.create("sqlite", database=str(path)), label, scratch


def _sqlite_engine(path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        # The driver would begin transactions only at the first write, and not at all for a migration.
        connection = sqlite3.connect(
            f"{path.absolute().as_uri()}?mode=rw",
            LOCK_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        connection.execute("PRAGMA page_size = 16384")  # of a new file; fewer, larger writes
        connection.execute("PRAGMA cache_size = -16384")  # KiB; a larger one slows the sorting of an index
        connection.execute("PRAGMA journal_size_limit = 67108864")  # give back the log of a large import
        connection.execute("PRAGMA secure_delete = ON")  # or expired voices would linger in the file
        return connection

    # No connection is kept. The last to close removes the write-ahead file, which would otherwise keep
    # deleted calls, and would be played into any other file that is put in this one's place.
    return create_engine("sqlite://", creator=connect, poolclass=NullPool, json_serializer=_to_json)


def _postgresql_engine(url: URL) -> Engine:
    defaults = {"connect_timeout": CONNECT_SECONDS, "tcp_user_timeout": 30_000, "client_encoding": "utf8"}
    arguments = {key: value for key, value in defaults.items() if key not in url.query}
    try:
        return create_engine(url, connect_args=arguments, pool_pre_ping=True, json_serializer=_to_json)
    except ImportError:
        raise DirectoryError("PostgreSQL needs its driver: pip install 'namedial[postgresql]'.") from None


def _to_json(value: object) -> str:
    """Takes numpy's numbers too, and writes null for the infinities and NaN, which PostgreSQL refuses."""
    return json.dumps(json.loads(json.dumps(value, default=float), parse_constant=lambda _: None))
