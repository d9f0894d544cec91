"""Taking in the records of a scan, and naming those that are left out."""

import logging
from collections.abc import Iterable
from typing import Literal

from ripfold._errors import InputError, TooLargeError
from ripfold._input.genome import Entry
from ripfold._input.rna import Strand
from ripfold._input.sequences import BadRecord
from ripfold._input.text import quoted
from ripfold._scan.checkpoint import Checkpoint, digest
from ripfold._scan.plan import cost_of, refusal
from ripfold._scan.region import size
from ripfold._scan.roster import Roster
from ripfold._scan.rows import Skipped
from ripfold._scan.tasks import Query, Settings
from ripfold._version import __version__

_log = logging.getLogger("ripfold")


class Intake:
    """The usable ``queries``, the ``roster`` of usable targets, and what was ``skipped``."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        settings: Settings,
        queries: Iterable[Strand | BadRecord],
        targets: Iterable[Entry],
    ) -> None:
        self.skipped: list[Skipped] = []
        self.roster = Roster(checkpoint, settings.target_region)
        self.queries: list[Query] = []
        self.series: list[bytes] = []
        self._settings = settings
        strands = self._read_queries(queries)
        self._read_targets(targets)
        self._admit(strands)

    def skip(self, role: Literal["query", "target"], id_: str, record: int, reason: str) -> None:
        """Name a record that is left out, now in a notice and later in the result."""
        self.skipped.append(Skipped(role, id_, record, reason))
        _log.warning("skipped %s %s (record %d): %s", role, quoted(id_, 400), record, reason)

    def _read_queries(self, queries: Iterable[Strand | BadRecord]) -> dict[int, Strand]:
        strands = {}
        for record, query in enumerate(queries, 1):
            if isinstance(query, BadRecord):
                self.skip("query", query.id, record, query.reason)
            else:
                strands[record] = query
        if not strands:
            raise InputError(self._none_usable("query"))
        return strands

    def _read_targets(self, targets: Iterable[Entry]) -> None:
        for record, entry in enumerate(targets, 1):
            if isinstance(entry, BadRecord):
                self.skip("target", entry.id, record, entry.reason)
            elif not size(self._settings.target_region, len(entry[0])):
                reason = f"it has {len(entry[0])} bases, and ends before --target-region"
                self.skip("target", entry[0].id, record, reason)
            else:
                self.roster.add(record, *entry)
        if not self.roster.targets:
            message = self._none_usable("target")
            genome = "; a FASTA genome needs --annotation FILE.gff3" * ("the limit" in message)
            raise InputError(message + genome)

    def _admit(self, strands: dict[int, Strand]) -> None:
        shortest = min(self.roster.lengths())
        cost = cost_of(self._settings)
        for record, strand in strands.items():
            if reason := refusal(cost("screen", len(strand.rna), shortest)):
                self.skip(
                    "query", strand.rna.id, record, f"with even the shortest target, {reason}"
                )
            else:
                series = _series(strand, self._settings)
                self.series += series
                self.queries.append(Query(record, strand, *map(self.roster.checkpoint.key, series)))
        if not self.queries:
            raise TooLargeError(self._none_usable("query"))

    def _none_usable(self, role: str) -> str:
        last = next((each for each in reversed(self.skipped) if each.role == role), None)
        if last is None:
            return f"there is no {role}"
        return f"no {role} can be used; {quoted(last.id)}: {last.reason}"


def _series(strand: Strand, settings: Settings) -> tuple[bytes, bytes]:
    """Digests of all that decides a query's results in each stage, but for the target."""
    model = settings.model.to_dict()
    # Only the numbers count, not where they came from.
    del model["preset"], model["from_preset"]
    if not model["winding"]:
        del model["winding"]  # a term of 0 leaves the model, and its checkpoints, as without it
    evidence = [array.tolist() for state in (strand.bound, strand.free) for array in state]
    limits = settings.max_span, settings.target_region
    shared = __version__, strand.rna.sequence, evidence, model, limits
    return digest("screen", shared), digest("joint", shared, settings.method, settings.tolerance)
