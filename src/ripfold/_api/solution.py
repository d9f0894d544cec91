"""Two strands at given concentrations."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, Unpack, overload

from ripfold._api.options import Options, job_from
from ripfold._errors import InputError
from ripfold._input.quantities import concentration, temperature_range
from ripfold._input.sequences import SequenceLike
from ripfold._results import Equilibrium, Estimate, MeltingCurve


@overload
def equilibrium(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    query_conc: str | float,
    target_conc: str | float | None = None,
    temperatures: None = None,
    dry_run: Literal[False] = False,
    **options: Unpack[Options],
) -> Equilibrium: ...
@overload
def equilibrium(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    query_conc: str | float,
    target_conc: str | float | None = None,
    temperatures: str | Iterable[float],
    dry_run: Literal[False] = False,
    **options: Unpack[Options],
) -> MeltingCurve: ...
@overload
def equilibrium(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    query_conc: str | float,
    target_conc: str | float | None = None,
    temperatures: str | Iterable[float] | None = None,
    dry_run: Literal[True],
    **options: Unpack[Options],
) -> Estimate: ...
def equilibrium(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    query_conc: str | float,
    target_conc: str | float | None = None,
    temperatures: str | Iterable[float] | None = None,
    dry_run: bool = False,
    **options: Unpack[Options],
) -> Equilibrium | MeltingCurve | Estimate:
    """The concentrations, in mol/L, of free query A, free target B, and the dimers AB, AA and BB.

    AB = A·B·exp(−binding/RT), and a homodimer takes the symmetry factor ½. If both strands are one
    molecule, A and B only label its copies, and every dimer counts as bound. A homodimer keeps
    what is known of the strand's own fold, but not a region or an ``e``.

    Args:
        query_conc: The total, free and bound: mol/L, or text such as ``"1uM"`` or ``"2 nM"``.
        target_conc: The same. It may be left out only if both strands are one molecule.
        temperatures: In °C, as numbers or as ``"10:90:1"``. The result is then a ``MeltingCurve``
            with the melting temperature ``tm``.

    The other arguments are as for ``predict``.
    """
    total_a = concentration("--query-conc", query_conc)
    total_b = 0.0 if target_conc is None else concentration("--target-conc", target_conc)
    if total_a == total_b == 0:
        raise InputError("--query-conc and --target-conc cannot both be 0")
    grid = None if temperatures is None else temperature_range(temperatures)
    job = job_from(query, target, options)
    for temperature in grid or ():
        replace(job.model, temperature=temperature)  # refuses one that is out of range

    from ripfold._ensemble import equilibrium as mixture

    if not mixture.is_one_species(job.query, job.target):
        if target_conc is None:
            raise InputError("--target-conc is needed, unless query and target are one molecule")
        if job.query.rna.sequence == job.target.rna.sequence:
            logging.getLogger("ripfold").warning(
                "query and target have one sequence but other evidence, so they are two species"
            )
    if dry_run:
        return mixture.estimate(job, grid)
    if grid is None:
        return mixture.equilibrium(job, total_a, total_b)
    return mixture.melting_curve(job, total_a, total_b, grid)
