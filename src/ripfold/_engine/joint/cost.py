"""How long the joint passes take, roughly."""

from ripfold._engine.joint.grammar import Variant
from ripfold._engine.joint.layout import Shape


def cell_seconds(variant: Variant, shape: Shape) -> float:
    """The mean time of one cell's inside pass."""
    return 2e-5 + shape.rows / 3 * shape.order**3 / 6 * 30 / 30e9
