"""The command line: parsing and printing. This is the one place where errors become exit codes."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from ripfold._cli.interrupts import reliable_interrupts
from ripfold._errors import InputError, RipfoldError, TooLargeError

_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``ripfold`` with these arguments, and return its exit status."""
    try:
        with reliable_interrupts():
            return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except (InputError, TooLargeError) as error:
        return _fail(f"error: {error}", _REFUSED)
    except MemoryError:
        return _fail("error: out of memory; set --max-memory to what is really free", _REFUSED)
    except RipfoldError as error:
        return _fail(f"error: {error}", _FAILED)
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`: nothing to report.
        _abandon_output()
        return _FAILED
    except OSError as error:
        _abandon_output()
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"error: {place}{error.strerror or error}", _FAILED)


def _run(argv: Sequence[str]) -> int:
    # Imported here, so that even a very early Ctrl-C is handled above.
    from ripfold._cli.parser import parse
    from ripfold._output.terminal import notices

    if sys.stdout is None:
        raise OSError("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parse(argv)
    except SystemExit as done:  # --help and --version
        status = done.code if isinstance(done.code, int) else _FAILED
    else:
        with notices(getattr(args, "quiet", False)):
            args.run(args)
        status = 0
    sys.stdout.flush()
    return status


def _fail(message: str, status: int) -> int:
    from ripfold._output.terminal import say

    say(message)
    return status


def _abandon_output() -> None:
    """Python flushes standard output once more on its way out, and would complain again."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
