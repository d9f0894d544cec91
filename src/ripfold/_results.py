"""What the ensemble computations return. Arrays are 0-based and read-only; tuples are 1-based."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ripfold._energy.evaluate import Term
from ripfold._energy.model import Model
from ripfold._input.rna import Rna
from ripfold._input.tree import Tree
from ripfold._value import Drawable, Result, Tabular, Value

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Ensemble = Literal["bound", "all"]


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
    """Ensemble free energies in kcal/mol; ``bound`` and ``binding`` are None if nothing binds."""

    query: float
    target: float
    bound: float | None
    ensemble: float
    binding: float | None


@dataclass(frozen=True)
class Pairs(Value):
    """Pair ``(first[k], second[k])`` has ``probability[k]``; sorted, in a matrix of ``shape``."""

    first: Ints
    second: Ints
    probability: Floats
    shape: tuple[int, int]

    def __len__(self) -> int:
        return len(self.probability)

    def matrix(self) -> Floats:
        """A new dense array of ``shape``, 0 where no pair is listed.

        For pairs within a strand, only the upper triangle is filled.
        """
        dense = np.zeros(self.shape)
        dense[self.first, self.second] = self.probability
        return dense


@dataclass(frozen=True)
class PairProbabilities(Value):
    """Pairs within the query, within the target (both first < second), and query with target."""

    query: Pairs
    target: Pairs
    inter: Pairs


@dataclass(frozen=True)
class Bases(Value):
    """For each base of a strand, the probability of being unpaired, paired within the strand or
    bound to the other (these add up to 1), and of being unpaired in the free strand."""

    unpaired: Floats
    paired: Floats
    bound: Floats
    unpaired_free: Floats


@dataclass(frozen=True)
class Boxes(Value):
    """Pieces of structure: piece k covers ``query[k]`` and ``target[k]``, each a first and a last
    index from 0, with ``probability[k]``. The most probable comes first."""

    query: Ints
    target: Ints
    probability: Floats

    def __len__(self) -> int:
        return len(self.probability)


@dataclass(frozen=True)
class Tights(Value):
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
class Mutant:
    """The pair with the point changes ``query`` and ``target``, such as ``("G25C",)``.

    ``binding`` is in kcal/mol, and ``change`` is its difference from the wild type's: positive
    for weaker binding. They are None where strands cannot pair.
    """

    query: tuple[str, ...]
    target: tuple[str, ...]
    binding: float | None
    change: float | None


@dataclass(frozen=True)
class PairResult(Result):
    """What every result on two strands states: its input, and how it was computed."""

    query: Rna
    target: Rna
    model: Model
    method: Literal["exact", "pruned"]
    approximation: Approximation | None
    max_span: int | None


@dataclass(frozen=True)
class Prediction(PairResult, Drawable):
    """The ensemble of joint structures. With ``energy_only``, it has no pairs or sites."""

    free_energy: FreeEnergy
    ensemble: Ensemble
    pairs: PairProbabilities | None = None
    query_bases: Bases | None = None
    target_bases: Bases | None = None
    hybrids: Boxes | None = None
    sites: tuple[Site, ...] = ()
    structure: str | None = None
    regions: tuple[RegionsBound, ...] = ()
    tights: Tights | None = None
    mutants: tuple[Mutant, ...] = ()

    _shown = ("query", "target", "binding", "kd", "sites", "method")

    @property
    def binding(self) -> float | None:
        """The binding free energy in kcal/mol; None if the strands cannot pair."""
        return self.free_energy.binding

    @property
    def kd(self) -> float | None:
        """The dissociation constant exp(binding/RT) in mol/L; None if the strands cannot pair."""
        return _kd(self.binding, self.model)


@dataclass(frozen=True)
class Optimum(PairResult, Drawable):
    """The bound structure of lowest energy; None if the strands cannot pair."""

    structure: str | None
    energy: float | None

    _shown = ("query", "target", "energy", "structure", "method")


@dataclass(frozen=True)
class Sample:
    """One joint structure, and its energy in kcal/mol."""

    structure: str
    energy: float


@dataclass(frozen=True)
class Samples(PairResult, Tabular):
    """Structures drawn from the Boltzmann ensemble."""

    ensemble: Ensemble
    seed: int
    samples: tuple[Sample, ...]

    _shown = ("query", "target", "samples", "seed", "method")


@dataclass(frozen=True)
class Evaluation(Result):
    """A given joint structure and its ``energy`` in kcal/mol, which is the sum of its ``terms``.

    ``tree`` is its decomposition tree, if that was asked for.
    """

    query: Rna
    target: Rna
    model: Model
    structure: str
    energy: float
    terms: tuple[Term, ...]
    tree: Tree | None = None

    _shown = ("query", "target", "energy", "terms")


@dataclass(frozen=True)
class Fold(Drawable):
    """The ensemble of one strand, with its structure of lowest energy."""

    rna: Rna
    model: Model
    max_span: int | None
    free_energy: float
    pairs: Pairs
    unpaired: Floats
    structure: str
    energy: float

    _shown = ("rna", "free_energy", "energy", "structure")


@dataclass(frozen=True)
class Concentrations:
    """Free strands and dimers in mol/L. A is the query and B the target."""

    A: float
    B: float
    AB: float
    AA: float
    BB: float


@dataclass(frozen=True)
class Dimers:
    """Binding free energies in kcal/mol, with no symmetry factor; None where no pair can form."""

    AB: float | None
    AA: float | None
    BB: float | None


@dataclass(frozen=True)
class Mixture(PairResult):
    """Two strands in solution, at totals of ``query_conc`` and ``target_conc`` mol/L.

    If they are ``one_species``, A and B are only labels on copies of one molecule: its monomer is
    A + B, and its dimer AA + AB + BB.
    """

    query_conc: float
    target_conc: float
    one_species: bool


@dataclass(frozen=True)
class Equilibrium(Mixture):
    """How much of each dimer forms.

    ``bound_fraction`` is the share of the scarcer strand that is in AB; for one species, the share
    of all strands that is in a dimer.
    """

    binding: Dimers
    concentrations: Concentrations
    bound_fraction: float

    _shown = ("query", "target", "kd", "bound_fraction", "method")

    @property
    def kd(self) -> float | None:
        """[query][target]/[complex] in mol/L; for one species [monomer]²/[dimer], which is twice
        exp(binding/RT). None if the strands cannot pair."""
        kd = _kd(self.binding.AB, self.model)
        return 2 * kd if kd is not None and self.one_species else kd


@dataclass(frozen=True)
class ConcentrationCurves(Value):
    """Free strands and dimers in mol/L, one value for each temperature."""

    A: Floats
    B: Floats
    AB: Floats
    AA: Floats
    BB: Floats


@dataclass(frozen=True)
class MeltingCurve(Mixture, Drawable):
    """The equilibrium at each of the rising ``temperatures``, in °C.

    ``binding`` is that of AB in kcal/mol, NaN where no pair can form, and ``bound_fraction`` is as
    in ``Equilibrium``. ``tm`` is the highest temperature at which it falls through one half, or
    None if it does not within the range.
    """

    temperatures: Floats
    binding: Floats
    concentrations: ConcentrationCurves
    bound_fraction: Floats
    tm: float | None

    _shown = ("query", "target", "tm", "temperatures", "method")


@dataclass(frozen=True)
class Count(Result):
    """The number of joint structures of ``n`` and ``m`` bases, if any two bases can pair."""

    n: int
    m: int
    min_hairpin: int
    count: int


@dataclass(frozen=True)
class Estimate(Result):
    """What a run would take, from ``dry_run=True``."""

    method: Literal["exact", "pruned"]
    threads: int
    seconds: float
    memory: int
    memory_limit: int


def _kd(binding: float | None, model: Model) -> float | None:
    if binding is None:
        return None
    try:
        return math.exp(binding / model._terms.rt)
    except OverflowError:
        return math.inf
