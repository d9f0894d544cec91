"""Ways to compare the results of the ensemble computations."""

import numpy as np
import pytest

import ripfold

KINDS = ("query", "target", "inter")


def complement(sequence):
    return sequence[::-1].translate(str.maketrans("ACGU", "UGCA"))


def full_duplex(length):
    return "[" * length + "&" + "]" * length


def listed_pairs(result):
    """{(kind, i, j): probability} of a Prediction, 0-based."""
    return {
        (kind, i, j): p
        for kind in KINDS
        for pairs in [getattr(result.pairs, kind)]
        for i, j, p in zip(
            pairs.first.tolist(), pairs.second.tolist(), pairs.probability.tolist(), strict=True
        )
    }


def listed_boxes(boxes):
    """{(query range, target range): probability}, 0-based."""
    rows = zip(boxes.query.tolist(), boxes.target.tolist(), boxes.probability.tolist(), strict=True)
    found = {(tuple(query), tuple(target)): p for query, target, p in rows}
    assert len(found) == len(boxes)
    assert np.all(np.diff(boxes.probability) <= 0)
    return found


def largest_difference(first, second):
    """Between two tables of probabilities, in which what is missing counts as 0."""
    differences = [abs(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second}]
    return np.max(differences, initial=0)


def assert_eval_agrees(query, target, drawn, **options):
    """Each Sample or Optimum is in the ensemble, and has the energy that it states."""
    for structure, energy in {(each.structure, each.energy) for each in drawn}:
        scored = ripfold.eval(query, target, structure, **options)
        assert scored.energy == pytest.approx(energy, abs=1e-6), structure
