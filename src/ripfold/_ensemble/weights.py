"""From sequences, evidence and a model to the arrays of weights that the engine takes.

Every base's weight is multiplied by its ``scale``, which keeps sums within floating-point range.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ripfold._energy.model import Model
from ripfold._energy.parameters import PAIR_TYPE, encode
from ripfold._energy.parfile import INF
from ripfold._engine.arrays import Bools, Floats, Ints, offsets
from ripfold._engine.compiling import kernel
from ripfold._engine.hybrids import Bonds
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.weights import LoopWeights, StrandWeights
from ripfold._ensemble import factors as tabulated
from ripfold._ensemble.factors import EXTERIOR, MULTI, NO_BASE, Factors, pair_code
from ripfold._errors import InputError
from ripfold._input.rna import Evidence
from ripfold._input.structure import MIN_HAIRPIN

OUT_OF_RANGE = "the Boltzmann weights exceed the range of floating-point numbers"
TOO_EXTREME = f"{OUT_OF_RANGE}; use shorter strands, or less extreme energies"

_LARGEST_LOG = 100  # of one loop


def codes_of(sequence: str) -> Ints:
    """They end in an extra NO_BASE."""
    return np.append(encode(sequence), NO_BASE).astype(np.int64)


class Bases(NamedTuple):
    """A strand for the kernels."""

    codes: Ints
    scale: Floats
    unpaired: Floats  # the scale, or 0 for a base that must pair
    may_bind: Bools

    @classmethod
    def of(cls, sequence: str, evidence: Evidence, log_scale: Floats) -> "Bases":
        scale, codes = np.exp(log_scale), codes_of(sequence)
        return cls(codes, scale, scale * evidence.may_be_unpaired, evidence.may_bind.copy())


@kernel
def _fill_planes(
    factors: Factors,
    bases: Bases,
    roles: Ints,
    stacking: Floats,
    hairpins: Floats,
    planes: Floats,
) -> None:
    """``roles`` are whether each base may open and close a pair, and its only partner or −1."""
    s, n = bases.codes, len(bases.scale)
    for d in range(MIN_HAIRPIN + 2, planes.shape[1]):
        for i in range(n - d + 1):
            j = i + d - 1
            kind = factors.types[s[i], s[j]]
            if kind * roles[0, i] * roles[1, j] == 0:
                continue
            if (roles[2, i] >= 0 and roles[2, i] != j) or (roles[2, j] >= 0 and roles[2, j] != i):
                continue
            own = bases.scale[i] * bases.scale[j]
            outer, inner = pair_code(factors, s, i, s, j), pair_code(factors, s, j, s, i)
            closing = factors.classes[0, outer] if d == 5 else factors.hairpin[outer]
            planes[plane.HAIRPIN, d, i] = own * hairpins[d - 2] * closing
            turned = factors.types[s[j], s[i]]
            planes[plane.CLOSE, d, i] = own * factors.stems[MULTI, turned, s[j - 1], s[i + 1]]
            planes[plane.STEM, d, i] = factors.stems[MULTI, kind, s[i - 1], s[j + 1]]
            planes[plane.EXTERIOR, d, i] = factors.stems[EXTERIOR, kind, s[i - 1], s[j + 1]]
            for k in range(plane.CLASSES):
                planes[plane.OUTER + k, d, i] = own * factors.classes[k, outer]
                planes[plane.INNER + k, d, i] = factors.classes[k, inner]
            for left in range(4):
                for right in range(4):
                    number, k, l = factors.planes[left, right], i + 1 + left, j - 1 - right
                    if number < plane.OUTER and l - k > MIN_HAIRPIN and factors.types[s[k], s[l]]:
                        code = pair_code(factors, s, l, s, k)
                        planes[number, d, i] = (
                            own * factors.small[number - plane.SMALL, outer, code]
                        )
            planes[plane.SMALL, d, i] *= (
                stacking[i] * stacking[i + 1] * stacking[j - 1] * stacking[j]
            )


def strand_weights(
    sequence: str, evidence: Evidence, model: Model, band: int, log_scale: Floats
) -> StrandWeights:
    """With pairs that span up to ``band`` bases."""
    terms, factors = model._terms, tabulated.weights(model, 1.0)
    bases, planes = Bases.of(sequence, evidence, log_scale), plane.blank_planes(len(sequence), band)
    sizes = np.arange(band + 1)
    hairpins = terms.tables.hairpin[np.minimum(sizes, 30)].astype(np.int64)
    hairpins += (terms.tables.lxc * np.log(np.maximum(sizes, 30) / 30)).astype(np.int64)
    if model.interaction != "duplex":
        roles = np.array([evidence.may_open, evidence.may_close, evidence.partner], dtype=np.int64)
        stacking = np.exp(-evidence.stacking / terms.rt)
        loops = np.where(hairpins >= INF, 0, np.exp(-hairpins / 100 / terms.rt))
        _fill_planes(factors, bases, roles, stacking, loops, planes)
    for loop, energy in terms.tables.special_hairpins.items():
        d, i = len(loop), sequence.find(loop)
        while i >= 0:
            if d <= band and planes[plane.STEM, d, i]:
                own = bases.scale[i] * bases.scale[i + d - 1]
                planes[plane.HAIRPIN, d, i] = own * math.exp(-energy / 100 / terms.rt)
            i = sequence.find(loop, i + 1)
    if min(terms.kissing) < -_LARGEST_LOG * terms.rt:
        raise InputError(f"{OUT_OF_RANGE}; use less extreme values for --kissing")
    multi, kissing = (
        LoopWeights(*np.exp(np.divide(loop, -terms.rt))) for loop in (terms.multi, terms.kissing)
    )
    if model.interaction in ("no-kissing", "duplex"):
        kissing = multi._replace(loop=0.0)
    winding = math.exp(-terms.winding / terms.rt)
    return StrandWeights(bases.unpaired, planes, factors.sizes, multi, kissing, winding)


@kernel
def _list_steps(
    factors: Factors,
    rows: Bases,
    columns: Bases,
    bonds: Bonds,
    row_start: Ints,
    codes: Ints,
    runs: Floats,
    fill: bool,
) -> None:
    """Count each bond's steps in ``step_start``, or with ``fill`` list them from there."""
    row, column = bonds.row, bonds.column
    for k in range(len(row)):
        codes[k] = pair_code(factors, columns.codes, column[k], rows.codes, row[k])
    for k in range(len(row)):
        i, j = row[k], column[k]
        outer, step = pair_code(factors, rows.codes, i, columns.codes, j), bonds.step_start[k]
        runs[0], run = 1.0, 1.0
        for right in range(1, min(j, plane.MAX_UNPAIRED + 1)):
            runs[right] = runs[right - 1] * columns.unpaired[j - right]
        for left in range(min(len(rows.scale) - i - 1, plane.MAX_UNPAIRED + 1)):
            to, stop = row_start[i + 1 + left], row_start[i + 2 + left]
            high = stop
            while to < high:
                middle = (to + high) >> 1
                to, high = (middle + 1, high) if column[middle] >= j else (to, middle)
            while to < stop and left + j - 1 - column[to] <= plane.MAX_UNPAIRED:
                if fill:
                    right = j - 1 - column[to]
                    number = factors.planes[left, right]
                    if number < plane.OUTER:
                        weight = factors.small[number - plane.SMALL, outer, codes[to]]
                    else:
                        ends = factors.classes[number - plane.OUTER]
                        weight = factors.sizes[left, right] * ends[outer] * ends[codes[to]]
                    weight *= run * runs[right] * rows.scale[row[to]] * columns.scale[column[to]]
                    bonds.step_to[step], bonds.step_weight[step] = to, weight
                to, step = to + 1, step + 1
            run *= rows.unpaired[i + 1 + left]
        if not fill:
            bonds.step_start[k] = step


