"""Print the tables of docs/scan.md: a scan's cost, its screen's error, its ranking and its null.

    python benchmarks/scan.py --cache DIR [--decoys N] [cost] [error] [ranking] [null]

IntaRNA must be on PATH. Its energies are kept in the cache, and so are ripfold's with
--checkpoint. Times are never cached: they are CPU seconds of this run, so keep the machine idle.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import datasets
import numpy as np
import peers
from report import table

import ripfold

PARTS = ("cost", "error", "ranking", "null")
TOP = 100
LEVELS = (0.1, 0.01, 0.001)


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def main() -> None:
    args = arguments()
    cases = [case for case in datasets.ranking(args.data) if case.verified]
    if args.srna:
        cases = [case for case in cases if case.srna in args.srna]
    ecoli = [case for case in cases if case.organism == "ecoli"]
    if not ecoli:
        sys.exit("none of these sRNAs has a verified target in E. coli")
    parts = args.parts or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        # First, while this process is small: a child's peak memory starts from its parent's.
        if "cost" in parts:
            median = sorted(ecoli, key=lambda case: len(case.query))[len(ecoli) // 2]
            cost(median, args, Path(scratch))
        options = {
            "model": ripfold.Model(preset=args.preset),
            "checkpoint": args.checkpoint or Path(scratch, "checkpoint"),
        }
        if "error" in parts:
            screen_error(ecoli, args.timed, options["model"])
        if "ranking" in parts:
            ranking(cases, args, options)
        if "null" in parts:
            calibration(ecoli, args.shuffled, options)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    datasets.add_data_option(parser)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add("--cache", required=True, metavar="DIR", help="where IntaRNA's energies are kept")
    add("--checkpoint", metavar="FILE", help="keep ripfold's here; delete it if the code changes")
    add("--preset", help="the model (default: ripfold's default)")
    add("--srna", action="append", metavar="NAME", help="only this sRNA; may be repeated")
    add("--decoys", type=int, metavar="N", help="rank among N other genes (default: all)")
    add("--depth", type=int, default=400, metavar="N", help="also try --joint N (default: 400)")
    add("--genes", type=int, metavar="N", help="time ripfold on N genes (default: all)")
    add("--timed", type=int, default=100, metavar="N", help="time the peers on N (default: 100)")
    add("--shuffled", type=int, default=2000, metavar="N", help="for each sRNA (default: 2000)")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    return args


def cost(case: datasets.RankingCase, args: argparse.Namespace, scratch: Path) -> None:
    """The CPU time of whole commands, with start-up, shuffles, checkpoint and output."""
    tags = [*case.decoys(len(case.genes)), *case.verified][: args.genes]
    sample = {tag: case.genes[tag] for tag in tags[: args.timed]}

    def scan(count: int, *options: str) -> Usage:
        targets = scratch / "targets.fa"
        targets.write_text("".join(f">{tag}\n{case.genes[tag]}\n" for tag in tags[:count]))
        command = [sys.executable, "-m", "ripfold", "scan", case.query, str(targets), *options]
        command += ["--preset", args.preset] if args.preset else []
        return usage([*command, "--quiet", "-o", str(scratch / "hits.csv")])

    scan(1, "--shuffles", "0")  # so that compiling is not timed
    whole, tenth = scan(len(tags)), scan(len(tags) // 10, "--joint", str(TOP // 10))
    fast = scan(len(tags), "--joint", "0", "--shuffles", "0").seconds / len(tags)
    intarna = peers.intarna_energies(case.query, sample)[1] / len(sample) * len(tags)
    dimer = statistics.mean(peers.vienna_dimer_seconds(case.query, t) for t in sample.values())
    rows = [
        ("CPU time, against IntaRNA's default", whole.seconds, intarna, "s"),
        ("screen per pair, against ViennaRNA's dimer", 1000 * fast, 1000 * dimer, "ms"),
        (
            "CPU time, against a tenth of the targets and of `--joint`",
            whole.seconds,
            tenth.seconds,
            "s",
        ),
        ("peak memory, against a tenth of the targets", whole.megabytes, tenth.megabytes, "MB"),
    ]
    table(
        f"{case.srna} ({len(case.query)} nt) against {len(tags):,} genes of E. coli. "
        f"IntaRNA and ViennaRNA are timed on {len(sample):,} of them, and scaled.",
        ("Measure", "ripfold", "Compared with", "Ratio"),
        [(what, f"{a:,.1f} {u}", f"{b:,.1f} {u}", f"{a / b:.3f}×") for what, a, b, u in rows],
    )


def usage(command: Sequence[str]) -> Usage:
    process = subprocess.Popen(command)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"the scan ended with status {process.returncode}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 2**20)


def screen_error(cases: list[datasets.RankingCase], count: int, model: ripfold.Model) -> None:
    """Against the same ensemble of one hybrid, summed with far more care."""
    errors, careful = [], {"model": replace(model, interaction="one-hybrid"), "tolerance": 0.005}
    for case in cases:
        genes = {tag: case.genes[tag] for tag in case.decoys(count)}
        for row in ripfold.scan(case.query, genes, model=model, joint=0, shuffles=0).rows:
            true = ripfold.predict(case.query, genes[row.target], energy_only=True, **careful)
            errors.append(row.binding - true.binding)
    table(
        f"The screen's error on {len(errors)} pairs, in kcal/mol.",
        ("Median", "95th percentile", "99th percentile", "Largest"),
        [[f"{error:.2f}" for error in np.quantile(errors, [0.5, 0.95, 0.99, 1])]],
    )


def ranking(cases: list[datasets.RankingCase], args: argparse.Namespace, options: dict) -> None:
    """Every score ranks the same verified targets among the same decoys."""
    ranks: dict[str, list[float]] = defaultdict(list)
    for case in cases:
        print(f"ranking {case.organism} {case.srna}", file=sys.stderr)
        targets = case.sample(args.decoys or len(case.genes))
        found = peers.Cache(args.cache).screen(case.query, targets)
        scores = {"IntaRNA": {tag: (each.energy,) for tag, each in found.items()}}
        scores |= stage_scores(case, targets, sorted({TOP, args.depth}), options)
        for name, score in scores.items():
            ranks[name] += genome_ranks(case, score, case.verified).values()
    among = f"{args.decoys:,} decoys, with ranks scaled to the genome" if args.decoys else "all"
    table(
        f"{len(ranks['IntaRNA'])} verified targets of {len(cases)} sRNAs, among {among}.",
        ("Ranked by", "Top 20", f"Top {TOP}", "Against IntaRNA", "Top 400", "Geometric mean rank"),
        [
            (
                name,
                within(found, 20),
                within(found, TOP),
                f"{within(found, TOP) / base:.2f}×" if base else "",
                within(found, 400),
                f"{statistics.geometric_mean(found):.0f}",
            )
            for base in [within(ranks["IntaRNA"], TOP)]
            for name, found in ranks.items()
        ],
    )


def stage_scores(
    case: datasets.RankingCase, targets: dict[str, str], depths: list[int], options: dict
) -> dict[str, dict[str, tuple]]:
    """The screen's order, and the orders that a scan of the genome would give at each depth."""

    def energies(joint: int) -> dict[str, float]:
        rows = ripfold.scan(case.query, targets, joint=joint, shuffles=0, **options).rows
        return {row.target: math.inf if row.binding is None else row.binding for row in rows}

    screen = {tag: (energy,) for tag, energy in energies(0).items()}
    places = genome_ranks(case, screen, targets)
    joint = energies(within(places.values(), max(depths)))
    scores = {"the screen": screen}
    for depth in depths:
        scores[f"the joint ensemble of the best {depth}"] = {
            tag: (0, joint[tag]) if places[tag] <= depth else (1, *screen[tag]) for tag in targets
        }
    return scores


