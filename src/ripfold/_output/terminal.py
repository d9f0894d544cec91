"""Standard error: users' text made harmless, notices, and the progress bar."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

Progress = Callable[[str, float], None]

# A run that ends sooner needs no bar, and does not pay for importing Rich.
_BAR_DELAY = 0.5


def safe(text: str, width: int | None = None) -> str:
    """One line of at most ``width`` characters, with no escape sequence or change of direction."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return shown if width is None or len(shown) <= width else shown[: width - 3] + "..."


def is_terminal(stream: Any) -> bool:
    """Whether ``stream`` is a terminal that can move its cursor."""
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def say(message: str) -> None:
    """Write a message to standard error; if that is closed, the run still goes on."""
    if sys.stderr is not None:
        with suppress(OSError):
            lines = "\n".join(map(safe, message.split("\n")))
            print(f"ripfold: {lines}", file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def notices(quiet: bool) -> Iterator[None]:
    """Show the library's notices on standard error during the block, or none if ``quiet``."""
    logger = logging.getLogger("ripfold")
    handler = _Notices(logging.ERROR if quiet else logging.INFO)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Progress | None]:
    """A ``progress(stage, fraction)`` that draws a bar; None unless there is a terminal."""
    if quiet or not is_terminal(sys.stderr):
        yield None
        return
    bar = _Bar()
    try:
        yield bar.update
    finally:
        bar.close()


class _Bar:
    def __init__(self) -> None:
        self._due = time.monotonic() + _BAR_DELAY
        self._display: Any = None
        self._stage = ""

    def update(self, stage: str, fraction: float) -> None:
        if self._display is None:
            if time.monotonic() < self._due:
                return
            self._start()
        if stage != self._stage:
            self._stage = stage
            self._display.reset(self._task, description=safe(stage, 40))
        self._display.update(self._task, completed=fraction)

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()

    def _start(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._display.add_task("", total=1.0)
        self._display.start()
