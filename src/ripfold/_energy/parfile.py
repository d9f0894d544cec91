"""ViennaRNA's parameter file format, version 2.0."""

import logging
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._errors import InputError

INF = 10_000_000
# Growth of a loop's energy with the logarithm of its size, at 37 °C. ViennaRNA uses this value
# whatever a file says.
LXC = 107.856

_LARGEST = 100_000
_WORDS = {"INF": INF, "DEF": -50, "NST": 0}
_MISMATCHES = ("hairpin", "interior", "interior_1n", "interior_23", "multi", "exterior")
_LOOP_SIZES = ("hairpin", "bulge", "interior")
_ENERGY_SHAPES = {
    "stack": (7, 7),
    "dangle5": (7, 5),
    "dangle3": (7, 5),
    "int11": (7, 7, 5, 5),
    "int21": (7, 7, 5, 5, 5),
    "int22": (6, 6, 4, 4, 4, 4),
    **{f"mismatch_{loop}": (7, 5, 5) for loop in _MISMATCHES},
    **dict.fromkeys(_LOOP_SIZES, (31,)),
}
_CONSTANTS = {"ML_params": (6,), "NINIO": (3,), "Misc": (4,)}
_SHAPES = {
    **_ENERGY_SHAPES,
    **{f"{name}_enthalpies": shape for name, shape in _ENERGY_SHAPES.items()},
    **_CONSTANTS,
}
_HAIRPIN_LENGTHS = {"Triloops": 5, "Tetraloops": 6, "Hexaloops": 8}

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_REMARK = re.compile(r"^[^\S\n]*##.*", re.MULTILINE)
_HEADING = re.compile(r"^[^\S\n]*#[^\S\n]*(\S*).*", re.MULTILINE)
_INTEGER = re.compile(r"[+-]?[0-9]{1,9}")


class ParameterSet(NamedTuple):
    """A file's sections by name, in 0.01 kcal/mol and in the file's own layout.

    ``hairpins`` gives the free energy at 37 °C and the enthalpy of each special hairpin.
    """

    arrays: dict[str, NDArray[np.int64]]
    hairpins: dict[str, dict[str, tuple[int, int]]]


class _Section(NamedTuple):
    source: str
    heading: str
    line: int
    body: str

    @property
    def name(self) -> str:
        return self.heading.replace("internal", "interior")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(self.body.split("\n"), self.line):
            if words := text.split():
                yield line, words

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {line}, section {self.heading}: {problem}")


def parse_parameters(text: str, source: str, defaults: ParameterSet | None) -> ParameterSet:
    """Read a parameter file, taking from ``defaults`` whatever it leaves out."""
    arrays = dict(defaults.arrays) if defaults else {}
    hairpins = dict(defaults.hairpins) if defaults else {}
    sections = list(_sections(text, source))
    if not any(section.name in _SHAPES.keys() | _HAIRPIN_LENGTHS for section in sections):
        raise InputError(f"{source} is not a ViennaRNA parameter file: it has no known section")
    for section in sections:
        if section.name in _SHAPES:
            arrays[section.name] = _read_array(section, arrays.get(section.name))
        elif section.name in _HAIRPIN_LENGTHS:
            hairpins[section.name] = _read_hairpins(section)
        elif section.name != "END":
            logging.getLogger("ripfold").warning(
                "%s, line %d: skipping the unknown section %r",
                source,
                section.line,
                section.heading[:40],
            )
    if defaults and sections[-1].name != "END":
        logging.getLogger("ripfold").warning(
            "%s does not end with #END and may be cut short; Turner 2004 fills in what it lacks",
            source,
        )
    return ParameterSet(arrays, hairpins)


