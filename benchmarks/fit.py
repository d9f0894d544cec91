"""Fit the preset srna2026 to verified interactions, as a whole and with each sRNA left out.

A verified site is taken to be the strongest hybrid of its complex. It says nothing of the other
bases, which may bind as they like. A whole joint structure is matched with all its hybrids. The
likelihood of a case is the ensemble's mean of a match score, plus a floor for cases that
thermodynamics cannot explain.

Energies are linear in the parameters, so structures that were sampled once give the likelihood of
all parameters nearby, and its gradient is a difference of expected loop counts. Each round samples
again at the last optimum.
"""

from __future__ import annotations

import argparse
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from pathlib import Path

import datasets
import numpy as np
import scoring
from datasets import KissingCase, Pairs, SiteCase, StructureCase
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize

import ripfold
from ripfold._energy.evaluate import hybrid_energy
from ripfold._ensemble.accuracy import most_accurate
from ripfold._input.rna import Rna, Strand
from ripfold._input.structure import JointStructure, hybrids, joint_loops, parse_structure
from ripfold._results import PairProbabilities

Floats = NDArray[np.float64]
Case = SiteCase | StructureCase | KissingCase

RT = ripfold.Model()._terms.rt
NAMES = ("σ0", "β1", "β2", "winding", "β3", "σ")
START = np.array([12.0, 5.3, -0.9, 0.1, 0.0, 1.0])  # where the first round samples
# How far a round may move each parameter, and to what it is rounded.
REACH = np.array([2.5, 2.0, 1.0, 0.1, 0.05, 0.1])
DIGITS = (1, 1, 1, 2, 2, 2)
FITTED = [0, 1, 3]  # β2, β3 and σ are freed only to show what that would gain
GAMMAS = (0.25, 0.5, 1.0, 2.0, 4.0)
FLOOR, SHARPNESS = 0.01, 4
# A kissing hairpin's Kd is good to a factor of ten, and its energy is held to within 2 kcal/mol.
KD_ERROR, KD_LIMIT, KD_WALL = RT * math.log(10), 1.7, 0.1


