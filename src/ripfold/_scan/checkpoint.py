"""Finished work, kept in an SQLite file.

A result is filed under digests of all that it depends on: its *series* stands for the query, the
evidence, the stage and the settings, and its *target* for the target's sequence. So a changed
input or option can neither pick up a stale result nor overwrite one, and whatever a change left
alone is used again.
"""

import contextlib
import errno
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Literal, NamedTuple

from ripfold._errors import InputError
from ripfold._results import Site

FORMAT = 1
_APPLICATION = int.from_bytes(b"ripf", "big")
_TABLES = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE digests (key INTEGER PRIMARY KEY, digest BLOB NOT NULL UNIQUE);
    CREATE TABLE unfinished (scan BLOB PRIMARY KEY);
    CREATE TABLE results (
        target INTEGER, series INTEGER, binding REAL, details TEXT NOT NULL,
        PRIMARY KEY (target, series)
    ) WITHOUT ROWID;
    COMMIT;
"""


class Outcome(NamedTuple):
    """What is kept of one stage's work on one pair."""

    binding: float | None
    sites: tuple[Site, ...]
    method: Literal["exact", "pruned"]
    left_out: float | None
    max_span: int | None

    def details(self) -> str:
        """All but the binding energy, which has a column of its own to sort by."""
        sites = [astuple(site) for site in self.sites]
        return json.dumps([sites, *self[2:]], separators=(",", ":"))

    @classmethod
    def stored(cls, binding: float | None, details: str) -> "Outcome":
        """The inverse of `details`."""
        listed, *rest = json.loads(details)
        sites = tuple(
            Site(tuple(query), tuple(target), probability, tuple(map(tuple, pairs)), energy)
            for query, target, probability, pairs, energy in listed
        )
        return cls(binding, sites, *rest)


def digest(*parts: object) -> bytes:
    """A fingerprint of values that JSON can hold."""
    return hashlib.blake2b(json.dumps(parts, sort_keys=True).encode(), digest_size=16).digest()


class Checkpoint:
    """An open checkpoint. Nothing is durable before `commit`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def key(self, fingerprint: bytes) -> int:
        """The short number under which this file knows a digest."""
        execute = self.database.execute
        execute("INSERT OR IGNORE INTO digests (digest) VALUES (?)", (fingerprint,))
        return execute("SELECT key FROM digests WHERE digest = ?", (fingerprint,)).fetchone()[0]

    def finished(self, target: int) -> set[int]:
        """The series that have a result for a target."""
        found = self.database.execute("SELECT series FROM results WHERE target = ?", (target,))
        return {series for (series,) in found}

    def add(self, results: Iterable[tuple[int, int, Outcome]]) -> None:
        """File outcomes, each under its target and series."""
        self.database.executemany(
            "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)",
            ((target, series, found.binding, found.details()) for target, series, found in results),
        )

    def commit(self) -> None:
        self.database.commit()

    def holds_work(self) -> bool:
        """Whether any result is stored; where storage is failing, it has to be assumed."""
        try:
            return self.database.execute("SELECT 1 FROM results LIMIT 1").fetchone() is not None
        except sqlite3.DatabaseError:
            return True

    def begin_scan(self, scan: bytes) -> None:
        """Note that a scan has work here, which another scan must not throw away."""
        self.database.execute("INSERT OR IGNORE INTO unfinished VALUES (?)", (scan,))

    def end_scan(self, scan: bytes) -> None:
        self.database.execute("DELETE FROM unfinished WHERE scan = ?", (scan,))
        self.commit()

    def unfinished_scans(self) -> set[bytes]:
        return {scan for (scan,) in self.database.execute("SELECT scan FROM unfinished")}


@contextlib.contextmanager
def open_checkpoint(path: Path | None, *, keep: bool = True) -> Iterator[Checkpoint]:
    """Open or create a checkpoint, and hold it against other scans.

    With no path it is a temporary file that the system removes however the process ends. Without
    ``keep`` the file is removed at the end, unless it holds work of an unfinished scan. Faults of
    the storage are raised as OSError or InputError, from inside the block too.
    """
    try:
        # An absolute path is never one of SQLite's special names.
        name = "" if path is None else path.absolute()
        with contextlib.closing(sqlite3.connect(name, timeout=1)) as database:
            _claim(database, path)
            checkpoint = Checkpoint(database)
            try:
                yield checkpoint
            finally:
                if path is not None:
                    _remove_if_spent(checkpoint, path, keep)
    except sqlite3.DatabaseError as error:
        raise _explain(error, path) from error


def _claim(database: sqlite3.Connection, path: Path | None) -> None:
    # The lock is the system's, so it ends with the process, even on kill -9.
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    database.execute("BEGIN EXCLUSIVE")
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    database.commit()
    if application == 0 and tables == 0:
        database.executescript(_TABLES)
    elif application != _APPLICATION:
        raise InputError(f"{path} is not a ripfold checkpoint: name another file")
    elif version != FORMAT:
        raise InputError(
            f"{path} is a checkpoint of format {version}, and this ripfold reads format {FORMAT}: "
            "use the ripfold that wrote it, or name another file"
        )


def _remove_if_spent(checkpoint: Checkpoint, path: Path, keep: bool) -> None:
    # A failure to tidy up must not hide the error that ended the scan.
    with contextlib.suppress(sqlite3.DatabaseError, OSError):
        checkpoint.database.rollback()
        if not (checkpoint.holds_work() and (keep or checkpoint.unfinished_scans())):
            checkpoint.database.close()
            path.unlink()


def _explain(error: sqlite3.DatabaseError, path: Path | None) -> Exception:
    where = "the temporary directory" if path is None else str(path)
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_BUSY:
            return InputError(f"another scan is using the checkpoint {where}")
        case sqlite3.SQLITE_NOTADB:
            return InputError(f"{where} is not a ripfold checkpoint: move it, or name another file")
        case sqlite3.SQLITE_CORRUPT:
            return InputError(f"the checkpoint {where} is damaged: delete it to start afresh")
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return InputError(f"cannot write to {where}: it must be a file in a writable folder")
        case sqlite3.SQLITE_FULL:
            return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), where)
        case sqlite3.SQLITE_IOERR:
            return OSError(errno.EIO, "Cannot write; the disk or a quota may be full", where)
    return error