def genome_ranks(
    case: datasets.RankingCase, scores: dict[str, tuple], tags: Iterable[str]
) -> dict[str, float]:
    """The expected rank in the genome, where each decoy stands for as many genes as it was drawn
    from. A tie counts half."""
    verified = set(case.verified)
    weight = (len(case.genes) - len(verified)) / (len(scores) - len(verified))
    tied: dict[tuple, float] = defaultdict(float)
    for tag, score in scores.items():
        tied[score] += 1 if tag in verified else weight
    middle, ahead = {}, 0.0
    for score in sorted(tied):
        middle[score] = ahead + (tied[score] + 1) / 2
        ahead += tied[score]
    return {tag: middle[scores[tag]] for tag in tags}


def within(ranks: Iterable[float], top: int) -> int:
    return sum(rank <= top for rank in ranks)


def calibration(cases: list[datasets.RankingCase], count: int, options: dict) -> None:
    """P-values of fresh shuffles, from a law fitted to as many others as a genome gets."""
    from ripfold._scan.null import default_shuffles, shuffle

    rows, pooled = [], []
    for case in cases:
        print(f"null of {case.srna}", file=sys.stderr)
        rng = random.Random(case.srna)
        targets = [shuffle(gene, rng) for gene in rng.choices(list(case.genes.values()), k=count)]
        shuffles = default_shuffles(len(case.genes))
        found = ripfold.scan(case.query, targets, joint=0, shuffles=shuffles, **options).rows
        rows.append((case.srna, *shares(found)))
        pooled += found
    table(
        f"The share of {count:,} shuffled genes of E. coli with at most each p-value.",
        ("sRNA", *(f"p ≤ {level}" for level in LEVELS), "Rows with FDR ≤ 0.1"),
        [*rows, ("all", *shares(pooled))],
    )


def shares(rows: Sequence[ripfold.ScanRow]) -> list[object]:
    below = (statistics.mean(row.p_value <= level for row in rows) for level in LEVELS)
    return [*(f"{share:.4f}" for share in below), sum(row.fdr <= 0.1 for row in rows)]


if __name__ == "__main__":
    main()
