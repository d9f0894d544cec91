"""Results as JSON. A result's fields are its keys; ``saved.py`` reads them back."""

import json
import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ripfold._energy.model import Model
from ripfold._results import Boxes, Pairs
from ripfold._value import Result
from ripfold._version import __version__

SCHEMA = 1


def to_json(result: Result) -> str:
    """Strict JSON in ASCII, with one line for each key of the top level."""
    document = {"schema": SCHEMA, "version": __version__, "kind": kind_of(type(result))}
    document |= encode(result)
    if hasattr(result, "kd"):
        document["kd"] = encode(result.kd)
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return "{\n  " + ",\n  ".join(lines) + "\n}"


def kind_of(result_type: type[Result]) -> str:
    """The ``kind`` that marks a result type in a file."""
    return {
        "Prediction": "predict",
        "Optimum": "mfe",
        "Samples": "sample",
        "Evaluation": "eval",
        "Equilibrium": "equilibrium",
        "MeltingCurve": "melting",
        "Count": "count",
        "Fold": "fold",
        "Scan": "scan",
        "Estimate": "estimate",
    }[result_type.__name__]


def encode(value: Any) -> Any:
    """Plain lists, dicts and numbers. Positions become 1-based, and NaN and infinity None."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return encode(value.tolist())
    if isinstance(value, Model):
        return value.to_dict()
    if isinstance(value, Pairs):
        columns = (value.first + 1, value.second + 1, value.probability)
        return [list(row) for row in zip(*(each.tolist() for each in columns), strict=True)]
    if isinstance(value, Boxes):
        columns = (value.query + 1, value.target + 1, value.probability)
        return [
            {"query": query, "target": target, "probability": probability}
            for query, target, probability in zip(*(each.tolist() for each in columns), strict=True)
        ]
    if is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in fields(value)}
    return [encode(each) for each in value]
