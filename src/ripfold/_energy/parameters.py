"""Nearest-neighbour energy tables at a temperature, from ViennaRNA's sets or a user's file."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ripfold._energy.parfile import INF, LXC, ParameterSet, parse_parameters
from ripfold._input.text import quoted

PARAMETER_SETS = ("turner2004", "turner1999", "andronescu2007")
ZERO_CELSIUS = 273.15

Table = NDArray[np.int32]

# Rows and columns are N, A, C, G, U; the types are none, CG, GC, GU, UG, AU, UA.
PAIR_TYPE = np.array(
    [[0, 0, 0, 0, 0], [0, 0, 0, 0, 5], [0, 0, 0, 1, 0], [0, 0, 2, 0, 3], [0, 6, 0, 4, 0]],
    dtype=np.int8,
)
PAIR_TYPE.flags.writeable = False

_CODES = bytes("ACGU".find(chr(byte)) + 1 for byte in range(256))


def encode(sequence: str) -> NDArray[np.int8]:
    """The bases N, A, C, G, U as 0 to 4."""
    return np.frombuffer(sequence.encode("ascii").translate(_CODES), dtype=np.int8).copy()


class Tables(NamedTuple):
    """Free energies in 0.01 kcal/mol, indexed by pair types, then bases, as in ViennaRNA.

    ``INF`` forbids a loop. The arrays are shared, and so read-only.
    """

    stack: Table
    hairpin: Table
    bulge: Table
    interior: Table
    mismatch_hairpin: Table
    mismatch_interior: Table
    mismatch_1n: Table
    mismatch_23: Table
    mismatch_multi: Table
    mismatch_exterior: Table
    dangle5: Table
    dangle3: Table
    int11: Table
    int21: Table
    int22: Table
    ninio: int
    max_ninio: int
    terminal_au: int
    ml_closing: int
    ml_stem: int
    ml_base: int
    duplex_init: int
    lxc: float
    special_hairpins: dict[str, int]  # the loop with its closing pair -> its whole energy


@dataclass(frozen=True)
class ParameterFile:
    """A user's parameter file, by content: it stays the same wherever and whenever it is used."""

    name: str
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.name


@lru_cache(maxsize=8)
def parameter_set(source: str | ParameterFile) -> ParameterSet:
    """The sections of a named set or a file. As in ViennaRNA, Turner 2004 fills a file's gaps."""
    if isinstance(source, ParameterFile):
        return parse_parameters(source.text, quoted(source.name), parameter_set("turner2004"))
    import RNA

    # The texts, because RNA.params_load would change the parameters of the whole process.
    return parse_parameters(getattr(RNA, f"parameter_set_rna_{source}"), source, None)


@lru_cache(maxsize=32)
def load_tables(source: str | ParameterFile, temperature: float) -> Tables:
    """The tables of a named set or a file at ``temperature`` in °C."""
    arrays, hairpins = parameter_set(source)
    ratio = (temperature + ZERO_CELSIUS) / (37 + ZERO_CELSIUS)

    def table(name: str, pair_axes: int = 1, *, stabilising: bool = False) -> Table:
        energy, enthalpy = arrays[name], arrays[f"{name}_enthalpies"]
        if name == "int22":
            energy, enthalpy = _with_unknowns(energy), _with_unknowns(enthalpy)
        values = _rescale(energy, enthalpy, ratio)
        no_pair = [(int(axis < pair_axes), 0) for axis in range(values.ndim)]
        values = np.pad(values, no_pair, constant_values=INF)
        if stabilising:
            values = np.minimum(values, 0)
        values.flags.writeable = False
        return values

    def scalar(name: str, at: int) -> int:
        return int(_rescale(arrays[name][at], arrays[name][at + 1], ratio))

    return Tables(
        stack=table("stack", 2),
        hairpin=table("hairpin", 0),
        bulge=table("bulge", 0),
        interior=table("interior", 0),
        mismatch_hairpin=table("mismatch_hairpin"),
        mismatch_interior=table("mismatch_interior"),
        mismatch_1n=table("mismatch_interior_1n"),
        mismatch_23=table("mismatch_interior_23"),
        mismatch_multi=table("mismatch_multi", stabilising=True),
        mismatch_exterior=table("mismatch_exterior", stabilising=True),
        dangle5=table("dangle5", stabilising=True),
        dangle3=table("dangle3", stabilising=True),
        int11=table("int11", 2),
        int21=table("int21", 2),
        int22=table("int22", 2),
        ninio=scalar("NINIO", 0),
        max_ninio=int(arrays["NINIO"][2]),
        terminal_au=scalar("Misc", 2),
        ml_closing=scalar("ML_params", 2),
        ml_stem=scalar("ML_params", 4),
        ml_base=scalar("ML_params", 0),
        duplex_init=scalar("Misc", 0),
        lxc=LXC * ratio,
        special_hairpins={
            loop: int(_rescale(energy, enthalpy, ratio))
            for section in hairpins.values()
            for loop, (energy, enthalpy) in section.items()
        },
    )


def _rescale(energy: ArrayLike, enthalpy: ArrayLike, ratio: float) -> Table:
    """ΔG = ΔH − (ΔH − ΔG37)·T/T37, truncated towards zero."""
    g, h = np.asarray(energy), np.asarray(enthalpy)
    return np.where((g >= INF) | (h >= INF), g, h - (h - g) * ratio).astype(np.int32)


def _with_unknowns(int22: NDArray[np.int64]) -> NDArray[np.int64]:
    """Files list 2×2 loops of known bases only: N and other pairs take the worst case."""
    for axis in range(6):
        worst = int22.max(axis=axis, keepdims=True)
        int22 = np.concatenate((int22, worst) if axis < 2 else (worst, int22), axis=axis)
    return int22
