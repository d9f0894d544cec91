"""The reports of ``predict`` and ``sample``, and of a dry run."""

from collections.abc import Iterator
from dataclasses import asdict

from ripfold._output.text import drawings, layout
from ripfold._output.text.layout import energy, probability, span, table
from ripfold._results import Estimate, Prediction, Samples
from ripfold._units import format_duration, format_size

_SITES_DRAWN = 5
_TIGHTS_LISTED = 5
_ENSEMBLES = {"bound": "given that the strands are bound", "all": "over all structures"}
_PROBABILITIES = {
    "bound": "probabilities assume that the strands are bound",
    "all": "probabilities are over all structures, bound or not",
}
_TIGHTS = {
    "query": "closed by a query pair",
    "target": "closed by a target pair",
    "both": "closed by both",
    "bond": "single bond",
}


def prediction(result: Prediction) -> Iterator[str]:
    yield layout.headline(result, result.binding)
    yield from layout.warning(result)
    for section in (_sites, _mutants, _regions, _tights, _structure, _free_energies):
        if lines := list(section(result)):
            yield ""
            yield from lines
    yield ""
    yield from layout.provenance(result)
    if result.pairs is not None and result.binding is not None:
        yield from layout.labelled("Note", _PROBABILITIES[result.ensemble])
    if result.sites:
        yield from layout.labelled("Note", _hybrid_energies(result))


def _hybrid_energies(result: Prediction) -> str:
    """Why a likely site can have an energy above 0, and a duplex one above its binding energy."""
    terms = result.model._terms
    start = f"includes {energy(terms.hybrid_init, '+')} to start it, and " * bool(terms.hybrid_init)
    shared = f" and of association ({energy(terms.association, '+')})" * bool(terms.association)
    return f"a hybrid's energy {start}leaves out the cost of opening the strands{shared}"


def _sites(result: Prediction) -> Iterator[str]:
    for rank, site in enumerate(result.sites[:_SITES_DRAWN], 1):
        if rank > 1:
            yield ""
        yield (
            f"Site {rank}: query {span(site.query)}, target {span(site.target)}, "
            f"probability {probability(site.probability)}"
        )
        yield from drawings.duplex(result.query, result.target, site.pairs)
        yield f"  {len(site.pairs)} bp, hybrid energy {energy(site.energy)} kcal/mol"
    if rest := result.sites[_SITES_DRAWN:]:
        yield ""
        yield "Further sites"
        rows = [
            (str(k), span(s.query), span(s.target), probability(s.probability), energy(s.energy))
            for k, s in enumerate(rest, _SITES_DRAWN + 1)
        ]
        yield from table([("site", "query", "target", "probability", "energy"), *rows], "><<>>")


def _mutants(result: Prediction) -> Iterator[str]:
    if not result.mutants:
        return
    yield "Mutations (kcal/mol; a positive change is weaker binding)"
    yield f"  {'binding':>8}  {'change':>7}  strands"
    for mutant in result.mutants:
        changed = [
            f"{role} {' '.join(changes)}"
            for role, changes in (("query", mutant.query), ("target", mutant.target))
            if changes
        ]
        numbers = f"  {energy(mutant.binding):>8}  {energy(mutant.change, '+'):>7}  "
        yield from layout.labelled(numbers, " with ".join(changed) or "wild type")


def _regions(result: Prediction) -> Iterator[str]:
    if result.regions:
        yield "Probability of being bound"
    for each in result.regions:
        names = (f"{part.strand} {span((part.start, part.end))}" for part in each.regions)
        yield from layout.labelled(f"  {probability(each.probability):>7}  ", " and ".join(names))


def _tights(result: Prediction) -> Iterator[str]:
    if result.tights is None:
        return
    yield "The most probable tight pieces of each type"
    rows = [("type", "query", "target", "probability")]
    for name, label in _TIGHTS.items():
        boxes = getattr(result.tights, name)
        for k in range(min(len(boxes), _TIGHTS_LISTED)):
            spans = span(boxes.query[k] + 1), span(boxes.target[k] + 1)
            rows.append((label, *spans, probability(boxes.probability[k])))
    yield from table(rows, "<<<>")


def _structure(result: Prediction) -> Iterator[str]:
    if result.structure is not None:
        yield "Structure of maximum expected accuracy; [ ] are pairs between the strands"
        yield from drawings.joint_structure(result.query, result.target, result.structure)


def _free_energies(result: Prediction) -> Iterator[str]:
    values = asdict(result.free_energy)
    yield "Free energies (kcal/mol)"
    yield from table([list(values), list(map(energy, values.values()))], ">" * len(values))


def samples(result: Samples) -> Iterator[str]:
    """One structure a line, however long, so that other programs can read them."""
    drawn = f"Samples with energies in kcal/mol: n = {len(result.samples):,}, seed {result.seed}"
    yield f"# {drawn if result.samples else layout.NO_BINDING}"
    about = (*layout.provenance(result), f"Drawn   {_ENSEMBLES[result.ensemble]}")
    for line in about:
        yield f"# {line}"
    for sample in result.samples:
        yield f"{sample.structure} {energy(sample.energy):>8}"


def estimate(result: Estimate) -> Iterator[str]:
    threads = "1 thread" if result.threads == 1 else f"{result.threads} threads"
    yield (
        f"Estimate: {format_duration(result.seconds)} on {threads}, "
        f"and {format_size(result.memory)} of memory"
    )
    yield f"Method  {result.method}"
    verdict = "fits" if result.memory <= result.memory_limit else "does not fit"
    yield f"Memory  the job {verdict} in the limit of {format_size(result.memory_limit)}"
