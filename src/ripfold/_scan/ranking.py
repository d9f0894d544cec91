"""From stored results to ranked rows."""

import json
import logging
import sqlite3
from collections.abc import Iterator

import numpy as np

from ripfold._input.locus import Locus
from ripfold._input.text import quoted
from ripfold._results import Floats
from ripfold._scan.checkpoint import Outcome
from ripfold._scan.null import false_discovery_rates, fit_null
from ripfold._scan.rows import ScanRow, Stage
from ripfold._scan.tasks import Query

_log = logging.getLogger("ripfold")

# The joint stage counts only for the chosen: a checkpoint may hold more from an earlier run.
# Its sums include the screen's structures and more, so the two are never compared.
_RANKED = """
    SELECT targets.record, id, locus, sequence, screen.binding,
        joint.details IS NOT NULL AS refined,
        CASE WHEN joint.details IS NULL THEN screen.binding ELSE joint.binding END AS score,
        coalesce(joint.details, screen.details)
    FROM targets CROSS JOIN sequences USING (key)
    CROSS JOIN results AS screen ON screen.target = key AND screen.series = :screen
    LEFT JOIN chosen ON chosen.query = :query AND chosen.record = targets.record
    LEFT JOIN results AS joint
        ON chosen.record IS NOT NULL AND joint.target = key AND joint.series = :joint
    ORDER BY {order}, targets.record
    LIMIT :top
"""
_ORDERS = {
    "joint": "refined DESC, score IS NULL, score",
    "screen": "screen.binding IS NULL, screen.binding",
}


def ranked_rows(
    database: sqlite3.Connection, query: Query, rank_by: Stage, top: int | None
) -> Iterator[ScanRow]:
    """A query's rows from rank 1 to ``top``. Ties go by the order of the input."""
    significance = _Significance(database, query)
    names = {"query": query.record, "screen": query.screen, "joint": query.joint, "top": top or -1}
    for rank, found in enumerate(
        database.execute(_RANKED.format(order=_ORDERS[rank_by]), names), 1
    ):
        record, name, locus, sequence, screen_binding, refined, *stored = found
        outcome = Outcome.stored(*stored)
        bases = None
        if outcome.sites:
            (i, j), (h, l) = outcome.sites[0].query, outcome.sites[0].target
            bases = query.strand.rna.sequence[i - 1 : j], sequence[h - 1 : l]
        p_value, fdr = significance.of(record)
        yield ScanRow(
            query=query.strand.rna.id,
            target=json.loads(name),
            rank=rank,
            stage="joint" if refined else "screen",
            screen_binding=screen_binding,
            p_value=p_value,
            fdr=fdr,
            site_bases=bases,
            query_record=query.record,
            target_record=record,
            target_length=len(sequence),
            locus=Locus(*json.loads(locus)) if locus else None,
            **outcome._asdict(),
        )


class _Significance:
    """The p-values and false discovery rates of one query, in a few numbers a target."""

    def __init__(self, database: sqlite3.Connection, query: Query) -> None:
        _, bindings, lengths = _screened(database, "decoys", query.screen)
        self._null = fit_null(bindings, lengths)
        if self._null is not None:
            self._records, bindings, lengths = _screened(database, "targets", query.screen)
            self._p_values = self._null.p_values(bindings, lengths)
            self._rates = false_discovery_rates(self._p_values)
        elif len(bindings):
            name = quoted(query.strand.rna.id)
            _log.warning("query %s has no p-values: the shuffled targets hardly differ", name)

    def of(self, record: int) -> tuple[float | None, float | None]:
        if self._null is None:
            return None, None
        place = np.searchsorted(self._records, record)
        return float(self._p_values[place]), float(self._rates[place])


def _screened(database: sqlite3.Connection, table: str, series: int) -> Floats:
    """The numbers, binding energies (NaN for none) and lengths of the members of a table."""
    found = database.execute(
        f"SELECT {table}.rowid, binding, length FROM {table} CROSS JOIN sequences USING (key) "
        "CROSS JOIN results ON target = key AND series = ? ORDER BY 1",
        (series,),
    )
    return np.fromiter(found, dtype=(np.float64, 3)).T
