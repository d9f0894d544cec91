"""The reports of ``mfe``, ``eval``, ``fold`` and ``count``."""

from collections.abc import Iterator

from ripfold._input.tree import Tree
from ripfold._output.contacts import places
from ripfold._output.text import drawings, layout
from ripfold._output.text.layout import energy, span, table
from ripfold._results import Count, Evaluation, Fold, Optimum

# A tree is as deep as its strands are long, so only the first levels can be indented.
_MAX_INDENT = 24


def optimum(result: Optimum) -> Iterator[str]:
    if result.structure is None:
        yield layout.NO_BINDING
    else:
        query, target = result.query, result.target
        rough = layout.caveat(result)
        yield f"Lowest energy of a bound structure {energy(result.energy)} kcal/mol{rough}"
        yield from drawings.joint_structure(query, target, result.structure)
        for each in places(result):
            yield ""
            yield f"Hybrid {each.number}: query {span(each.query)}, target {span(each.target)}"
            yield from drawings.duplex(query, target, each.pairs)
    yield ""
    yield from layout.provenance(result)


def evaluation(result: Evaluation) -> Iterator[str]:
    yield f"Energy {energy(result.energy)} kcal/mol"
    yield from drawings.joint_structure(result.query, result.target, result.structure)
    yield ""
    rows = [(t.kind, span(t.query), span(t.target), energy(t.energy)) for t in result.terms]
    total = ("total", "", "", energy(result.energy))
    yield from table([("term", "query", "target", "kcal/mol"), *rows, total], "<<<>")
    if result.tree is not None:
        yield ""
        yield "Decomposition tree"
        yield from _tree(result.tree)
    yield ""
    yield from layout.strand("Query", result.query)
    yield from layout.strand("Target", result.target)
    yield from layout.model_used(result.model)


def _tree(tree: Tree) -> Iterator[str]:
    rows = [("depth", "query", "target", "piece")]
    for node in tree.nodes:
        piece = " " * min(node.depth, _MAX_INDENT) + f"{node.kind} {node.symbol}"
        rows.append((str(node.depth), span(node.query), span(node.target), piece))
    return table(rows, "><<<")


def fold(result: Fold) -> Iterator[str]:
    yield f"Ensemble free energy {energy(result.free_energy)} kcal/mol"
    yield ""
    yield f"Structure of lowest energy, {energy(result.energy)} kcal/mol"
    yield from drawings.strand_structure(result.rna, result.structure)
    yield ""
    yield from layout.strand("Strand", result.rna)
    yield from layout.model_used(result.model)
    yield from layout.span_limit(result.max_span)


def count(result: Count) -> Iterator[str]:
    """The number alone, for use in a shell."""
    yield str(result.count)
