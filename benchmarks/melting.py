"""Melting temperatures of short duplexes: ripfold's against measured ones.

    python benchmarks/melting.py [--data DIR]

Turner's parameters were fitted to most of these duplexes, so this checks the arithmetic of
`equilibrium`, not its accuracy on new sequences. The exit status is 1 if the Watson-Crick duplexes
miss their goal.
"""

import argparse
import json
import statistics
import sys
from collections import defaultdict

from datasets import add_data_option

import ripfold

GOAL = 2.5  # °C, the mean absolute error on Watson-Crick duplexes


def error(row: dict) -> float | None:
    """Predicted less measured Tm in °C; None if the curve has no Tm."""
    each = row["total_strand_molar"] / 2
    curve = ripfold.equilibrium(
        row["query"],
        row["target"],
        query_conc=each,
        target_conc=each,
        temperatures="-20:120:20",
        method="exact",
        threads=1,
    )
    return None if curve.tm is None else curve.tm - row["tm_celsius"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_data_option(parser)
    lines = (parser.parse_args().data / "melting.jsonl").read_text().splitlines()
    errors = defaultdict(list)
    for row in map(json.loads, lines):
        errors[row["motif"]].append(error(row))
    errors["all"] = [each for group in errors.values() for each in group]

    print("| Motif | Duplexes | With no Tm | Mean absolute error (°C) | Mean error (°C) |")
    print("|---|---|---|---|---|")
    absolute = {}
    for motif, group in errors.items():
        known = [each for each in group if each is not None]
        absolute[motif] = statistics.fmean(map(abs, known))
        print(
            f"| {motif} | {len(group)} | {len(group) - len(known)} "
            f"| {absolute[motif]:.2f} | {statistics.fmean(known):+.2f} |"
        )
    return int(absolute["watson_crick"] > GOAL or None in errors["watson_crick"])


if __name__ == "__main__":
    sys.exit(main())
