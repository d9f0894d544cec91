"""One strand, and what is known of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Rna:
    """A named strand. ``sequence`` runs 5'→3' over A, C, G, U and N."""

    id: str
    sequence: str

    def __len__(self) -> int:
        return len(self.sequence)


class Evidence(NamedTuple):
    """What each base of a strand may do, 0-based and 5'→3'.

    A forced pair has ``partner`` set at both of its bases, and neither may be unpaired or bind.
    """

    may_be_unpaired: NDArray[np.bool_]  # with no partner at all
    may_open: NDArray[np.bool_]  # pair with a later base of its strand
    may_close: NDArray[np.bool_]  # pair with an earlier base of its strand
    may_bind: NDArray[np.bool_]  # pair with the other strand
    partner: NDArray[np.int64]  # its only possible partner within the strand, or -1
    stacking: NDArray[np.float64]  # kcal/mol for each stack within the strand that it is part of

    @classmethod
    def none(cls, length: int) -> "Evidence":
        """Evidence that rules nothing out."""
        unpaired, opens, closes, binds = np.ones((4, length), dtype=np.bool_)
        partner = np.full(length, -1, dtype=np.int64)
        return cls(unpaired, opens, closes, binds, partner, np.zeros(length))


class Strand(NamedTuple):
    """An RNA with the evidence on it, in the complex and on its own."""

    rna: Rna
    bound: Evidence
    free: Evidence

    @classmethod
    def plain(cls, rna: Rna) -> "Strand":
        """A strand of which nothing is known."""
        evidence = Evidence.none(len(rna))
        return cls(rna, evidence, evidence)
