"""Structures drawn from a solution, or its best one, as text with their energies."""

import math

import numpy as np

from ripfold._engine.choices import Chooser
from ripfold._engine.strand.traceback import Partners, trace_whole
from ripfold._ensemble.solving import Solution
from ripfold._results import Sample

_DIGITS = 9  # of an energy, which comes from sums of logarithms
# A batch is traced in single calls, which must stay short in time and memory.
_SAMPLES_AT_ONCE, _BASES_AT_ONCE = 20_000, 2**22


def brackets(partners: Partners) -> np.ndarray:
    """One row of characters for each sample."""
    opens = partners > np.arange(partners.shape[1])
    return np.frombuffer(b".)(", dtype=np.uint8)[(partners >= 0).astype(np.int8) + opens]


def energy_of(log_weight: float, rt: float) -> float:
    return round(-rt * log_weight, _DIGITS) + 0.0


def draw(solution: Solution, count: int, seed: int, over_all: bool) -> list[Sample]:
    """Bound structures, or ``over_all`` any; none if there is none to draw."""
    if solution.log_bound == -math.inf and not over_all:
        return []
    bases = sum(each.fold.length for each in solution.folded)
    batch = min(_BASES_AT_ONCE // bases, _SAMPLES_AT_ONCE)
    seeds = np.random.SeedSequence(seed).generate_state(-(-count // batch), np.uint64)
    samples = []
    for done, own_seed in zip(range(0, count, batch), seeds.tolist(), strict=True):
        chooser = Chooser(min(batch, count - done), own_seed, solution.ensemble.best)
        samples += _draw_batch(solution, chooser, over_all)
    return samples


def _draw_batch(solution: Solution, chooser: Chooser, over_all: bool) -> list[Sample]:
    planned, bonds = solution.plan, solution.ensemble.problem.bonds
    samples, log_total = np.arange(chooser.count), solution.log_bound
    bound = np.ones(chooser.count, dtype=np.bool_)
    if over_all:
        log_total = solution.log_all
        shares = np.exp(np.array([solution.log_unbound, solution.log_bound]) - log_total)
        bound = chooser.among(samples, shares) == 1
    texts = [brackets(trace_whole(each.fold, samples[~bound], chooser)) for each in solution.folded]
    if bound.any():
        traced = solution.ensemble.trace(samples[bound], chooser)
        for strand, bases in enumerate((bonds.row, bonds.column)):
            texts[strand][bound] = brackets(traced.partners[strand][bound])
            texts[strand][traced.samples, bases[traced.bonds]] = b"[]"[planned.by_role(strand)]
    query, target = (texts[planned.by_role(role)] for role in range(2))
    rt = planned.job.model._terms.rt
    return [
        Sample(f"{a.tobytes().decode()}&{b.tobytes().decode()}", energy_of(log + log_total, rt))
        for a, b, log in zip(query, target, chooser.log_probability.tolist(), strict=True)
    ]
