"""Point changes, written ``query:G25C,target:C140G``."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ripfold._errors import InputError
from ripfold._input.bases import as_rna
from ripfold._input.rna import Rna
from ripfold._input.text import quoted

_CHANGE = re.compile(r"(?:(query|target|q|t)\s*:\s*)?([ACGUTN])(\d{1,9})([ACGUTN])", re.IGNORECASE)
_ROLES = {"q": "query", "t": "target"}


class Change(NamedTuple):
    """``old`` becomes ``new`` at a 1-based ``position``."""

    position: int
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.old}{self.position}{self.new}"


def read_changes(given: str | Iterable[str], query: Rna, target: Rna) -> dict[str, list[Change]]:
    """The changes of the ``"query"`` and of the ``"target"``, in the order of their positions.

    ``G25C&C140G`` has the query's first. A bare ``G25C`` goes to the one strand with G at 25.
    """
    strands = {"query": query, "target": target}
    found: dict[str, dict[int, Change]] = {role: {} for role in strands}
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for text in map(str, texts):
        sides = text.split("&")
        roles = list(strands) if len(sides) == 2 else [None]
        for side, default in zip(sides if len(sides) == 2 else [text], roles, strict=True):
            for word in filter(None, map(str.strip, side.split(","))):
                role, change = _read_change(word, default, strands)
                if found[role].setdefault(change.position, change) is not change:
                    raise InputError(f"--mutate changes {role} position {change.position} twice")
    if not any(found.values()):
        raise InputError("--mutate needs a change, such as query:G25C,target:C140G")
    return {role: sorted(changes.values()) for role, changes in found.items()}


def _read_change(word: str, role: str | None, strands: dict[str, Rna]) -> tuple[str, Change]:
    what = f"--mutate {quoted(word)}"
    match = _CHANGE.fullmatch(word)
    if not match:
        raise InputError(f"{what} is not of the form query:G25C or target:C140G")
    change = Change(int(match[3]), as_rna(match[2]), as_rna(match[4]))
    if change.old == change.new:
        raise InputError(f"{what} changes nothing")
    if match[1]:
        role = _ROLES[match[1][0].lower()]
    faults = {name: _fault(change, name, strands[name]) for name in ([role] if role else strands)}
    fitting = [name for name, fault in faults.items() if not fault]
    if not fitting:
        raise InputError(f"{what}: {', and '.join(faults.values())}")
    if len(fitting) > 1:
        raise InputError(f"{what} fits both strands; write query:{change} or target:{change}")
    return fitting[0], change


def _fault(change: Change, role: str, rna: Rna) -> str:
    if not 1 <= change.position <= len(rna):
        return f"the {role} runs from 1 to {len(rna)}"
    base = rna.sequence[change.position - 1]
    if base != change.old:
        return f"the {role} has {base} at position {change.position}, not {change.old}"
    return ""
