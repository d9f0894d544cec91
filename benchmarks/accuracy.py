"""Print the tables of docs/accuracy.md: ripfold and each peer on PATH, on the same pairs.

    python benchmarks/accuracy.py --cache DIR [--plot FILE]

ripfold predicts each pair with the parameters that were fitted without its sRNA (folds.json, from
fit.py). Predictions are kept in the cache: use a new one after a change to any program.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, repeat
from pathlib import Path
from typing import NamedTuple

import datasets
import numpy as np
import peers
import scoring
from datasets import Case, Pairs
from matplotlib.figure import Figure
from report import kept, table

import ripfold
from ripfold._input.structure import parse_structure

FOLDS = json.loads(Path(__file__).with_name("folds.json").read_text())
BINS = (0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 1.001)


class Answer(NamedTuple):
    main: Pairs
    inter: Pairs
    query: Pairs
    target: Pairs


class Measure(NamedTuple):
    name: str
    cases: Sequence[Case]
    score: Callable[[Answer, Case], float]


def predict(case: Case, interaction: str, cache: Path) -> ripfold.Prediction:
    fold = FOLDS.get(case.family, {"model": {}, "gamma": None})
    model = ripfold.Model(**fold["model"], interaction=interaction)
    options = {"model": model, "gamma": fold["gamma"], "threads": 1, "min_probability": 0.1}
    key = case.query, case.target, model.to_dict(), fold["gamma"]
    return kept(cache / "ripfold", key, lambda: ripfold.predict(case.query, case.target, **options))


def our_answer(result: ripfold.Prediction) -> Answer:
    structure = parse_structure(result.structure, len(result.query), len(result.target))
    query, target, inter = (tuple((i + 1, j + 1) for i, j in pairs) for pairs in structure)
    return Answer(result.sites[0].pairs, inter, query, target)


def peer_answers(peer: str, cases: Sequence[Case], args: argparse.Namespace) -> dict[Case, Answer]:
    """Only those that it gives within the time limit."""
    cache, answers = peers.Cache(args.cache), {}
    runs = peers.predictors()[peer] is not None and args.peer_limit > 0
    for case in cases:
        if runs or cache.has(peer, case.query, case.target):
            found = cache.predict(peer, case.query, case.target, args.peer_limit)
            if found is not None:
                main = scoring.main_site(found.inter)
                answers[case] = Answer(main, found.inter, found.query_pairs, found.target_pairs)
    return answers


def compare(measure: Measure, answers: dict[str, dict[Case, Answer]]) -> None:
    rows = []
    for name, given in answers.items():
        cases = [case for case in measure.cases if case in given]
        if not cases:
            rows.append((name, 0, "", ""))
            continue
        families = [case.family for case in cases]
        own, ours = ([measure.score(a[c], c) for c in cases] for a in (given, answers["ripfold"]))
        mean, lead = (
            scoring.bootstrap(own, families),
            scoring.paired_difference(ours, own, families),
        )
        shown = "" if name == "ripfold" else "{:+.3f} ({:+.2f} to {:+.2f})".format(*lead)
        rows.append((name, len(cases), "{:.3f} ({:.2f} to {:.2f})".format(*mean), shown))
    table(f"{measure.name}.", ("Program", "Pairs", "Mean", "ripfold's lead on these pairs"), rows)


def is_real(site: ripfold.Site, known: Pairs) -> bool:
    """At least a third of its pairs are verified ones."""
    return 3 * len(set(site.pairs) & set(known)) >= len(site.pairs)


def calibration(results: dict[Case, ripfold.Prediction], path: Path | None) -> None:
    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    axes, rows = figure.subplots(), []
    axes.plot((0, 1), (0, 1), color="0.7", linestyle=":")
    for label, part, colour in (
        ("main site", slice(1), "#0072B2"),
        ("further sites", slice(1, None), "#D55E00"),
    ):
        sites = [
            (s.probability, is_real(s, case.inter))
            for case, r in results.items()
            for s in r.sites[part]
        ]
        probability, real = np.array(sites).T
        points = []
        for low, high in pairwise(BINS):
            if count := (inside := (low <= probability) & (probability < high)).sum():
                points.append((probability[inside].mean(), real[inside].mean(), count))
                rows.append((label, f"{low:g} to {min(high, 1):g}", count, f"{points[-1][1]:.2f}"))
        x, y, counts = np.array(points).T
        # Wilson's interval of one standard error, which stays between 0 and 1.
        centre = (y * counts + 0.5) / (counts + 1)
        half = np.sqrt(counts * y * (1 - y) + 0.25) / (counts + 1)
        error = np.abs([centre - half - y, centre + half - y])
        axes.errorbar(
            x, y, error, marker="o" if part.stop else "s", color=colour, label=label, capsize=2
        )
    axes.set(xlabel="predicted probability", ylabel="share that are verified", ylim=(-0.03, 1.03))
    axes.legend(frameon=False)
    table("Sites by their probability.", ("Kind", "Probability", "Sites", "Share verified"), rows)
    if path:
        figure.savefig(path, dpi=110, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    datasets.add_data_option(parser)
    parser.add_argument("--cache", type=Path, required=True, metavar="DIR")
    parser.add_argument("--peer-limit", type=int, default=60, metavar="S", help="0: only the cache")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the calibration here")
    args = parser.parse_args()
    sites, whole = datasets.srna_sites(args.data), datasets.joint_structures(args.data)
    regions = datasets.regions(args.data)
    cases = [*sites, *whole, *regions]
    with ProcessPoolExecutor() as pool:
        joint, single = (
            dict(
                zip(cases, pool.map(predict, cases, repeat(kind), repeat(args.cache)), strict=True)
            )
            for kind in ("joint", "one-hybrid")
        )
    answers = {
        name: {case: our_answer(result) for case, result in results.items()}
        for name, results in (("ripfold", joint), ("ripfold, one hybrid", single))
    }
    answers |= {peer: peer_answers(peer, cases, args) for peer in peers.predictors()}
    for measure in (
        Measure("F1 of the main site's pairs", sites, lambda a, c: scoring.site_f1(a.main, c)),
        Measure("F1 of all intermolecular pairs", whole, lambda a, c: scoring.f1(a.inter, c.inter)),
        Measure("F1 of all pairs", whole, lambda a, c: scoring.structure_f1(*a[1:], c)),
        Measure(
            "Matthews correlation of the region",
            regions,
            lambda a, c: scoring.region_mcc(a.main, c),
        ),
    ):
        compare(measure, answers)
    (oxys,) = (case for case in whole if case.name == "OxyS-fhlA")
    rows = []
    for known in scoring.split_sites(oxys.inter):
        found = sum(site.probability for site in joint[oxys].sites if is_real(site, known))
        shown = len(set(known) & set(answers["ripfold"][oxys].inter))
        rows.append((f"{known[0][0]}-{known[-1][0]}", f"{found:.2f}", f"{shown} of {len(known)}"))
    table("The sites of OxyS with fhlA.", ("OxyS", "Probability", "Pairs in the structure"), rows)
    calibration({case: joint[case] for case in (*sites, *whole)}, args.plot)
    rt = ripfold.Model()._terms.rt
    rows = [
        (
            case.name,
            f"{rt * np.log(case.kd_molar):.1f}",
            f"{ripfold.predict(case.query, case.target).binding:.1f}",
        )
        for case in datasets.kissing(args.data)
    ]
    table("Kissing hairpins, in kcal/mol.", ("Hairpins", "From Kd", "Default preset"), rows)


if __name__ == "__main__":
    main()