class Binder(Protocol):
    @property
    def codes(self) -> Ints: ...
    @property
    def may_bind(self) -> Bools: ...


def possible_bonds(rows: Binder, columns: Binder) -> Bools:
    """[row, column]: whether these two bases may pair."""
    pairs = PAIR_TYPE[rows.codes[:-1]] > 0
    return pairs[:, columns.codes[:-1]] & rows.may_bind[:, None] & columns.may_bind


def hybrid_end(factors: Factors, first: Ints, i: Ints, second: Ints, j: Ints) -> Floats:
    """Of hybrids that go on from ``first[i]`` in 3' direction, and from ``second[j]`` in 5'."""
    return factors.stems[EXTERIOR][factors.types[first[i], second[j]], first[i - 1], second[j + 1]]


def bond_weights(rows: Bases, columns: Bases, model: Model, allowed: Bools) -> Bonds:
    """The hybrids over the ``allowed`` [row, column], without their σ0."""
    factors = tabulated.weights(model, model._terms.hybrid_scale)
    row, flipped = np.nonzero(allowed[:, ::-1])
    row, column = np.ascontiguousarray(row), len(columns.scale) - 1 - flipped
    first = hybrid_end(factors, rows.codes, row, columns.codes, column)
    first *= rows.scale[row] * columns.scale[column]
    last = hybrid_end(factors, columns.codes, column, rows.codes, row)
    counts = np.zeros(len(row), dtype=np.int64)
    bonds = Bonds(row, column, first, last, counts, np.zeros(0, dtype=np.int32), np.zeros(0))
    row_start = offsets(np.bincount(row, minlength=len(rows.scale)))
    scratch = row_start, np.empty_like(row), np.empty(plane.MAX_UNPAIRED + 1)
    _list_steps(factors, rows, columns, bonds, *scratch, False)
    steps = int(counts.sum())
    bonds = Bonds(*bonds[:4], offsets(counts), np.empty(steps, dtype=np.int32), np.empty(steps))
    _list_steps(factors, rows, columns, bonds, *scratch, True)
    return bonds
