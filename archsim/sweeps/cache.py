"""A sweep's cache on disk: the answers of its jobs, which later sweeps reuse, and the rows of this one."""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from archsim.errors import ArchsimError, Location
from archsim.results.records import Json
from archsim.sweeps.answers import Answer, from_text, to_text

_SET_UP = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA auto_vacuum = FULL;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS answers (key TEXT PRIMARY KEY, answer BLOB);
    DROP TABLE IF EXISTS rows;
    CREATE TABLE rows (point INTEGER PRIMARY KEY, row BLOB);
    COMMIT;
"""


class SweepCache:
    """Each entry is a transaction of its own, so a kill or a full disk loses at most the one being written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._connect()
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._discard()
                self._connect()

    def _connect(self) -> None:
        self._database = sqlite3.connect(self._path, timeout=0.2, isolation_level=None)
        try:
            self._database.executescript(_SET_UP)
        except sqlite3.Error:
            self._database.close()
            raise

    def _discard(self) -> None:
        self._database.close()
        for suffix in ("", "-wal"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            where = Location(str(self._path.parent))
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise ArchsimError("another sweep is using this folder", where, "wait, or choose another") from error
            if _is_damage(error):
                self._discard()
                raise ArchsimError("the cache was damaged, and is removed", where, "run the sweep again") from error
            raise cannot_write(self._path.parent, error) from error

    def answer(self, key: str) -> Answer | None:
        with self._explained():
            found = self._database.execute("SELECT answer FROM answers WHERE key = ?", (key,)).fetchone()
        with suppress(zlib.error):  # a damaged answer is worked out again
            return from_text(zlib.decompress(found[0])) if found else None
        return None

    def keep_answer(self, key: str, answer: Answer) -> None:
        with self._explained():
            self._database.execute("REPLACE INTO answers VALUES (?, ?)", (key, _compressed(to_text(answer))))

    def keep_row(self, row: Json) -> None:
        with self._explained():
            text = json.dumps(row, separators=(",", ":"), allow_nan=False)
            self._database.execute("INSERT INTO rows VALUES (?, ?)", (row["point"], _compressed(text)))

    def rows(self) -> Iterator[Json]:
        """In the order of the grid, one at a time."""
        with self._explained():
            for (row,) in self._database.execute("SELECT row FROM rows ORDER BY point"):
                yield json.loads(zlib.decompress(row))

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._database.execute("DROP TABLE rows")
        self._database.close()


def cannot_write(folder: Path, error: Exception) -> ArchsimError:
    reason = getattr(error, "strerror", None) or error
    fix = "free some space or choose a writable folder, and run it again; what was finished is kept"
    return ArchsimError(f"cannot write the sweep's results: {reason}", Location(str(folder)), fix)


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)


def _compressed(text: str) -> bytes:
    return zlib.compress(text.encode(), 1)
