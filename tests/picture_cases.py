"""Small results to draw, each computed once, and large ones put together from them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scan_cases import OTHER_QUERY, PLANTED, QUERY, random_targets

import ripfold
from ripfold import Rna
from ripfold._input.locus import Locus
from ripfold._results import Approximation, Bases, PairProbabilities, Pairs

# Two hairpins that kiss with query 6-11 and target 6-11 under this model.
HAIRPINS = Rna("Tar", "GAGCCCUGGGAGGCUC"), Rna("Tar*", "GCUGUUCCCAGACAGC")
MODEL = ripfold.Model(kissing=(3.0, 0.0, 0.0), hybrid_init=8.4, hybrid_scale=1.0, association=-4.3)
# It would end a script, start another, load an image, and be typeset as a formula.
MARKUP = "</script><script>window.hit=1</script><img/src=x/onerror=window.hit=1>$\\frac$&amp;\"'"


@cache
def prediction(**options):
    return ripfold.predict(*HAIRPINS, model=MODEL, **options)


@cache
def unbound():
    return ripfold.predict("AAAAAAAACCCC", "CCCCAAAAAAAAAA")


@cache
def optimum():
    return ripfold.mfe(*HAIRPINS, model=MODEL)


@cache
def fold():
    return ripfold.fold(Rna("part", "GAGAGUUUCUCAACUCGAAUAACUAAAGCC"))


@cache
def melting():
    options = {"query_conc": "100uM", "target_conc": "200uM", "temperatures": "0:80:20"}
    return ripfold.equilibrium("ACGCAG", "CUGCGU", **options)


@cache
def scan():
    targets = random_targets(5) | {"planted": PLANTED, "blank": "NNNNNNNN"}
    queries = {"first": QUERY, "second": OTHER_QUERY}
    return ripfold.scan(queries, targets, model=MODEL, joint=2, shuffles=30, threads=1)


def genome_scan():
    locus = Locus("galK", "chromosome", 5000, "+", 1000, 12)
    return replace(scan(), rows=tuple(replace(row, locus=locus) for row in scan().rows))


def named(result, name):
    """The result with ``name`` for every id."""
    if isinstance(result, ripfold.Scan):
        return replace(
            result,
            queries=tuple(replace(each, id=name) for each in result.queries),
            rows=tuple(replace(row, query=name, target=name) for row in result.rows),
        )
    roles = ["rna"] if isinstance(result, ripfold.Fold) else ["query", "target"]
    return replace(result, **{role: replace(getattr(result, role), id=name) for role in roles})


def in_long_target(before, after):
    """The hairpins' prediction, marked as pruned, with unpaired bases around the target."""
    short = prediction()
    target = Rna("long", "A" * before + short.target.sequence + "A" * after)
    own, inter, length = short.pairs.target, short.pairs.inter, len(target)
    pairs = PairProbabilities(
        short.pairs.query,
        Pairs(own.first + before, own.second + before, own.probability, (length, length)),
        Pairs(inter.first, inter.second + before, inter.probability, (16, length)),
    )
    sites = tuple(
        replace(
            site,
            target=tuple(at + before for at in site.target),
            pairs=tuple((i, j + before) for i, j in site.pairs),
        )
        for site in short.sites
    )
    bases = {
        name: np.pad(values, (before, after), constant_values=name.startswith("unpaired"))
        for name, values in vars(short.target_bases).items()
    }
    return replace(
        short,
        target=target,
        pairs=pairs,
        sites=sites,
        target_bases=Bases(**bases),
        structure=short.structure.replace("&", "&" + "." * before) + "." * after,
        method="pruned",
        approximation=Approximation(tolerance=0.02, left_out=0.013),
        max_span=200,
    )
