"""A result's tables as pandas DataFrames. Positions are 1-based and inclusive."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from ripfold._errors import RipfoldError
from ripfold._input.quantities import choice
from ripfold._input.rna import Rna
from ripfold._output import contacts, hits
from ripfold._results import Fold, MeltingCurve, Optimum, Pairs, Prediction, Samples, Site
from ripfold._scan.rows import Scan
from ripfold._value import Tabular

# Columns by name, as values and their type, so that an empty table is like any other.
Table = dict[str, tuple[Any, Any]]

_SPANS = dict.fromkeys(("query_start", "query_end", "target_start", "target_end"), int)
_SITE = {"site": int, **_SPANS, "probability": float, "energy": float, "pairs": int}
_TEXT = {"query", "target", "stage", "method", "gene", "contig", "strand"}
_TEXT |= {"site_bases", "site_structure", "further_sites"}
_REAL = {"binding", "screen_binding", "p_value", "fdr", "left_out"}
_REAL |= {"site_probability", "site_energy"}
_ALWAYS_WHOLE = {"rank", "query_record", "target_record", "target_length"}


def to_frame(result: Tabular, table: str | None = None) -> Any:
    """The table of that name, or the result's main one."""
    tables = _TABLES[type(result)]
    name = next(iter(tables)) if table is None else choice("table", table, tuple(tables))
    try:
        import pandas
    except ImportError:
        raise _NoPandasError("to_pandas needs pandas: pip install pandas") from None
    columns = tables[name](result).items()
    return pandas.DataFrame({name: pandas.Series(each[0], dtype=each[1]) for name, each in columns})


class _NoPandasError(RipfoldError, ImportError):
    pass


def _from_rows(types: Mapping[str, Any], rows: Iterable[Iterable[Any]]) -> Table:
    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    return dict(zip(types, zip(columns, types.values(), strict=True), strict=True))


def _site_row(number: int, site: Site) -> tuple[Any, ...]:
    return number, *site.query, *site.target, site.probability, site.energy, len(site.pairs)


def _sites(result: Prediction) -> Table:
    contacts.present(result.pairs)
    return _from_rows(_SITE, (_site_row(*each) for each in enumerate(result.sites, 1)))


def _hybrids(result: Prediction) -> Table:
    boxes = contacts.present(result.hybrids)
    rows = zip(*(boxes.query + 1).T, *(boxes.target + 1).T, boxes.probability, strict=True)
    return _from_rows(_SPANS | {"probability": float}, rows)


def _pair_table(groups: Mapping[str, tuple[Pairs, Rna, Rna]]) -> Table:
    types = {"kind": "string", "i": int, "j": int, "bases": "string", "probability": float}
    rows = (
        (kind, i + 1, j + 1, first.sequence[i] + second.sequence[j], probability)
        for kind, (pairs, first, second) in groups.items()
        for i, j, probability in zip(pairs.first, pairs.second, pairs.probability, strict=True)
    )
    return _from_rows(types, rows)


def _pairs(result: Prediction | Optimum) -> Table:
    pairs, query, target = contacts.all_pairs(result), result.query, result.target
    table = _pair_table(
        {
            "query": (pairs.query, query, query),
            "target": (pairs.target, target, target),
            "inter": (pairs.inter, query, target),
        }
    )
    if isinstance(result, Optimum):
        del table["probability"]
    return table


def _fold_pairs(result: Fold) -> Table:
    table = _pair_table({"strand": (result.pairs, result.rna, result.rna)})
    del table["kind"]
    return table


def _bases(result: Prediction) -> Table:
    types: dict[str, Any] = {"strand": "string", "position": int, "base": "string"}
    types |= dict.fromkeys(vars(contacts.present(result.query_bases)), float)
    rows = (
        (role, position, *values)
        for role in ("query", "target")
        for position, values in enumerate(
            zip(
                getattr(result, role).sequence,
                *astuple(getattr(result, f"{role}_bases")),
                strict=True,
            ),
            1,
        )
    )
    return _from_rows(types, rows)


def _fold_bases(result: Fold) -> Table:
    return {
        "position": (np.arange(len(result.rna)) + 1, int),
        "base": (list(result.rna.sequence), "string"),
        "unpaired": (result.unpaired, float),
    }


def _samples(result: Samples) -> Table:
    rows = ((each.structure, each.energy) for each in result.samples)
    return _from_rows({"structure": "string", "energy": float}, rows)


def _curve(result: MeltingCurve) -> Table:
    columns = {
        "temperature": result.temperatures,
        "bound_fraction": result.bound_fraction,
        "binding": result.binding,
        **vars(result.concentrations),
    }
    return {name: (values, float) for name, values in columns.items()}


def _scan_rows(scan: Scan) -> Table:
    names = hits.columns(genome=any(row.locus for row in scan.rows))
    # Whole numbers that may be missing get pandas' own type, so that they do not turn into floats.
    types = dict.fromkeys(names, "Int64")
    for group, kind in ((_TEXT, "string"), (_REAL, "float64"), (_ALWAYS_WHOLE, "int64")):
        types |= {name: kind for name in names if name in group}
    return _from_rows(types, (map(hits.cells(row).get, names) for row in scan.rows))


def _scan_sites(scan: Scan) -> Table:
    types = {"query": "string", "target": "string", "query_record": int, "target_record": int}
    rows = (
        (row.query, row.target, row.query_record, row.target_record, *_site_row(*each))
        for row in scan.rows
        for each in enumerate(row.sites, 1)
    )
    return _from_rows(types | _SITE, rows)


def _skipped(scan: Scan) -> Table:
    types = {"role": "string", "id": "string", "record": int, "reason": "string"}
    return _from_rows(types, map(astuple, scan.skipped))


# The first of each is the main one.
_TABLES: dict[type[Tabular], dict[str, Callable[[Any], Table]]] = {
    Prediction: {"sites": _sites, "pairs": _pairs, "bases": _bases, "hybrids": _hybrids},
    Optimum: {"pairs": _pairs},
    Samples: {"samples": _samples},
    Fold: {"pairs": _fold_pairs, "bases": _fold_bases},
    MeltingCurve: {"curve": _curve},
    Scan: {"rows": _scan_rows, "sites": _scan_sites, "skipped": _skipped},
}
