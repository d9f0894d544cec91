"""What all results share: they are immutable values that can be saved and drawn."""

import os
from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Value:
    """Base of frozen dataclasses that hold arrays: read-only, equal by value, with a short repr."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    # The attributes that the repr shows; all fields if empty.
    _shown: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        # dataclass() keeps only what a class defines itself, and its own == fails on arrays.
        for name in ("__eq__", "__hash__", "__repr__"):
            setattr(cls, name, getattr(cls, name))

    def __post_init__(self) -> None:
        self.__setstate__(vars(self).copy())

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value = value.view()
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return all(map(_equal, self._values(), other._values()))

    def __hash__(self) -> int:
        return hash(tuple(each for each in self._values() if not isinstance(each, np.ndarray)))

    def __repr__(self) -> str:
        names = self._shown or [field.name for field in fields(self)]
        shown = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in names)
        return f"<{type(self).__name__} {shown}>"

    def _values(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]


class Result(Value):
    """What a function of ripfold returns. ``print`` shows the command line's report."""

    def __str__(self) -> str:
        from ripfold._output.text import to_text

        return to_text(self)

    def to_json(self) -> str:
        """Strict JSON at full precision, as ``--json`` prints it; positions are 1-based."""
        from ripfold._output.json import to_json

        return to_json(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON to a file, whole or not at all. ``ripfold.load`` reads it back."""
        from ripfold._output.files import atomic_write

        with atomic_write(path) as file:
            file.write(self.to_json() + "\n")


class Tabular(Result):
    """A result that has tables."""

    def to_pandas(self, table: str | None = None) -> Any:
        """A pandas DataFrame: this result's main table, or the one named, such as ``"pairs"``."""
        from ripfold._output.frames import to_frame

        return to_frame(self, table)


class Drawable(Tabular):
    """A result that has pictures, and tables."""

    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure: the usual one for this result, or the ``kind`` named."""
        from ripfold._output.figures import draw

        return draw(self, kind)

    def to_html(self) -> str:
        """An interactive report: one self-contained page that works offline."""
        from ripfold._output.html import render_html

        return render_html(self)

    def _repr_html_(self) -> str:
        from ripfold._output.html import notebook_html

        return notebook_html(self)


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return bool(first == second)


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, np.ndarray):
        return f"array{list(value.shape)}"
    if isinstance(value, tuple) and not (value and isinstance(value[0], int)):
        return f"({len(value)} items)" if len(value) != 1 else "(1 item)"
    text = repr(getattr(value, "id", value))
    return text if len(text) <= 60 else f"{text[:40]}...{text[-15:]}"
