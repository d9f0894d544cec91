"""The reports of ``equilibrium``."""

from collections.abc import Iterator

from ripfold._output.text import layout
from ripfold._output.text.layout import energy, molar, table
from ripfold._results import Equilibrium, MeltingCurve, Mixture


def equilibrium(result: Equilibrium) -> Iterator[str]:
    found, binding = result.concentrations, result.binding
    yield layout.headline(result, binding.AB, 2 if result.one_species else 1)
    if binding.AB is not None:
        yield f"Bound: {result.bound_fraction:.1%} of {_counted(result)}"
    yield from layout.warning(result)
    if result.one_species:
        rows = [
            ("monomer", molar(found.A + found.B), ""),
            ("dimer", molar(found.AA + found.AB + found.BB), energy(binding.AB)),
        ]
    else:
        rows = [
            ("A   free query", molar(found.A), ""),
            ("B   free target", molar(found.B), ""),
            ("AB  complex", molar(found.AB), energy(binding.AB)),
            ("AA  query dimer", molar(found.AA), energy(binding.AA)),
            ("BB  target dimer", molar(found.BB), energy(binding.BB)),
        ]
    yield ""
    yield from table([("species", "concentration", "binding (kcal/mol)"), *rows], "<>>")
    yield ""
    yield from _totals(result)
    yield from layout.provenance(result)


def melting_curve(result: MeltingCurve) -> Iterator[str]:
    if result.tm is None:
        cold, warm = result.temperatures[[0, -1]]
        yield f"No Tm from {cold:g} to {warm:g} C: the bound fraction does not fall through 50%"
    else:
        rough = layout.caveat(result)
        yield f"Tm {result.tm:.1f} C{rough}: half of {_counted(result)} is bound"
    yield from layout.warning(result)
    curves = result.concentrations
    bound = curves.AA + curves.AB + curves.BB if result.one_species else curves.AB
    columns = result.temperatures, result.bound_fraction, bound, result.binding
    rows = [
        (f"{temperature:g}", f"{share:.1%}", molar(amount), energy(binding))
        for temperature, share, amount, binding in zip(*columns, strict=True)
    ]
    header = ("T (C)", "bound", "dimer" if result.one_species else "complex", "binding (kcal/mol)")
    yield ""
    yield from table([header, *rows], ">>>>")
    yield ""
    yield from _totals(result)
    yield from layout.provenance(result, temperature=False)


def _counted(result: Mixture) -> str:
    """What the bound fraction is a share of."""
    if result.one_species:
        return "the RNA"
    return "the query" if result.query_conc <= result.target_conc else "the target"


def _totals(result: Mixture) -> list[str]:
    if result.one_species:
        total = molar(result.query_conc + result.target_conc)
        return layout.labelled("Totals", f"{total}; query and target are one molecule")
    query, target = molar(result.query_conc), molar(result.target_conc)
    return layout.labelled("Totals", f"query {query}, target {target}")
