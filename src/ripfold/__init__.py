"""How two RNAs bind: the full thermodynamic ensemble of joint structures.

>>> import ripfold
>>> result = ripfold.predict("GGGAAGCUCGCUUCCC", "GGGAAGCGAGCUUCCC")
>>> result.binding < 0
True

Energies are in kcal/mol. Positions in tuples are 1-based and inclusive, 5'→3' on each strand;
arrays are 0-based. Notices go to the ``ripfold`` logger.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ripfold._errors import InputError, RipfoldError, TooLargeError
from ripfold._version import __version__

__all__ = [
    "Approximation",
    "Bases",
    "Boxes",
    "ConcentrationCurves",
    "Concentrations",
    "Count",
    "Dimers",
    "Equilibrium",
    "Estimate",
    "Evaluation",
    "Fold",
    "FreeEnergy",
    "InputError",
    "Locus",
    "MeltingCurve",
    "Model",
    "Mutant",
    "Node",
    "Optimum",
    "PairProbabilities",
    "Pairs",
    "Prediction",
    "Region",
    "RegionsBound",
    "Result",
    "RipfoldError",
    "Rna",
    "Sample",
    "Samples",
    "Scan",
    "ScanQuery",
    "ScanRow",
    "Site",
    "Skipped",
    "Term",
    "Tights",
    "TooLargeError",
    "Tree",
    "__version__",
    "count",
    "equilibrium",
    "eval",
    "fold",
    "load",
    "mfe",
    "predict",
    "sample",
    "scan",
]

if _TYPE_CHECKING:
    from ripfold._api.ensemble import mfe, predict, sample
    from ripfold._api.scan import scan
    from ripfold._api.solution import equilibrium
    from ripfold._api.structures import count, eval, fold
    from ripfold._energy.evaluate import Term
    from ripfold._energy.model import Model
    from ripfold._input.locus import Locus
    from ripfold._input.rna import Rna
    from ripfold._input.tree import Node, Tree
    from ripfold._output.saved import load
    from ripfold._results import (
        Approximation,
        Bases,
        Boxes,
        ConcentrationCurves,
        Concentrations,
        Count,
        Dimers,
        Equilibrium,
        Estimate,
        Evaluation,
        Fold,
        FreeEnergy,
        MeltingCurve,
        Mutant,
        Optimum,
        PairProbabilities,
        Pairs,
        Prediction,
        Region,
        RegionsBound,
        Sample,
        Samples,
        Site,
        Tights,
    )
    from ripfold._scan.rows import Scan, ScanQuery, ScanRow, Skipped
    from ripfold._value import Result
else:
    # Names are imported on first use, so that `ripfold --help` need not wait for NumPy and Numba.
    _HOMES = {
        "_api.ensemble": ("mfe", "predict", "sample"),
        "_api.scan": ("scan",),
        "_api.solution": ("equilibrium",),
        "_api.structures": ("count", "eval", "fold"),
        "_energy.evaluate": ("Term",),
        "_energy.model": ("Model",),
        "_input.locus": ("Locus",),
        "_input.rna": ("Rna",),
        "_input.tree": ("Node", "Tree"),
        "_output.saved": ("load",),
        "_scan.rows": ("Scan", "ScanQuery", "ScanRow", "Skipped"),
        "_value": ("Result",),
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ripfold' has no attribute {name!r}")
        home = next((module for module, names in _HOMES.items() if name in names), "_results")
        return getattr(_import_module(f"ripfold.{home}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
