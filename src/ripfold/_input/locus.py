"""Where a target lies in a genome."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Locus:
    """A window around the start codon of ``gene``, read 5'→3' on ``strand`` of ``contig``.

    The first base of the start codon is at ``start_codon`` in the contig's coordinates, and has
    ``upstream`` bases of the window before it. ``gene`` is empty if the annotation names none.
    """

    gene: str
    contig: str
    contig_length: int
    strand: Literal["+", "-"]
    start_codon: int
    upstream: int

    def in_genome(self, start: int, end: int) -> tuple[int, int]:
        """The contig's coordinates of positions ``start`` to ``end`` of the window.

        They run along the plus strand, as in GFF3, so the first is the greater only where the
        range crosses the origin.
        """
        first, last = start - self.upstream - 1, end - self.upstream - 1
        if self.strand == "-":
            first, last = -last, -first
        return (
            (self.start_codon + first - 1) % self.contig_length + 1,
            (self.start_codon + last - 1) % self.contig_length + 1,
        )

    def from_start_codon(self, position: int) -> int:
        """A position of the window, counted with the A of AUG as +1 and the base before as −1."""
        offset = position - self.upstream
        return offset if offset > 0 else offset - 1
