"""What the ensemble computations return. Arrays are 0-based and read-only; tuples are 1-based."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ripfold._energy.model import Model
from ripfold._input.rna import Rna

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Approximation:
    """What a pruned run left out.

    ``left_out`` estimates the share of Z_bound that was not summed, and ``tolerance`` is the
    share that was asked for.
    """

    tolerance: float
    left_out: float


@dataclass(frozen=True)
class FreeEnergy:
    """Ensemble free energies in kcal/mol; ``bound`` and ``binding`` are None if no pair can form."""

    query: float
    target: float
    bound: float | None
    ensemble: float
    binding: float | None


@dataclass(frozen=True)
class Pairs:
    """Pair ``(first[k], second[k])`` has ``probability[k]``; sorted, in a matrix of ``shape``."""

    first: Ints
    second: Ints
    probability: Floats
    shape: tuple[int, int]


@dataclass(frozen=True)
class PairProbabilities:
    """Pairs within the query, within the target (both first < second), and query with target."""

    query: Pairs
    target: Pairs
    inter: Pairs


@dataclass(frozen=True)
class Bases:
    """For each base of a strand, the probability of being unpaired, paired within the strand or
    bound to the other (these add up to 1), and of being unpaired in the free strand."""

    unpaired: Floats
    paired: Floats
    bound: Floats
    unpaired_free: Floats


@dataclass(frozen=True)
class Boxes:
    """Pieces of structure: piece k covers ``query[k]`` and ``target[k]``, each a first and a last
    position, with ``probability[k]``. The most probable comes first."""

    query: Ints
    target: Ints
    probability: Floats


@dataclass(frozen=True)
class Tights:
    """The paper's tight pieces by type: closed by a query pair (∇), a target pair (△), both (□),
    or a single intermolecular pair (∘)."""

    query: Boxes
    target: Boxes
    both: Boxes
    bond: Boxes


@dataclass(frozen=True)
class Site:
    """One place of contact. Its ranges, ``pairs`` and ``energy`` are those of its best hybrid."""

    query: tuple[int, int]
    target: tuple[int, int]
    probability: float
    pairs: tuple[tuple[int, int], ...]
    energy: float


@dataclass(frozen=True)
class Region:
    """Positions ``start`` to ``end`` of one strand."""

    strand: Literal["query", "target"]
    start: int
    end: int


@dataclass(frozen=True)
class RegionsBound:
    """The probability that each of ``regions`` holds an intermolecular pair, all at once."""

    regions: tuple[Region, ...]
    probability: float


@dataclass(frozen=True)
class PairResult:
    """What every result on two strands states: its input, and how it was computed."""

    query: Rna
    target: Rna
    model: Model
    method: Literal["exact", "pruned"]
    approximation: Approximation | None
    max_span: int | None


@dataclass(frozen=True)
class Prediction(PairResult):
    """The ensemble of joint structures. With ``energy_only``, what follows ``ensemble`` is empty."""

    free_energy: FreeEnergy
    ensemble: Literal["bound", "all"]
    pairs: PairProbabilities | None = None
    query_bases: Bases | None = None
    target_bases: Bases | None = None
    hybrids: Boxes | None = None
    sites: tuple[Site, ...] = ()
    structure: str | None = None
    regions: tuple[RegionsBound, ...] = ()
    tights: Tights | None = None


@dataclass(frozen=True)
class Optimum(PairResult):
    """The bound structure of lowest energy; None if the strands cannot pair."""

    structure: str | None
    energy: float | None


@dataclass(frozen=True)
class Sample:
    """One joint structure, and its energy in kcal/mol."""

    structure: str
    energy: float


@dataclass(frozen=True)
class Samples(PairResult):
    """Structures drawn from the Boltzmann ensemble."""

    ensemble: Literal["bound", "all"]
    seed: int
    samples: tuple[Sample, ...]


@dataclass(frozen=True)
class Fold:
    """The ensemble of one strand, with its structure of lowest energy."""

    rna: Rna
    model: Model
    max_span: int | None
    free_energy: float
    pairs: Pairs
    unpaired: Floats
    structure: str
    energy: float


@dataclass(frozen=True)
class Estimate:
    """What a run would take, from ``dry_run=True``."""

    method: Literal["exact", "pruned"]
    threads: int
    seconds: float
    memory: int
    memory_limit: int
