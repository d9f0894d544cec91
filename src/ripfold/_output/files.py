"""Files that appear whole or not at all."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ripfold._errors import InputError
from ripfold._input.text import expanded, quoted

Destination = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+")


def is_stream(path: Destination) -> bool:
    """Whether ``path`` is ``-``, a pipe, a device or an open descriptor: nothing to replace."""
    if path == "-" or _DESCRIPTOR.fullmatch(os.fspath(path)):
        return True
    try:
        mode = expanded(path).stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def check_writable(path: Destination) -> None:
    """Refuse a path that cannot be written, before time is spent on what would go there."""
    if is_stream(path):
        return
    what = f"cannot write {quoted(os.fspath(path), 300)}"
    final = real_path(path)
    try:
        if final.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"{what}: it is a directory")
        if not final.parent.is_dir():
            raise InputError(f"{what}: the directory {quoted(final.parent, 300)} does not exist")
        if final.exists() and not os.access(final, os.W_OK):
            raise InputError(f"{what}: permission denied")
        probe = _beside(final)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{what}: {error.strerror}") from None


@contextmanager
def atomic_write(path: Destination, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of ``path`` only when the block ends without an error.

    Text is UTF-8, with newlines as written. A link stays a link, and an existing file keeps its
    permissions. ``-`` is standard output; pipes and devices are written directly.
    """
    if path == "-":
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
        return
    check_writable(path)
    try:
        if is_stream(path):
            with _open(expanded(path), "a", binary) as file:
                yield file
        else:
            with _replacing(real_path(path), binary) as file:
                yield file
    except OSError as error:
        # A full disk is reported without a name, or with the temporary one.
        if error.errno and (error.filename is None or ".ripfold-" in str(error.filename)):
            error.filename = os.fspath(path)
        raise


@contextmanager
def _replacing(final: Path, binary: bool) -> Iterator[IO[Any]]:
    temporary = _beside(final)
    try:
        with _open(temporary, "x", binary) as file:
            with suppress(OSError):  # no such file yet, or a file system without modes
                temporary.chmod(stat.S_IMODE(final.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(final)
    finally:
        temporary.unlink(missing_ok=True)


def _open(path: Path, mode: str, binary: bool) -> IO[Any]:
    if binary:
        return path.open(mode + "b")
    return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")


def real_path(path: Destination) -> Path:
    """The file that a name stands for, so that two names for it are equal."""
    return Path(os.path.realpath(expanded(path)))


def _beside(final: Path) -> Path:
    return final.with_name(f".ripfold-{os.urandom(6).hex()}.tmp")
