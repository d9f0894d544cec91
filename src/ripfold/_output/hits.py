"""A scan's rows as CSV, as JSON lines, and in IntaRNA's format."""

import csv
import json
import os
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from ripfold._input.quantities import choice
from ripfold._output.files import Destination, atomic_write
from ripfold._output.json import SCHEMA, encode
from ripfold._output.terminal import safe
from ripfold._results import Site
from ripfold._scan.rows import Scan, ScanRow

_COLUMNS = (
    *("query", "target", "rank", "binding", "stage", "screen_binding", "p_value", "fdr"),
    *("query_start", "query_end", "target_start", "target_end", "site_probability", "site_energy"),
    *("site_bases", "site_structure", "further_sites"),
    *("method", "left_out", "max_span", "query_record", "target_record", "target_length"),
)
_GENOME_COLUMNS = (
    *("gene", "contig", "strand", "start_codon"),
    *("genome_start", "genome_end", "relative_start", "relative_end"),
)
_USERS_TEXT = ("query", "target", "gene", "contig")
_ENERGIES = ("binding", "screen_binding", "site_energy")


def columns(genome: bool) -> tuple[str, ...]:
    """The names of the flat table's columns; targets cut from a ``genome`` have more."""
    return _COLUMNS + _GENOME_COLUMNS if genome else _COLUMNS


def cells(row: ScanRow) -> dict[str, Any]:
    """A row of the flat table, with exact ids, and None where there is no value."""
    values = {name: getattr(row, name, None) for name in columns(row.locus is not None)}
    if locus := row.locus:
        values |= {name: getattr(locus, name) for name in _GENOME_COLUMNS[:4]}
    if row.sites and row.site_bases:
        main, *further = row.sites
        values["query_start"], values["query_end"] = main.query
        values["target_start"], values["target_end"] = main.target
        values["site_probability"], values["site_energy"] = main.probability, main.energy
        values["site_bases"] = "&".join(row.site_bases)
        values["site_structure"] = f"{_brackets(main, 0, '(')}&{_brackets(main, 1, ')')}"
        values["further_sites"] = " ".join(map(_brief, further)) or None
        if locus:
            values["genome_start"], values["genome_end"] = locus.in_genome(*main.target)
            relative = map(locus.from_start_codon, main.target)
            values["relative_start"], values["relative_end"] = relative
    return values


def format_of(path: Destination, given: str | None) -> str:
    """The format that is asked for, or else the one that the file's name implies."""
    if given is None:
        suffix = Path(os.fspath(path)).suffix.lower()
        return suffix[1:] if suffix in (".json", ".jsonl") else "csv"
    return choice("--format", given, ("csv", "jsonl", "intarna", "json"))


def write_hits(scan: Scan, rows: Iterable[ScanRow], path: Destination, format: str) -> None:
    """Write ``rows`` in place of the scan's own; one at a time, except as "json"."""
    with atomic_write(path) as file:
        if format == "json":
            file.write(replace(scan, rows=tuple(rows)).to_json() + "\n")
        else:
            {"csv": _csv, "jsonl": _jsonl, "intarna": _intarna}[format](rows, file)


def _csv(rows: Iterable[ScanRow], file: IO[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    count = 0
    for count, row in enumerate(rows, 1):
        values = cells(row)
        if count == 1:
            writer.writerow(values)
        writer.writerow(_cell(*each) for each in values.items())
    if not count:
        writer.writerow(_COLUMNS)


def _cell(name: str, value: Any) -> Any:
    if name in _USERS_TEXT:
        return _inert(value)
    if isinstance(value, float):
        return f"{value:.6f}" if name in _ENERGIES else f"{value:.4g}"
    return value


def _jsonl(rows: Iterable[ScanRow], file: IO[str]) -> None:
    for row in rows:
        file.write(json.dumps({"schema": SCHEMA} | encode(row), allow_nan=False) + "\n")


def _intarna(rows: Iterable[ScanRow], file: IO[str]) -> None:
    """IntaRNA's strand 1 is the target. It quotes nothing, and has no row where nothing pairs."""
    file.write("id1;start1;end1;id2;start2;end2;subseqDP;hybridDP;E\n")
    for row in rows:
        if row.sites and row.site_bases and row.binding is not None:
            site = row.sites[0]
            target, query = (_unquoted(each) for each in (row.target, row.query))
            bases = "&".join(reversed(row.site_bases))
            hybrid = f"{_brackets(site, 1, '(')}&{_brackets(site, 0, ')')}"
            energy = f"{round(row.binding, 2) + 0.0:g}"
            fields = (target, *site.target, query, *site.query, bases, hybrid, energy)
            file.write(";".join(map(str, fields)) + "\n")


def _unquoted(text: str) -> str:
    # After a leading quote, a spreadsheet would see a quoted cell, which may hold a formula.
    text = _inert(text.replace(";", "_"))
    return f"'{text}" if text.startswith('"') else text


def _inert(text: str) -> str:
    """Text that neither a spreadsheet nor a terminal will act on."""
    text = safe(text)
    first = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if first in ("=", "+", "-", "@") else text


def _brackets(site: Site, strand: int, bracket: str) -> str:
    start, end = (site.query, site.target)[strand]
    paired = {pair[strand] for pair in site.pairs}
    return "".join(bracket if k in paired else "." for k in range(start, end + 1))


def _brief(site: Site) -> str:
    return "{}-{}&{}-{}:{:.3g}".format(*site.query, *site.target, site.probability)
