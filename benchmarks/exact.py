"""Print the tables of the exact engine in docs/performance.md. Keep the machine idle.

A *unit* is the time of N³M³/36 multiply-adds at the rate of NumPy's one-thread matrix product,
measured before and after each run. piRNA and BPPart are included if they are on PATH.
"""

from __future__ import annotations

import argparse
import random
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from timeit import timeit
from typing import NamedTuple

import numpy as np
import peers
from report import in_new_process, peak_bytes, processor, table
from threadpoolctl import threadpool_limits

import ripfold
from ripfold._engine.joint import passes
from ripfold._engine.joint import program as op
from ripfold._engine.simd import ROWS

ALIKE = ripfold.Model()  # β2 = α2 and β3 = α3
DISTINCT = ripfold.Model(kissing=(4.0, 0.4, 0.1), winding=0.1)
PARTS = ("speed", "peers", "memory")
KERNELS = ("row arcs", "column arcs", "hybrids", "gaps", "closing", "nesting", "rest")


class Run(NamedTuple):
    seconds: float
    units: float
    split: Counter[str]
    estimate: ripfold.Estimate


def strands(n: int, m: int) -> list[str]:
    """The same two for either order of the lengths."""
    made = {0: random.Random(1), 1: random.Random(2)}
    first = int(n < m)
    return ["".join(made[k].choices("ACGU", k=size)) for k, size in ((first, n), (1 - first, m))]


def product_rate(threads: int = 1) -> float:
    """Multiply-adds a second, of so many independent products at once."""
    matrix = np.random.default_rng(0).random((1000, 1000))

    def once(_: int) -> float:
        start = time.perf_counter()
        for _ in range(3):
            matrix @ matrix
        return 3e9 / (time.perf_counter() - start)

    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        return float(np.median([sum(pool.map(once, range(threads))) for _ in range(3)]))


def kernel_of(family: int, pattern: int) -> str:
    if family == op.NEST or pattern == op.ROW_ARCS_NESTED:
        return "nesting"
    if family < 0 or (pattern == op.HERE and family != op.PRODUCT):
        return "rest"
    return {
        op.ROW_ARCS_INSIDE: "row arcs",
        op.COLUMN_ARCS_INSIDE: "column arcs",
        op.HYBRIDS_INSIDE: "hybrids",
        op.BEFORE: "gaps",
        op.ARCS_BEFORE: "gaps",
        op.HERE: "gaps",
        op.ROW_ARCS_OUTSIDE: "closing",
        op.TO_COLUMN_ARCS: "closing",
    }.get(pattern, "rest")


@contextmanager
def sampled() -> Iterator[Counter[str]]:
    """How often each kernel is found running."""
    split, running, done = Counter[str](), [np.full(2, -1)], threading.Event()
    inside = passes.Joint.inside

    def watched(joint: passes.Joint, report: object) -> float:
        running[0] = joint.running
        return inside(joint, report)

    def sample() -> None:
        while not done.wait(0.003):
            split[kernel_of(*running[0].tolist())] += 1

    passes.Joint.inside = watched
    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield split
    finally:
        done.set()
        sampler.join()
        passes.Joint.inside = inside


def run(n: int, m: int, model: ripfold.Model) -> Run:
    """A run is repeated unless it is long, and the median counts."""
    options = {"model": model, "method": "exact", "threads": 1, "energy_only": True}
    rate, times = product_rate(), []
    with sampled() as split:
        while sum(times) < 20 and len(times) < 7:
            start = time.perf_counter()
            ripfold.predict(*strands(n, m), **options)
            times.append(time.perf_counter() - start)
    seconds, rate = float(np.median(times)), (rate + product_rate()) / 2
    estimate = ripfold.predict(*strands(n, m), dry_run=True, **options)
    return Run(seconds, seconds * rate * 36 / (n * m) ** 3, split, estimate)


def ratio(first: Callable[[], object], second: Callable[[], object], rounds: int) -> float:
    """The median ratio of their times. They take turns, since a machine's speed drifts."""
    return float(
        np.median([timeit(first, number=1) / timeit(second, number=1) for _ in range(rounds)])
    )


def memory(size: int) -> tuple[int, int]:
    """The peak with probabilities above the idle process, and its estimate, by default."""
    ripfold.predict(*strands(16, 16))
    idle, options = peak_bytes(), {"method": "exact", "threads": 1}
    ripfold.predict(*strands(size, size), **options)
    return peak_bytes() - idle, ripfold.predict(
        *strands(size, size), dry_run=True, **options
    ).memory