def _sections(text: str, source: str) -> Iterator[_Section]:
    if re.match(r"\s*## RNAfold parameter file(?!\s+v2)", text):
        raise InputError(
            f"{source}, line 1: only version 2.0 of ViennaRNA's parameter format is read; "
            "convert the file with RNAparconv"
        )
    # Looking no further than the last end of a comment keeps the search linear.
    closed = text.rfind("*/") + 2 if "*/" in text else 0
    text = _COMMENT.sub(lambda c: "\n" * c[0].count("\n") or " ", text[:closed]) + text[closed:]
    text = _REMARK.sub("", text).replace("−", "-")
    headings = list(_HEADING.finditer(text))
    starts = [heading.start() for heading in headings] + [len(text)]
    line = 1 + text.count("\n", 0, starts[0])
    for heading, end in zip(headings, starts[1:], strict=True):
        body = text[heading.end() : end]
        yield _Section(source, heading[1], line, body)
        line += body.count("\n")


def _read_array(section: _Section, default: NDArray[np.int64] | None) -> NDArray[np.int64]:
    shape = _SHAPES[section.name]
    size = math.prod(shape)
    try:
        values = np.array(section.body.split(), dtype=np.int64)
    except (ValueError, OverflowError):
        values = np.empty(0, dtype=np.int64)
    if values.size != size or values.min() < -_LARGEST or values.max() > _LARGEST:
        values = _read_words(section, size, default)
    return values.reshape(shape)


def _read_words(
    section: _Section, size: int, default: NDArray[np.int64] | None
) -> NDArray[np.int64]:
    """The slow way, which knows the format's special words and can say where a mistake is."""
    values: list[int] = []
    line, last_number = section.line, 0
    for line, words in section.rows():
        for word in words:
            at = len(values)
            if at == size and section.name == "Misc":
                _notice_lxc(section, line, word)
                return np.array(values, dtype=np.int64)
            if at == size:
                raise section.error(line, f"more than the {size} values that belong here")
            if word == "*" and default is not None:
                values.append(int(default.flat[at]))
            elif word == "x":
                if not last_number or section.name.removesuffix("_enthalpies") not in _LOOP_SIZES:
                    raise section.error(line, "'x' has no loop energy to extrapolate from")
                values.append(values[last_number] + int(0.5 + LXC * math.log(at / last_number)))
            else:
                values.append(_number(section, line, word))
                if values[-1] == INF and section.name in _CONSTANTS:
                    raise section.error(line, "INF belongs in tables of loops only")
                last_number = last_number if word in _WORDS else at
    if len(values) < size:
        raise section.error(line, f"the section ends after {len(values)} of its {size} values")
    return np.array(values, dtype=np.int64)


def _notice_lxc(section: _Section, line: int, word: str) -> None:
    try:
        lxc = float(word)
    except ValueError:
        raise section.error(line, f"{word[:20]!r} is not a number") from None
    if not math.isclose(lxc, LXC, abs_tol=1.0):
        logging.getLogger("ripfold").warning(
            "%s, line %d: using %g for LXC, not %g, as ViennaRNA does",
            section.source,
            line,
            LXC,
            lxc,
        )


def _number(section: _Section, line: int, word: str) -> int:
    if word in _WORDS:
        return _WORDS[word]
    if not _INTEGER.fullmatch(word):
        raise section.error(line, f"{word[:20]!r} is not a whole number of 0.01 kcal/mol")
    if abs(int(word)) > _LARGEST and int(word) != INF:
        raise section.error(line, f"{word} is beyond ±{_LARGEST}; write INF to forbid a loop")
    return int(word)


def _read_hairpins(section: _Section) -> dict[str, tuple[int, int]]:
    length = _HAIRPIN_LENGTHS[section.name]
    hairpins: dict[str, tuple[int, int]] = {}
    for line, words in section.rows():
        loop = words[0].upper().replace("T", "U")
        if len(words) < 3 or len(loop) != length or not set(loop) <= set("ACGUN"):
            raise section.error(line, f"expected {length} bases, a free energy and an enthalpy")
        energy, enthalpy = (_number(section, line, word) for word in words[1:3])
        hairpins.setdefault(loop, (energy, enthalpy))
    return hairpins
