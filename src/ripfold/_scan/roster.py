"""The targets of the present run, in temporary tables beside the checkpoint's results.

They are read once, so that a pipe will do, and stay on disk, so that their number costs no memory.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple

from ripfold._input.locus import Locus
from ripfold._input.rna import Rna
from ripfold._scan.checkpoint import Checkpoint, digest
from ripfold._scan.null import decoy
from ripfold._scan.region import Ranges, size

_TABLES = """
    CREATE TEMP TABLE sequences (key INTEGER PRIMARY KEY, length INTEGER, sequence TEXT);
    CREATE TEMP TABLE targets (record INTEGER PRIMARY KEY, key INTEGER, id TEXT, locus TEXT);
    CREATE TEMP TABLE decoys (number INTEGER PRIMARY KEY, key INTEGER);
    CREATE TEMP TABLE chosen (query INTEGER, record INTEGER, PRIMARY KEY (query, record));
"""


class Roster:
    """Targets and their shuffles. Equal sequences share a key, and are computed once.

    A sequence's ``length`` is the number of its bases that may bind, which the null goes by.
    """

    def __init__(self, checkpoint: Checkpoint, region: Ranges | None) -> None:
        self._region = region
        self.checkpoint = checkpoint
        self.targets = 0
        self.shuffles = 0
        self._execute = checkpoint.database.execute
        self._content = hashlib.blake2b()
        checkpoint.database.executescript(_TABLES)

    def add(self, record: int, rna: Rna, locus: Locus | None) -> None:
        """Enter a target under its place in the input."""
        # JSON carries any id, even one that is not valid Unicode.
        texts = json.dumps(rna.id), locus and json.dumps(astuple(locus))
        key = self._key(rna.sequence)
        self._execute("INSERT INTO targets VALUES (?, ?, ?, ?)", (record, key, *texts))
        self._content.update(f"{rna.sequence}\n".encode())
        self.targets += 1

    def add_shuffles(self, count: int) -> None:
        """Shuffle targets taken evenly from the shortest to the longest, whatever their order."""
        ordered = self._execute(
            "SELECT key FROM targets JOIN sequences USING (key) ORDER BY length, sequence"
        )
        for place, (key,) in enumerate(ordered):
            while self.shuffles < count and (
                (2 * self.shuffles + 1) * self.targets // (2 * count) == place
            ):
                whole = self._region is not None
                shuffled = self._key(decoy(self._sequence(key), self.shuffles, whole))
                self._execute("INSERT INTO decoys VALUES (?, ?)", (self.shuffles, shuffled))
                self.shuffles += 1

    def fingerprint(self) -> str:
        """A digest of the targets' sequences."""
        return self._content.hexdigest()

    def sequences(self) -> Iterator[tuple[int, str]]:
        """The key and bases of each distinct target and shuffle."""
        return self._execute("SELECT key, sequence FROM sequences ORDER BY key")

    def lengths(self) -> dict[int, int]:
        """How many targets there are of each length."""
        return dict(
            self._execute(
                "SELECT length(sequence), count(*) "
                "FROM targets JOIN sequences USING (key) GROUP BY 1"
            )
        )

    def count_results(self) -> Counter[int]:
        """For each series, how many of the targets have a result."""
        found = self._execute(
            "SELECT series, count(*) FROM targets CROSS JOIN results ON target = key GROUP BY 1"
        )
        return Counter(dict(found))

    def records(self, key: int) -> list[tuple[int, str]]:
        """The place and id of each target with this sequence."""
        self._execute("CREATE INDEX IF NOT EXISTS temp.by_key ON targets (key)")
        found = self._execute("SELECT record, id FROM targets WHERE key = ?", (key,))
        return [(record, json.loads(name)) for record, name in found]

    def choose(self, query: int, series: int, count: int) -> None:
        """Mark the targets that the screen ranks best for a query, for the joint stage."""
        self._execute(
            "INSERT INTO chosen SELECT ?, record FROM targets "
            "CROSS JOIN results ON target = key AND series = ? "
            "ORDER BY binding IS NULL, binding, record LIMIT ?",
            (query, series, count),
        )

    def chosen(self, query: int, series: int) -> Iterator[tuple[int, str]]:
        """The key and bases of each target chosen for a query that has no result in a series."""
        return self._execute(
            "SELECT key, sequence FROM sequences WHERE key IN "
            "(SELECT key FROM chosen JOIN targets USING (record) WHERE query = ?) "
            "AND NOT EXISTS (SELECT 1 FROM results WHERE target = key AND series = ?)",
            (query, series),
        )

    def _key(self, sequence: str) -> int:
        key = self.checkpoint.key(digest(sequence))
        length = size(self._region, len(sequence))
        self._execute("INSERT OR IGNORE INTO sequences VALUES (?, ?, ?)", (key, length, sequence))
        return key

    def _sequence(self, key: int) -> str:
        return self._execute("SELECT sequence FROM sequences WHERE key = ?", (key,)).fetchone()[0]
