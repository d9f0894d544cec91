"""What a scan returns."""

import os
from dataclasses import dataclass
from typing import Literal

from ripfold._energy.model import Model
from ripfold._errors import InputError
from ripfold._input.locus import Locus
from ripfold._input.text import quoted
from ripfold._results import Site
from ripfold._value import Drawable

Stage = Literal["screen", "joint"]


@dataclass(frozen=True)
class ScanRow:
    """One query against one target, named by their ids.

    Attributes:
        rank: The target's place among those of this query, from 1, by ``screen_binding``. With
            ``rank_by="joint"``, rows of the joint stage are in the order of their ``binding``.
        stage: What gave ``binding`` and ``sites``: the "screen", which allows one hybrid, or
            the "joint" ensemble.
        binding: Binding free energy in kcal/mol; None if the strands cannot pair.
        screen_binding: The same by the screen, which every row has been through.
        p_value: The chance that a shuffled target of this length reaches ``screen_binding``,
            from a fitted law; None if there is no fit.
        fdr: The false discovery rate among this query's targets with at most this p-value.
        sites: The main site, then further ones; empty if the strands cannot pair.
        site_bases: The query's and the target's bases in the main site, 5'→3'.
        method: Whether the stage summed all of its ensemble, or pruned it.
        left_out: For a pruned sum, the estimated share of Z_bound that is missing.
        max_span: The limit on the span of pairs, if one applied.
        query_record, target_record: Places in the inputs, from 1, which tell equal ids apart.
        locus: Where the target lies, if it was cut from a genome.
    """

    query: str
    target: str
    rank: int
    stage: Stage
    binding: float | None
    screen_binding: float | None
    p_value: float | None
    fdr: float | None
    sites: tuple[Site, ...]
    site_bases: tuple[str, str] | None
    method: Literal["exact", "pruned"]
    left_out: float | None
    max_span: int | None
    query_record: int
    target_record: int
    target_length: int
    locus: Locus | None = None


@dataclass(frozen=True)
class ScanQuery:
    """A query, with its place in the input, from 1."""

    id: str
    sequence: str
    record: int


@dataclass(frozen=True)
class Skipped:
    """A record that was left out, wholly or from the part of the work that ``reason`` names."""

    role: Literal["query", "target"]
    id: str
    record: int
    reason: str


@dataclass(frozen=True)
class Scan(Drawable):
    """Every query against every target. ``rows`` go query by query, each from rank 1 on.

    ``targets`` counts the usable targets, and ``shuffles`` the shuffled ones behind the p-values.
    For each query, the best ``joint`` targets went to the joint stage, and the best ``top`` have
    a row (all, if None). ``rank_by`` is the stage whose energy orders the rows that have both.
    """

    queries: tuple[ScanQuery, ...]
    targets: int
    shuffles: int
    joint: int
    top: int | None
    rank_by: Stage
    model: Model
    skipped: tuple[Skipped, ...]
    rows: tuple[ScanRow, ...]

    _shown = ("queries", "targets", "rows", "skipped")

    def of(self, query: str | int) -> tuple[ScanRow, ...]:
        """The rows of one query, named by its id or by its place in the input, from 1."""
        records = [each.record for each in self.queries if query in (each.id, each.record)]
        if not records:
            raise InputError(f"the scan has no query {quoted(query)}")
        if len(records) > 1:
            raise InputError(f"several queries are {quoted(query)}: give one of {records}")
        return tuple(row for row in self.rows if row.query_record == records[0])

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write a file, whole or not at all, as "csv", "jsonl", "intarna" or "json".

        By default a name that ends in ``.jsonl`` or ``.json`` says which, and any other is CSV.
        """
        from ripfold._output.hits import format_of, write_hits

        write_hits(self, self.rows, path, format_of(path, format))
