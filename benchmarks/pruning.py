"""Print the tables of the pruned method in docs/performance.md.

    python benchmarks/pruning.py --cache DIR [error] [cost]

`error` compares with exact results, which are kept in the cache. They take an hour and a half
of CPU time, and each of the two largest needs 12 GB. `cost` measures times, so keep the machine
idle.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import random
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import datasets
import numpy as np
import peers
from datasets import Case
from report import kept, peak_bytes, processor, table

import ripfold
from ripfold._scan.null import shuffle

CUT = 40, 100  # the lengths to which real pairs are cut
FULL_SIZE = "OmrB-cirA-ecoli", "CyaR-nadE-ecoli"  # two of the shortest sRNAs
LEAST = 1e-3  # the probabilities that are compared


class Error(NamedTuple):
    energy: float
    pair: float
    left_out: float
    estimate: float


def cut(case: datasets.SiteCase) -> Case:
    """Windows that hold the middle of the verified site, at seeded offsets."""
    rng, windows = random.Random(case.name), []
    middle = case.sites[0][len(case.sites[0]) // 2]
    for sequence, centre, size in zip((case.query, case.target), middle, CUT, strict=True):
        start = min(max(centre - rng.randint(size // 4, 3 * size // 4), 0), len(sequence) - size)
        windows.append(sequence[start : start + size])
    return Case(case.name, case.family, *windows)


def groups(data: Path) -> dict[str, list[Case]]:
    sites, rng = datasets.srna_sites(data), random.Random(0)
    real = [cut(case) for case in sites[::2]]
    shuffled = [
        Case(case.name, case.family, shuffle(case.query, rng), shuffle(case.target, rng))
        for case in map(cut, sites[1::2])
    ]
    whole = [
        c
        for c in datasets.regions(data)
        if len(c.target) > 100 and len(c.query) * len(c.target) < 7000
    ]
    return {
        "classic complexes": datasets.joint_structures(data),
        f"real pairs cut to {CUT[0]}×{CUT[1]}": real,
        "the same, shuffled": shuffled,
        "miRNAs with whole targets": whole,
        "sRNAs with 300-nt windows": [case for case in sites if case.name in FULL_SIZE],
    }


def exact(case: Case, model: ripfold.Model, store: Path) -> ripfold.Prediction:
    options = {"model": model, "method": "exact", "threads": 1, "min_probability": LEAST}
    key = case.query, case.target, model.to_dict()
    return kept(store, key, lambda: ripfold.predict(case.query, case.target, **options))


def error(case: Case, model: ripfold.Model, store: Path) -> Error:
    true = exact(case, model, store)
    options = {"method": "pruned", "threads": 1, "min_probability": LEAST}
    pruned = ripfold.predict(case.query, case.target, model=model, **options)
    pair = max(
        np.abs(getattr(true.pairs, kind).matrix() - getattr(pruned.pairs, kind).matrix()).max()
        for kind in ("query", "target", "inter")
    )
    energy = pruned.binding - true.binding
    return Error(
        energy, pair, -math.expm1(-energy / model._terms.rt), pruned.approximation.left_out
    )


def spread(values: Sequence[float], form: str) -> str:
    return " / ".join(format(value, form) for value in np.quantile(values, [0.5, 0.95, 1]))


def errors(data: Path, model: ripfold.Model, store: Path) -> None:
    with ProcessPoolExecutor() as pool:
        jobs = {
            name: pool.map(error, cases, repeat(model), repeat(store))
            for name, cases in groups(data).items()
        }
        found = {name: list(each) for name, each in jobs.items()}
    found["all"] = [each for group in found.values() for each in group]
    table(
        "Pruned against exact: median / 95th percentile / largest.",
        (
            "Pairs",
            "Count",
            "Binding energy (kcal/mol)",
            "Any pair probability",
            "True less estimated `left_out`",
        ),
        [
            (
                name,
                len(group),
                spread(energy, ".3f"),
                spread(pair, ".3f"),
                spread(left_out - estimate, "+.3f"),
            )
            for name, group in found.items()
            for energy, pair, left_out, estimate in [np.array(group).T]
        ],
    )
    print(f"The least error in energy is {min(each.energy for each in found['all']):.1e}.\n")


class Usage(NamedTuple):
    seconds: float
    dimer_seconds: float
    left_out: float
    idle: int
    peak: int


@cache
def idle_bytes() -> int:
    """The memory of this process once every kernel is loaded."""
    hairpins = "GGGAAGCUCGCUUCCCAAGGCAUGCGCAUGCC" * 2
    ripfold.predict(hairpins, hairpins[5:45], method="pruned", model=ripfold.Model(preset="turner"))
    return peak_bytes()


def timed(query: str, target: str, options: dict) -> Usage:
    """CPU seconds; a target over 300 nt is not given to ViennaRNA."""
    idle, start = idle_bytes(), time.process_time()
    result = ripfold.predict(query, target, threads=1, method="pruned", **options)
    seconds, peak = time.process_time() - start, peak_bytes()
    dimer = peers.vienna_dimer_seconds(query, target) if len(target) <= 300 else math.nan
    return Usage(seconds, dimer, result.approximation.left_out, idle, peak)


def usages(pairs: Sequence[tuple[str, str]], options: dict) -> Usage:
    """As arrays, from new processes."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return Usage(*np.array(list(pool.map(timed, *zip(*pairs, strict=True), repeat(options)))).T)


def cost(data: Path, model: ripfold.Model) -> None:
    cases = datasets.srna_sites(data)
    used = usages([(case.query, case.target) for case in cases], {"model": model})
    ratios = used.seconds / used.dimer_seconds
    query = next(case.query for case in cases if case.family == "Spot42")
    parts = [case.target for case in cases if len(case.target) == 300][-10:]
    options = {"model": model, "max_span": 150}
    short = usages([(query, part) for part in parts], options)
    long = usages([(query, "".join(parts))], options)
    table(
        f"{len(cases)} sRNAs with 300-nt windows, with probabilities, on {processor()}.",
        ("Measure", "Result"),
        [
            (
                "median time, against ViennaRNA's dimer",
                f"{np.median(ratios):.1f}× ({np.median(used.seconds):.1f} s)",
            ),
            ("the slowest pair", f"{ratios.max():.0f}× ({used.seconds[ratios.argmax()]:.0f} s)"),
            ("peak memory of the process", f"{used.peak.max() / 2**30:.2f} GB"),
            ("`left_out`: median / 95th percentile / largest", spread(used.left_out, ".2f")),
            (
                "a 3,000-nt target against its ten 300-nt parts, `--max-span 150`",
                f"{long.seconds[0] / short.seconds.mean():.1f}× their mean time "
                f"({long.seconds[0]:.0f} s), "
                f"{(long.peak - long.idle)[0] / (short.peak - short.idle).max():.1f}× the memory",
            ),
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    datasets.add_data_option(parser)
    parser.add_argument("parts", nargs="*", metavar="PART", help="error or cost (default: both)")
    parser.add_argument("--cache", type=Path, required=True, metavar="DIR")
    parser.add_argument("--preset")
    args = parser.parse_args()
    parts, model = args.parts or ["cost", "error"], ripfold.Model(preset=args.preset)
    if unknown := set(parts) - {"cost", "error"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if "cost" in parts:
        cost(args.data, model)
    if "error" in parts:
        errors(args.data, model, args.cache / "exact")


if __name__ == "__main__":
    main()
