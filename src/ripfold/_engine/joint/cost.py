"""How long the joint passes take. The rates are those of a 2 GHz server core with AVX-512."""

from collections import Counter
from functools import cache

from ripfold._engine.joint import program as op
from ripfold._engine.joint.grammar import Variant, grammar
from ripfold._engine.joint.layout import Shape
from ripfold._engine.joint.triangles import matrix_size

# Multiply-adds a second: in products, in bundles, in sums of a row's matrices, and of arcs' ones.
_PRODUCTS, _BUNDLES, _ROW_SUMS, _ARC_SUMS = 29e9, 18e9, 5e9, 2.2e9
_TERM_SECONDS = 6e-8
_NESTING_SECONDS = 1.6e-9
_TABLE_SECONDS = 1.5e-9  # for each number of a cell's tables


@cache
def _counts(variant: Variant) -> tuple[Counter[tuple[int, int]], int]:
    """How many operations a cell has of each family and pattern, and how many tables."""
    rules = grammar(variant)
    operations = (rules.row if variant.enclosed else rules.exterior).operations
    counts = Counter(
        zip(operations["family"].tolist(), operations["pattern"].tolist(), strict=True)
    )
    return counts, int(operations["fresh"].sum())


def inside_seconds(variant: Variant, shape: Shape, slowness: float = 1.0) -> float:
    """On one thread, whose arithmetic takes ``slowness`` times as long."""
    (counts, table_count), rows, order = _counts(variant), shape.rows, shape.order
    size, starts = matrix_size(order), (rows + 1) / 2 if variant.enclosed else 1
    cells = rows * starts
    reaches = cells * rows / 3
    product = size * (order + 16) / 3 / _PRODUCTS * slowness + _TERM_SECONDS
    products = counts[op.PRODUCT, op.HERE] * cells
    products += counts[op.PRODUCT, op.ROW_ARCS_INSIDE] * shape.row_stems * starts * 2 / 3
    entries: float = counts[op.BUNDLES, op.COLUMN_ARCS_INSIDE] * shape.column_stems
    entries += counts[op.BUNDLES, op.HYBRIDS_INSIDE] * shape.hybrid_slots * 2 / (rows * (rows + 8))
    bundles = (reaches + 7 * cells) * (entries + order) * (order / 3 + 4) / _BUNDLES * slowness
    row_sums = (counts[op.SCALED, op.BEFORE] + counts[op.SCALED, op.ARCS_BEFORE] / 3) * reaches
    arc_sums = counts[op.SCALED, op.ROW_ARCS_OUTSIDE] * shape.row_arcs * rows / 3
    arc_sums += counts[op.SCALED, op.ROW_ARCS_NESTED] * shape.row_nestings
    tables = table_count * (size * _TABLE_SECONDS + 4 * _TERM_SECONDS)
    return (
        products * product
        + bundles
        + row_sums * (size / _ROW_SUMS + _TERM_SECONDS / 2)
        + arc_sums * (size / _ARC_SUMS + _TERM_SECONDS)
        + cells * (tables + shape.column_nestings * _NESTING_SECONDS)
    )


def useful_threads(variant: Variant, shape: Shape, threads: int) -> int:
    """Each thread stays a block behind another, and has its own copy of a row."""
    return max(min(threads, shape.rows // op.BLOCK if variant.enclosed else 1), 1)
