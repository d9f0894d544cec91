"""An ensemble or a single structure, in the one form that pictures and tables take."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ripfold._errors import InputError
from ripfold._input.structure import JointStructure, Pair, hybrids, parse_structure
from ripfold._results import Fold, Optimum, PairProbabilities, Pairs, Prediction

Part = TypeVar("Part")


class Place(NamedTuple):
    """A site of an ensemble, or a hybrid of one structure, which has no probability; 1-based."""

    number: int
    query: tuple[int, int]
    target: tuple[int, int]
    pairs: tuple[Pair, ...]
    probability: float | None


def places(result: Prediction | Optimum) -> list[Place]:
    if isinstance(result, Prediction):
        sites = enumerate(result.sites, 1)
        return [Place(k, s.query, s.target, s.pairs, s.probability) for k, s in sites]
    found = []
    for number, run in enumerate(hybrids(_structure(result)), 1):
        pairs = tuple((i + 1, j + 1) for i, j in run)
        (i, l), (j, h) = pairs[0], pairs[-1]
        found.append(Place(number, (i, j), (h, l), pairs, None))
    return found


def present(part: Part | None) -> Part:
    """A part that a prediction has only if its probabilities were computed."""
    if part is None:
        raise InputError("this result has energies only; predict again without --energy-only")
    return part


def all_pairs(result: Prediction | Optimum) -> PairProbabilities:
    return present(result.pairs) if isinstance(result, Prediction) else structure_pairs(result)


def structure_pairs(result: Prediction | Optimum) -> PairProbabilities:
    """The pairs of the result's structure, each with probability 1."""
    structure, n, m = _structure(result), len(result.query), len(result.target)
    return PairProbabilities(*map(_certain, structure, ((n, n), (m, m), (n, m))))


def fold_pairs(result: Fold) -> Pairs:
    """The pairs of the strand's structure of lowest energy, each with probability 1."""
    n = len(result.rna)
    return _certain(parse_structure(f"{result.structure}&", n, 0).query, (n, n))


def _structure(result: Prediction | Optimum) -> JointStructure:
    if result.structure is None:
        return JointStructure((), (), ())
    return parse_structure(result.structure, len(result.query), len(result.target))


def _certain(pairs: Sequence[Pair], shape: tuple[int, int]) -> Pairs:
    first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return Pairs(first, second, np.ones(len(pairs)), shape)
