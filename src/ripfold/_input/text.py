"""Text from a file, a pipe or standard input, however it was compressed and encoded.

Everything streams and reads its source once, so pipes work and a huge file can be refused early.
"""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from ripfold._errors import InputError

Source = str | os.PathLike[str]

PIECE = 1 << 16

# UTF-32's little-endian mark starts with UTF-16's, so it has to be tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zX": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"%PDF": "a PDF",
    b"{\\rt": "rich text (RTF)",
}
# A byte that is not UTF-8 arrives as a surrogate. Windows-1252 is Latin-1 plus typographic signs.
_LEGACY = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


def quoted(text: object, width: int = 60) -> str:
    """A user's text for a message: in quotes, shortened, with control characters spelled out."""
    plain = str(text)
    if len(plain) > width:
        plain = f"{plain[: width // 2]}...{plain[-(width // 2 - 3) :]}"
    return repr(plain)


def name_of(source: Source) -> str:
    """What messages call a source."""
    return "standard input" if source == "-" else quoted(os.fspath(source), 300)


def expanded(path: Source) -> Path:
    """``path`` with a leading ``~`` as a shell reads it: left alone if it names no user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises in that case)


def is_file(source: Source) -> bool:
    """Whether a file or pipe has this name; False for text that could not be a name at all."""
    try:
        path = expanded(source)
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def read_pieces(source: Source, limit: int | None = None) -> Iterator[str]:
    """The lines of a file, or of standard input for ``-``, each with its ``\\n``.

    A long line comes in several pieces. More than ``limit`` characters in all are an error.
    """
    name = name_of(source)
    seen = 0
    try:
        with ExitStack() as stack:
            text = _decode(_open(source, stack), name)
            while piece := text.readline(PIECE):
                seen += len(piece)
                if limit is not None and seen > limit:
                    raise InputError(f"{name} is too large: the limit is {limit:,} characters")
                if not piece.isascii():
                    # Files that were joined with cat keep their marks.
                    piece = piece.translate(_LEGACY).replace("\ufeff", "")
                if "\0" in piece:
                    raise InputError(f"{name} is not a text file")
                yield piece.rstrip("\x1a")  # DOS's end of file
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error})") from None
    except UnicodeError as error:
        raise InputError(f"{name} is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def read_lines(source: Source, limit: int | None = None) -> Iterator[str]:
    """Whole lines, without their ends."""
    return lines_of(read_pieces(source, limit))


def lines_of(pieces: Iterable[str]) -> Iterator[str]:
    """The same, from the pieces of a source that is already open."""
    line: list[str] = []
    for piece in pieces:
        line.append(piece)
        if piece.endswith("\n"):
            yield "".join(line)[:-1]
            line.clear()
    if line:
        yield "".join(line)


def _open(source: Source, stack: ExitStack) -> IO[bytes]:
    if source != "-":
        return stack.enter_context(expanded(source).open("rb"))
    if sys.stdin is None:
        raise InputError("standard input is closed")
    if not hasattr(sys.stdin, "buffer"):
        return io.BytesIO(sys.stdin.read().encode())
    return sys.stdin.buffer


def _decode(stream: IO[bytes], name: str) -> io.TextIOWrapper:
    raw = _Sniffed(stream)
    if raw.head.startswith(b"\x1f\x8b"):
        raw = _Sniffed(gzip.GzipFile(fileobj=io.BufferedReader(raw)))
    if raw.head in _NOT_TEXT:
        raise InputError(f"{name} is {_NOT_TEXT[raw.head]}; save it as plain or gzipped text")
    encoding = _encoding(raw.head)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    return io.TextIOWrapper(io.BufferedReader(raw), encoding, errors, newline=None)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of an ASCII character.
    if head[1:2] == b"\0" and head[:1] != b"\0":
        return "utf-16-le"
    if head[:1] == b"\0" and head[1:2] != b"\0":
        return "utf-16-be"
    return "utf-8"


class _Sniffed(io.RawIOBase):
    """A stream whose first bytes are known. A pipe cannot seek, and its peek may come short."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.head: bytes = stream.read(4)
        self._unread = self.head

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = len(buffer)
        data = self._unread[:size] or self._stream.read1(size)
        self._unread = self._unread[size:]
        buffer[: len(data)] = data
        return len(data)
