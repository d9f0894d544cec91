"""A model's loop energies, tabulated so that kernels can look up any loop in one or two steps.

A pair's *code* is its type with the two bases next to it in the loop, as ``pair_code`` gives it.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ripfold._energy.model import Model
from ripfold._energy.parameters import PAIR_TYPE, Table, Tables
from ripfold._energy.parfile import INF
from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import inlined
from ripfold._engine.strand import weights as plane

TYPES, BASES = 7, 5
NO_BASE = BASES
MULTI, EXTERIOR = 0, 1


class Factors(NamedTuple):
    """Energies in kcal/mol, or their Boltzmann weights."""

    small: Floats  # [kind, outer code, inner code]
    classes: Floats  # [class, code]
    sizes: Floats  # [left, right]
    hairpin: Floats  # [code], of the closing pair; a triloop has the bulges' factor instead
    stems: Floats  # [MULTI or EXTERIOR, type, base before, base after]
    types: Ints  # of the pair of two bases
    planes: Ints  # of the loop with [left, right] unpaired bases

    def apply(self, function: Callable[[Floats], Floats]) -> "Factors":
        small, classes, sizes, hairpin, stems = map(function, self[:5])
        return Factors(small, classes, sizes, hairpin, stems, self.types, self.planes)


@inlined
def pair_code(factors: Factors, first: Ints, i: int, second: Ints, j: int) -> int:
    """For ``first[i]`` with ``second[j]``, from the loop after the one and before the other.

    Bases are 0 to 4, and one more follows each strand's end, where index −1 finds it too.
    """
    after, before = first[i + 1] % BASES, second[j - 1] % BASES
    return (factors.types[first[i], second[j]] * BASES + after) * BASES + before


@lru_cache(maxsize=4)
def energies(model: Model, scale: float) -> Factors:
    """The model's energies times ``scale``."""
    if scale != 1:
        return energies(model, 1.0).apply(lambda values: scale * values)
    tables = model._terms.tables
    terminal = np.where(np.arange(TYPES) > 2, tables.terminal_au / 100, 0)[:, None, None]
    bulges = np.broadcast_to(terminal, (TYPES, BASES, BASES))
    classes = [bulges, _kcal(tables.mismatch_1n)[:TYPES], _kcal(tables.mismatch_interior)[:TYPES]]
    stems = np.zeros((2, TYPES, BASES + 1, BASES + 1))
    if model.dangles:
        stems[MULTI, :, :BASES, :BASES] = _kcal(tables.mismatch_multi)[:TYPES]
        stems[EXTERIOR, :, :BASES, :BASES] = _kcal(tables.mismatch_exterior)[:TYPES]
        stems[:, :, :BASES, NO_BASE] = _kcal(tables.dangle5)[:TYPES]
        stems[:, :, NO_BASE, :BASES] = _kcal(tables.dangle3)[:TYPES]
    return Factors(
        small=_small_loops(tables),
        classes=np.reshape(classes, (plane.CLASSES, -1)),
        sizes=_sizes(tables),
        hairpin=_kcal(tables.mismatch_hairpin)[:TYPES].reshape(-1),
        stems=stems + terminal,
        types=PAIR_TYPE.astype(np.int64),
        planes=plane.loop_planes(),
    )


@lru_cache(maxsize=4)
def weights(model: Model, scale: float) -> Factors:
    """The Boltzmann weights of ``scale`` times the energies."""
    return energies(model, scale).apply(lambda values: np.exp(values / -model._terms.rt))


def _kcal(table: Table) -> Floats:
    return np.where(table >= INF, np.inf, table / 100)


def _small_loops(tables: Tables) -> Floats:
    outer, x, y, inner, u, v = np.indices((TYPES, BASES, BASES) * 2, sparse=True)
    stack, int21, mismatch = _kcal(tables.stack), _kcal(tables.int21), _kcal(tables.mismatch_23)
    bulge = stack[outer, inner] + _kcal(tables.bulge)[1]
    two_three = mismatch[outer, x, y] + mismatch[inner, u, v]
    two_three += _kcal(tables.interior)[5] + tables.ninio / 100
    by_sizes = {
        (0, 0): stack[outer, inner],
        (0, 1): bulge,
        (1, 0): bulge,
        (1, 1): _kcal(tables.int11)[outer, inner, x, y],
        (1, 2): int21[outer, inner, x, u, y],
        (2, 1): int21[inner, outer, u, x, v],
        (2, 2): _kcal(tables.int22)[outer, inner, x, v, u, y],
        (2, 3): two_three,
        (3, 2): two_three,
    }
    loops = np.array(np.broadcast_arrays(*(by_sizes[sizes] for sizes in plane.SMALL_LOOPS)))
    return loops.reshape(len(loops), TYPES * BASES**2, -1)


def _sizes(tables: Tables) -> Floats:
    left, right = np.indices((plane.MAX_UNPAIRED + 1,) * 2)
    total = np.minimum(left + right, plane.MAX_UNPAIRED)
    asymmetry = np.minimum(tables.max_ninio, np.abs(left - right) * tables.ninio) / 100
    interior = _kcal(tables.interior)[total] + asymmetry
    return np.where(left * right == 0, _kcal(tables.bulge)[total], interior)
