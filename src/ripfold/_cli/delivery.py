"""Where a result goes: ``-o``, ``--json``, ``--plot`` and ``--html``."""

import os
import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from ripfold._cli.options import EVIDENCE, given
from ripfold._errors import InputError
from ripfold._input.text import expanded, quoted
from ripfold._output.files import atomic_write, check_writable, is_stream, real_path
from ripfold._output.terminal import is_terminal

if TYPE_CHECKING:
    from ripfold._value import Result

_INPUTS = (
    *("query", "target", "queries", "targets", "sequence", "structure", "result"),
    *("annotation", "parameters", "constraint", "shape", *EVIDENCE),
)


def check(args: Namespace) -> None:
    """Refuse a destination that cannot be used, before time is spent on the result."""
    inputs = [expanded(each) for each in given(args, *_INPUTS).values() if isinstance(each, str)]
    taken = {real_path(path): "an input" for path in inputs if os.path.isfile(path)}  # noqa: PTH113
    for name, path in given(args, "output", "plot", "html").items():
        check_writable(path)
        if not is_stream(path):
            use = taken.setdefault(real_path(path), f"--{name}")
            if use != f"--{name}":
                raise InputError(f"--{name} {quoted(path, 300)} would overwrite {use}")
    kind = getattr(args, "plot_kind", None)
    if given(args, "plot"):
        from ripfold._output.figures import check_request

        check_request(args.plot, kind, args.command)
    elif kind is not None:
        raise InputError("--plot-kind needs --plot FILE")


def refuse_pictures(args: Namespace, reason: str) -> None:
    if given(args, "plot", "html"):
        raise InputError(f"--plot and --html {reason}")


def deliver(result: "Result", args: Namespace) -> None:
    """Write the result and its pictures. A closed pipe does not cost the pictures."""
    if getattr(args, "dry_run", False):
        # An estimate must not take the place of an earlier result.
        _write(result, "-", args.json)
        return
    try:
        _write(result, args.output or "-", args.json)
    except OSError:
        draw(result, args)
        raise
    draw(result, args)


def draw(result: "Result", args: Namespace) -> None:
    """Write what ``--plot`` and ``--html`` ask for."""
    from ripfold._output.json import kind_of
    from ripfold._value import Drawable

    wanted = given(args, "plot", "html")
    if not wanted:
        return
    if not isinstance(result, Drawable):
        raise InputError(
            f"a result of kind {kind_of(type(result))} has no picture; those of predict, mfe, "
            "fold, scan and equilibrium --temperatures do"
        )
    if "plot" in wanted:
        from ripfold._output.figures import save_figure

        save_figure(result, args.plot, getattr(args, "plot_kind", None))
    if "html" in wanted:
        page = result.to_html()
        with atomic_write(args.html) as file:
            file.write(page)


def _write(result: "Result", path: str, as_json: bool) -> None:
    if as_json or path.lower().endswith(".json"):
        text = result.to_json()
    else:
        text = str(result)
        if path == "-" and is_terminal(sys.stdout) and not os.environ.get("NO_COLOR"):
            answer, newline, rest = text.partition("\n")
            text = f"\x1b[1m{answer}\x1b[0m{newline}{rest}"
    with atomic_write(path) as file:
        print(text, file=file)