@dataclass(frozen=True)
class Draws:
    """Structures of one case, sampled at ``origin``, and each one's derivatives of energy."""

    case: Case
    origin: Floats
    binding: float
    structures: list[JointStructure]
    counts: Floats
    match: Floats

    def weights(self, parameters: Floats) -> Floats:
        return np.exp(self.counts @ (self.origin - parameters) / RT)

    def loss(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        weights = self.weights(parameters)
        shares = weights / weights.sum()
        expected = shares @ self.counts
        if isinstance(self.case, KissingCase):
            binding = self.binding - RT * math.log(weights.mean())
            error = binding - RT * math.log(self.case.kd_molar)
            beyond = math.copysign(max(abs(error) - KD_LIMIT, 0), error)
            loss = ((error / KD_ERROR) ** 2 + (beyond / KD_WALL) ** 2) / 2
            return loss, (error / KD_ERROR**2 + beyond / KD_WALL**2) * expected
        likelihood = FLOOR + shares @ self.match
        return -math.log(likelihood), shares * self.match @ (
            self.counts - expected
        ) / RT / likelihood


def model_of(parameters: Sequence[float]) -> ripfold.Model:
    """The association follows σ0, so that a plain duplex keeps its energy."""
    init, loop, stem, winding, base, scale = map(float, parameters)
    return ripfold.Model(
        hybrid_init=init, hybrid_scale=scale, kissing=(loop, stem, base), winding=max(winding, 0)
    )


def one_based(pairs: Sequence[tuple[int, int]]) -> Pairs:
    return tuple((i + 1, j + 1) for i, j in pairs)


def draw(case: Case, origin: Floats, samples: int) -> Draws:
    model, lengths = model_of(origin), (len(case.query), len(case.target))
    drawn = ripfold.sample(
        case.query, case.target, samples, seed=1, model=model, tolerance=0.1, threads=1
    )
    structures = [parse_structure(each.structure, *lengths) for each in drawn.samples]

    @cache
    def duplex(hybrid: Pairs) -> float:
        return hybrid_energy(case.query, case.target, hybrid, model) - origin[0]

    counts, match = [], []
    for structure in structures:
        runs = [tuple(run) for run in hybrids(structure)]
        loops = [
            (1, len(loop.stems) + 1, loop.held, loop.free)
            for strand in joint_loops(structure, *lengths)
            for loop in strand
            if loop.kind == "kissing"
        ]
        counts.append((len(runs) - 1, *np.sum([(0,) * 4, *loops], axis=0), sum(map(duplex, runs))))
        if isinstance(case, SiteCase):
            strongest = one_based(min(runs, key=duplex))
            match.append(max(scoring.f1(strongest, site) for site in case.sites))
        elif isinstance(case, StructureCase):
            match.append(scoring.f1(one_based(structure.inter), case.inter))
    binding = 0.0
    if isinstance(case, KissingCase):
        binding = ripfold.predict(case.query, case.target, model=model, energy_only=True).binding
    return Draws(case, origin, binding, structures, np.array(counts), np.array(match) ** SHARPNESS)


def optimum(
    draws: Sequence[Draws], free: list[int], init: float | None = None
) -> tuple[Floats, float]:
    """The likeliest parameters and their loss; with ``init``, for that σ0."""
    origin = draws[0].origin.copy()
    if init is not None:
        origin[0], free = init, [k for k in free if k]

    def moved(steps: Floats) -> Floats:
        parameters = origin.copy()
        parameters[free] += steps * REACH[free]
        return parameters

    def loss(steps: Floats) -> tuple[float, Floats]:
        values, gradients = zip(*(each.loss(moved(steps)) for each in draws), strict=True)
        return sum(values), (np.sum(gradients, axis=0) * REACH)[free]

    found = minimize(loss, np.zeros(len(free)), jac=True, bounds=[(-1, 1)] * len(free))
    return moved(found.x), found.fun


def fit(draws: Sequence[Draws]) -> Floats:
    """Few data speak against a further site, so σ0 is taken one standard error above its best."""
    best, least = optimum(draws, FITTED)

    def slack(init: float) -> float:
        return optimum(draws, FITTED, init)[1] - least - 0.5

    highest = best[0] + REACH[0]
    init = brentq(slack, best[0], highest, xtol=0.01) if slack(highest) > 0 else highest
    return np.array([*map(round, optimum(draws, FITTED, init)[0], DIGITS)]) + 0.0


def structure_scores(draws: Draws, parameters: Floats) -> list[float]:
    """For each γ, the F1 of all pairs in the structure of maximum expected accuracy."""
    case, weights = draws.case, draws.weights(parameters)
    sums: list[dict[tuple[int, int], float]] = [defaultdict(float) for _ in range(3)]
    for structure, share in zip(draws.structures, weights / weights.sum(), strict=True):
        for total, pairs in zip(sums, structure, strict=True):
            for pair in pairs:
                total[pair] += share
    n, m = len(case.query), len(case.target)
    listed = []
    for total, shape in zip(sums, ((n, n), (m, m), (n, m)), strict=True):
        first, second = np.array(sorted(total), dtype=np.int64).reshape(-1, 2).T
        listed.append(
            ripfold.Pairs(first, second, np.array([total[p] for p in sorted(total)]), shape)
        )
    strands = [Strand.plain(Rna("", sequence)) for sequence in (case.query, case.target)]
    scores = []
    for gamma in GAMMAS:
        query, target, inter = map(
            one_based, most_accurate(PairProbabilities(*listed), *strands, gamma)
        )
        scores.append(scoring.structure_f1(inter, query, target, case))
    return scores


def show(label: str, parameters: Sequence[float], note: str = "") -> None:
    values = ", ".join(f"{name} {value:.2f}" for name, value in zip(NAMES, parameters, strict=True))
    print(f"{label:<24} {values}  {note}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    datasets.add_data_option(parser)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--samples", type=int, default=3000, help="for each case and round")
    parser.add_argument("--folds", type=Path, help="write the fits that leave out each sRNA here")
    args = parser.parse_args()
    verified = [*datasets.srna_sites(args.data), *datasets.joint_structures(args.data)]
    cases, parameters = [*verified, *datasets.kissing(args.data)], START

    with ProcessPoolExecutor() as pool:
        for done in range(args.rounds):
            draws = list(pool.map(draw, cases, repeat(parameters), repeat(args.samples)))
            parameters = fit(draws)
            show(f"round {done + 1}", parameters)
    # Only a whole structure says which pairs are wrong.
    whole = [each for each in draws if isinstance(each.case, StructureCase)]
    scores = np.array([structure_scores(each, parameters) for each in whole])
    for free in ([], [2], [4], [5]):
        found, loss = optimum(draws, FITTED + free)
        label = f"with {NAMES[free[0]]} free" if free else "likeliest"
        show(label, found, f"log-likelihood {-loss:.1f}")
    print("mean F1 by γ:", dict(zip(GAMMAS, scores.mean(axis=0).round(3).tolist(), strict=True)))

    folds = {}
    for family in sorted({case.family for case in verified}):
        kept = [each.case.family != family for each in whole]
        # Some kissing hairpins are also among the joint structures.
        queries = {case.query for case in verified if case.family == family}
        own = fit(
            [
                each
                for each in draws
                if getattr(each.case, "family", "") != family and each.case.query not in queries
            ]
        )
        gamma = GAMMAS[np.argmax(scores[kept].mean(axis=0))]
        init, loop, stem, winding, base, _ = own.tolist()
        model = {"hybrid_init": init, "kissing": [loop, stem, base], "winding": max(winding, 0)}
        folds[family] = {"model": model, "gamma": gamma}
        show(f"without {family}", own, f"γ {gamma}")
    show("preset", parameters, f"γ {GAMMAS[np.argmax(scores.mean(axis=0))]}")
    if args.folds:
        lines = [f"{json.dumps(family)}: {json.dumps(fold)}" for family, fold in folds.items()]
        args.folds.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
