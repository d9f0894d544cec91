"""One computation on two strands: what is known of them, and the means that it may use."""

from collections.abc import Callable
from dataclasses import dataclass

from ripfold._energy.model import Model
from ripfold._input.rna import Strand

DEFAULT_TOLERANCE = 0.05
SCAN_TOLERANCE = 0.3  # a ranking needs less than a prediction does


@dataclass(frozen=True)
class Job:
    """``progress`` is called now and then with the name of a stage and the fraction of it done."""

    query: Strand
    target: Strand
    model: Model
    threads: int
    memory_limit: int
    method: str = "auto"
    tolerance: float | None = None
    max_span: int | None = None
    progress: Callable[[str, float], None] | None = None
