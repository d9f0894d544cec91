"""Which pairs and sites a figure shows."""

from typing import NamedTuple

import numpy as np

from ripfold._output.contacts import Place, places
from ripfold._output.figures.sheet import Tag
from ripfold._results import Floats, Ints, Optimum, Pairs, Prediction

LEAST_PROBABILITY = 0.01

_MOST_NUMBERED = 9
_SHARE_OF_MAIN = 0.05


class Marks(NamedTuple):
    """1-based pairs: ``kind`` is "inter", or the role of the strand that they are within.

    The most probable come last, to lie on top.
    """

    kind: str
    first: Ints
    second: Ints
    probability: Floats

    @classmethod
    def of(cls, kind: str, pairs: Pairs, least: float = LEAST_PROBABILITY) -> "Marks":
        order = np.argsort(pairs.probability, kind="stable")
        order = order[pairs.probability[order] >= least]
        return cls(kind, pairs.first[order] + 1, pairs.second[order] + 1, pairs.probability[order])

    def where(self, kept: np.ndarray) -> "Marks":
        return Marks(self.kind, self.first[kept], self.second[kept], self.probability[kept])

    def tags(self, probabilities: bool = True) -> list[Tag]:
        return [
            {"pair": f"{self.kind} {i} {j}"} | ({"p": f"{p:.4g}"} if probabilities else {})
            for i, j, p in zip(self.first, self.second, self.probability, strict=True)
        ]


def numbered(result: Prediction | Optimum) -> list[Place]:
    """The sites or hybrids that get a number in a figure."""
    found = places(result)[:_MOST_NUMBERED]
    return [
        place
        for place in found
        if (place.probability or 0) >= _SHARE_OF_MAIN * (found[0].probability or 0)
    ]
