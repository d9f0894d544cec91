"""A saved JSON result, read back into its type. The type's annotations say what to expect."""

import json
import math
import re
from dataclasses import MISSING, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ripfold import _results as results
from ripfold._energy.model import Model
from ripfold._errors import InputError
from ripfold._input.rna import Rna
from ripfold._input.structure import parse_structure
from ripfold._input.text import Source, name_of, quoted, read_pieces
from ripfold._output.json import SCHEMA, kind_of
from ripfold._scan.rows import Scan
from ripfold._value import Result

_MAX_CHARACTERS = 500_000_000
_TYPES: tuple[Any, ...] = (
    results.Prediction,
    results.Optimum,
    results.Samples,
    results.Evaluation,
    results.Equilibrium,
    results.MeltingCurve,
    results.Count,
    results.Fold,
    results.Estimate,
    Scan,
)
_hints = cache(get_type_hints)


def load(source: Source) -> Result:
    """The result in a file that ``to_json`` wrote."""
    name = name_of(source)
    document = _parse(source, name)
    schema = document.get("schema")
    if type(schema) is not int or schema < 1:
        raise InputError(f'{name} is not a ripfold result: it has no "schema"')
    if schema > SCHEMA:
        raise InputError(
            f"{name} has schema {schema}, from ripfold {quoted(document.get('version'), 20)}, and "
            f"this version reads schema {SCHEMA}; upgrade ripfold"
        )
    result_type = next((each for each in _TYPES if kind_of(each) == document.get("kind")), None)
    if result_type is None:
        raise InputError(f"{name} holds an unknown kind of result: {quoted(document.get('kind'))}")
    try:
        return _Decoder().decode(result_type, document, "")
    except InputError as error:
        raise InputError(f"{name} is damaged: {error}") from None


def _parse(source: Source, name: str) -> dict[str, Any]:
    pieces: list[str] = []
    for piece in read_pieces(source, _MAX_CHARACTERS):
        if not pieces and piece.lstrip()[:1] not in ("", "{"):
            raise InputError(f"{name} is not a ripfold result; save one with --json")
        if pieces or piece.strip():
            pieces.append(piece)
    if not pieces:
        raise InputError(f"{name} is empty")
    try:
        return json.loads("".join(pieces))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is damaged, or not one JSON result: {error}") from None


class _Decoder:
    """Remembers the strands, which come first, to check every later position against them."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}

    def decode(self, hint: Any, data: Any, where: str) -> Any:
        origin, arguments = get_origin(hint), get_args(hint)
        if origin in (Union, UnionType):
            (inner,) = (each for each in arguments if each is not NoneType)
            return None if data is None else self.decode(inner, data, where)
        if origin is Literal:
            _expect(data in arguments, where, f"one of {', '.join(arguments)}")
            return data
        if origin is tuple:
            return self._tuple(arguments, data, where)
        if hint is float:
            _expect(type(data) in (int, float) and abs(data) < 1e308, where, "a number")
            _expect(not where.endswith("probability") or -1e-6 < data < 1.000001, where, "0 to 1")
            return float(data)
        if hint in (int, str, bool):
            _expect(type(data) is hint, where, f"of type {hint.__name__}")
            return data
        if hint == results.Floats:
            values = self.decode(tuple[float | None, ...], data, where)
            return np.array([math.nan if each is None else each for each in values])
        if hint is Model:
            return Model.from_dict(data)
        if hint is results.Pairs:
            return self._pairs(data, where)
        if hint is results.Boxes:
            return self._boxes(data, where)
        return self._dataclass(hint, data, where)

    def _tuple(self, hints: tuple[Any, ...], data: Any, where: str) -> tuple[Any, ...]:
        _expect(isinstance(data, list), where, "a list")
        if hints[-1] is Ellipsis:
            hints = (hints[0],) * len(data)
        _expect(len(data) == len(hints), where, f"a list of {len(hints)}")
        return tuple(self.decode(hint, data[k], f"{where}[{k}]") for k, hint in enumerate(hints))

    def _dataclass(self, hint: Any, data: Any, where: str) -> Any:
        _expect(isinstance(data, dict), where, "an object")
        values = {}
        for field in fields(hint):
            path = f"{where}.{field.name}".lstrip(".")
            if field.name in data:
                values[field.name] = self.decode(_hints(hint)[field.name], data[field.name], path)
            else:
                _expect(field.default is not MISSING, path, "present")
        value = hint(**values)
        self._check(value, where)
        return value

    def _pairs(self, data: Any, where: str) -> results.Pairs:
        rows = self.decode(tuple[tuple[int, int, float], ...], data, where)
        roles = {"pairs": ("rna", "rna"), "pairs.inter": ("query", "target")}
        first, second = roles.get(where, (where.removeprefix("pairs."),) * 2)
        for i, j, probability in rows:
            fits = self._inside(first, i) and self._inside(second, j) and 0 <= probability < 1.001
            _expect(fits, where, "positions in the strands, with probabilities")
        table = np.array(rows).reshape(-1, 3)
        i, j = table[:, :2].T.astype(np.int64) - 1
        return results.Pairs(i, j, table[:, 2], (self.lengths[first], self.lengths[second]))

    def _boxes(self, data: Any, where: str) -> results.Boxes:
        _expect(isinstance(data, list) and all(type(row) is dict for row in data), where, "objects")
        spans = []
        for role in ("query", "target"):
            rows = self.decode(tuple[tuple[int, int], ...], [row.get(role) for row in data], where)
            _expect(all(self._inside(role, *row) for row in rows), where, f"within the {role}")
            spans.append(np.array(rows, dtype=np.int64).reshape(-1, 2) - 1)
        probability = self.decode(
            tuple[float, ...], [row.get("probability") for row in data], where
        )
        return results.Boxes(spans[0], spans[1], np.array(probability, dtype=np.float64))

    def _inside(self, role: str, *positions: int) -> bool:
        # A scan's sites come without their strands.
        return all(1 <= each <= self.lengths.get(role, math.inf) for each in positions)

    def _check(self, value: Any, where: str) -> None:
        """What the types cannot say: that the parts fit each other."""
        if isinstance(value, Rna):
            _expect(re.fullmatch("[ACGUN]+", value.sequence), where, "a sequence of ACGUN")
            self.lengths[where] = len(value)
        elif isinstance(value, results.Site):
            query, target = zip(
                *zip(value.query, value.target, strict=True), *value.pairs, strict=True
            )
            inside = self._inside("query", *query) and self._inside("target", *target)
            _expect(inside and value.pairs, where, "pairs within the strands")
        elif isinstance(value, results.Bases):
            _expect_length(vars(value), self.lengths[where.removesuffix("_bases")], where)
        elif isinstance(value, results.MeltingCurve):
            arrays = vars(value) | vars(value.concentrations)
            _expect_length(arrays, max(len(value.temperatures), 1), "the curve")
        elif isinstance(value, results.Fold):
            _expect_length(vars(value), len(value.rna), "the fold")
            _expect(len(value.structure) == len(value.rna), "structure", "as long as the strand")
        if "query" in self.lengths and getattr(value, "structure", None) is not None:
            parse_structure(value.structure, self.lengths["query"], self.lengths["target"])


def _expect_length(values: dict[str, Any], length: int, where: str) -> None:
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            _expect(len(value) == length, f"{name} of {where}", f"a list of {length}")


def _expect(condition: object, where: str, what: str) -> None:
    if not condition:
        raise InputError(f"{where} should be {what}")