def growth(calls: int) -> list[int]:
    """The peak memory after a tenth of the calls, and after all."""
    rng, peaks = random.Random(3), []
    for call in range(1, calls + 1):
        ripfold.predict(*("".join(rng.choices("ACGU", k=rng.randint(8, 16))) for _ in range(2)))
        if call in (calls // 10, calls):
            peaks.append(peak_bytes())
    return peaks


def against(name: str, ours: float, limit: int) -> str:
    timer = {"piRNA": peers.time_pirna, "BPPart": peers.time_bppart}[name]
    try:
        seconds = timer(*strands(40, 40), limit)
    except peers.PeerTimeoutError:
        return f"over {limit / ours:,.0f}× faster (stopped after {limit} s)"
    return "not on PATH" if seconds is None else f"{seconds / ours:,.0f}× faster ({seconds:.0f} s)"


def speed(sizes: list[int]) -> None:
    runs = {size: run(size, size, ALIKE) for size in sorted({40, 80, *sizes})}
    table(
        "The partition function with β2 = α2 and β3 = α3, and its time by kernel.",
        ("Size", "Seconds", "Dry run", "Units", *KERNELS),
        [
            (
                f"{size}×{size}",
                f"{each.seconds:.3g}",
                f"{each.estimate.seconds:.2g}",
                f"{each.units:.0f}",
                *(f"{each.split[name] / max(each.split.total(), 1):.0%}" for name in KERNELS),
            )
            for size, each in runs.items()
        ],
    )
    alike, distinct = runs[80], run(80, 80, DISTINCT)
    total = partial(ripfold.predict, method="exact", threads=1, energy_only=True)
    square, sample = partial(total, *strands(80, 80)), partial(ripfold.sample, seed=1, threads=1)
    pairs = ratio(partial(square, energy_only=False), square, rounds=3)
    two = ratio(square, partial(square, threads=2), rounds=7)
    wide = ratio(partial(total, *strands(30, 200)), partial(total, *strands(200, 30)), rounds=1)
    samples = ratio(partial(sample, *strands(70, 70), 1000), partial(total, *strands(70, 70)), 3)
    scaling = product_rate(2) / product_rate()
    table(
        "One thread, unless it says otherwise.",
        ("Measure", "Result"),
        [
            ("80×80, β2 = α2 and β3 = α3, as by default", f"{alike.units:.0f} units"),
            ("80×80, β2 ≠ α2 and β3 ≠ α3", f"{distinct.units:.0f} units"),
            ("with all probabilities", f"{pairs:.1f}× the time"),
            ("30×200 against 200×30", f"{wide:.2f}× the time"),
            (
                "two threads at 80×80",
                f"{two:.2f}× faster (two matrix products: {scaling:.2f}×)",
            ),
            ("1,000 samples at 70×70", f"{samples - 1:.2f}× the inside pass"),
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--sizes", type=int, nargs="*", default=[20, 40, 60, 80, 100, 120])
    parser.add_argument("--peer-limit", type=int, default=1200, metavar="SECONDS")
    args = parser.parse_args()
    if unknown := set(parts := args.parts or PARTS) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    ripfold.predict(*strands(16, 16))
    ripfold.sample(*strands(16, 16), model=ripfold.Model(preset="paper"))
    print(f"{processor()}, tile of {ROWS} rows, {product_rate() / 1e9:.0f}e9 multiply-adds/s\n")
    if "speed" in parts:
        speed(args.sizes)
    if "peers" in parts:
        ours = run(40, 40, ALIKE).seconds
        rows = [(name, against(name, ours, args.peer_limit)) for name in ("piRNA", "BPPart")]
        table(f"40×40 with the default preset, in {ours:.2f} s.", ("Against", "Result"), rows)
    if "memory" in parts:
        peak, estimate = (size / 100**4 for size in in_new_process(memory, 100))
        early, late = (size >> 20 for size in in_new_process(growth, 2000))
        rows = [
            ("100×100, above the idle process", f"{peak:.1f}·N²M² bytes (dry run: {estimate:.1f})"),
            ("after 200 and 2,000 small calls", f"{early} MB and {late} MB"),
        ]
        table("With probabilities and the default preset.", ("Peak memory", "Result"), rows)


if __name__ == "__main__":
    main()
