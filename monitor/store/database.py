"""One SQLite connection: opening, migrating, and transactions that threads can share."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NoReturn

from drivers.errors import InputError
from monitor.store import schema
from monitor.store.pausing import pause_put_off

_USUAL_LOG_BYTES = 8_000_000


class StoreError(InputError):
    """The store cannot be used."""


class UnavailableStoreError(StoreError):
    """The disk is full, read-only or failing, or another process keeps the store locked."""


class CorruptStoreError(StoreError):
    """The file is damaged, or is no database."""


class Database:
    def __init__(self, path: Path | str) -> None:
        self.path = path
        self._lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(
                path, timeout=10, isolation_level=None, check_same_thread=False
            )
        except sqlite3.DatabaseError as error:
            self._raise_plainly(error)
        try:
            self._prepare()
        except BaseException:
            self._connection.close()
            raise

    def _prepare(self) -> None:
        version = self._version()
        # For a new store. Every commit writes whole pages, so small ones spare the card.
        self.run("PRAGMA page_size = 2048")
        self.run("PRAGMA journal_mode = WAL")
        # Field computers lose power, so a commit must have reached the card.
        self.run("PRAGMA synchronous = FULL")
        self.run("PRAGMA foreign_keys = ON")
        self.run(f"PRAGMA journal_size_limit = {_USUAL_LOG_BYTES}")
        # Otherwise some builds log every page that is freed, and making room needs as much again.
        self.run("PRAGMA secure_delete = FAST")
        self.run("PRAGMA temp_store = MEMORY")
        if version < len(schema.MIGRATIONS):
            with self.transaction():
                # Asked again under the lock, since another process may have been first.
                for script in schema.MIGRATIONS[self._version() :]:
                    for statement in filter(str.strip, script.split(";\n")):
                        self.run(statement)
                self.run(f"PRAGMA application_id = {schema.APPLICATION_ID}")
                self.run(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")

    def _version(self) -> int:
        ((version, application, tables),) = self.rows(
            "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_user_version, pragma_application_id"
        )
        if tables and application != schema.APPLICATION_ID:
            raise StoreError(f"{self.path}: this database was not written by leqd")
        if version > len(schema.MIGRATIONS):
            raise StoreError(
                f"{self.path}: written by a newer leqd (format {version}); upgrade leqd to open it"
            )
        return int(version)

    def _raise_plainly(self, error: sqlite3.DatabaseError) -> NoReturn:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if isinstance(error, sqlite3.OperationalError):
            raise UnavailableStoreError(f"{self.path}: {error}") from error
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise CorruptStoreError(f"{self.path}: the store is damaged: {error}") from error
        raise error

    def _execute(self, sql: str, parameters: Sequence[object]) -> tuple[list[Any], int]:
        """The rows, and the number changed."""
        with self._lock, nullcontext() if self._connection.in_transaction else pause_put_off():
            try:
                cursor = self._connection.execute(sql, parameters)
                return cursor.fetchall(), cursor.rowcount
            except sqlite3.DatabaseError as error:
                if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY:
                    # Threads are queued behind this one, and each would wait as long again.
                    self._connection.execute("PRAGMA busy_timeout = 100")
                self._raise_plainly(error)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Inside another transaction, it is undone alone but committed with that one."""
        with self._lock:
            if self._connection.in_transaction:
                self.run("SAVEPOINT inner")
                try:
                    yield
                except BaseException:
                    # A full disk rolls the whole transaction back by itself.
                    if self._connection.in_transaction:
                        self.run("ROLLBACK TO inner")
                        self.run("RELEASE inner")
                    raise
                self.run("RELEASE inner")
                return
            self.run("BEGIN IMMEDIATE")
            try:
                yield
                self.run("COMMIT")
            finally:
                if self._connection.in_transaction:
                    self.run("ROLLBACK")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """For reading only: everything is seen as it stood at the first read, and no writer is held up.

        The write-ahead log grows for as long as this lasts, so never print, yield or wait inside it.
        """
        with self._lock, pause_put_off():
            self.run("BEGIN")
            try:
                yield
            finally:
                self.run("ROLLBACK")

    def rows(self, sql: str, *parameters: object) -> list[Any]:
        return self._execute(sql, parameters)[0]

    def value(self, sql: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, *parameters)
        return rows[0][0] if rows else None

    def run(self, sql: str, *parameters: object) -> int:
        """Returns the number of rows changed."""
        return self._execute(sql, parameters)[1]

    def run_many(self, sql: str, parameters: Iterable[Sequence[object]]) -> None:
        try:
            with self.transaction():
                self._connection.executemany(sql, parameters)
        except sqlite3.DatabaseError as error:
            self._raise_plainly(error)

    def version_by_others(self) -> int:
        """It changes when another connection has written."""
        return int(self.value("PRAGMA data_version"))

    def size_bytes(self) -> int:
        return int(self.value("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"))

    def spare_bytes(self) -> int:
        """Freed pages. The file does not shrink, but it uses these before it grows."""
        return int(
            self.value("SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size")
        )

    def held_bytes(self) -> int:
        """How far the write-ahead log is over its usual size, as when a reader keeps it from being reused."""
        try:
            return max(0, Path(f"{self.path}-wal").stat().st_size - _USUAL_LOG_BYTES)
        except OSError:
            return 0

    def copy_to(self, path: Path) -> None:
        """As it stands at one instant, without holding up a writer. `path` must be empty or absent."""
        self.run("VACUUM INTO ?", str(path))
        with path.open("rb") as copy:
            os.fsync(copy.fileno())

    def close(self) -> None:
        with self._lock:
            self._connection.close()
