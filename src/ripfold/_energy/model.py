"""The energy model: a preset, the user's changes to it, and the numbers that follow."""

import base64
import os
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from ripfold._energy.parameters import (
    PARAMETER_SETS,
    ZERO_CELSIUS,
    ParameterFile,
    Tables,
    load_tables,
    parameter_set,
)
from ripfold._errors import InputError
from ripfold._input.quantities import choice, number
from ripfold._input.text import is_file, quoted, read_pieces

Interaction = Literal["joint", "one-hybrid", "no-kissing", "duplex"]
INTERACTIONS: tuple[Interaction, ...] = get_args(Interaction)
GAS_CONSTANT = 1.98717e-3  # kcal/(mol·K)
TEMPERATURE_RANGE = (-50, 150)

_LARGEST_ENERGY = 1000
_LARGEST_SCALE = 10
_LARGEST_FILE = 4 << 20


class Preset(NamedTuple):
    """Where a value is None, it follows the parameter set and the temperature."""

    parameters: str
    hybrid_init: float
    hybrid_scale: float
    association: float | None  # None: duplex initiation − hybrid_init
    kissing: tuple[float | None, float | None, float | None]  # None: as in a multiloop
    winding: float
    gamma: float


PRESETS = {
    "srna2026": Preset("turner2004", 12.2, 1.0, None, (5.4, None, None), winding=0.09, gamma=0.5),
    "turner": Preset("turner2004", 8.4, 1.0, None, (6.0, None, None), winding=0.0, gamma=1.0),
    "paper": Preset("turner1999", 0.0, 1.0, 0.0, (None, None, None), winding=0.0, gamma=1.0),
}
DEFAULT_PRESET = "srna2026"


class Terms(NamedTuple):
    """A model's numbers at its temperature, in kcal/mol but for the tables."""

    rt: float
    tables: Tables
    dangles: int
    multi: tuple[float, float, float]  # per loop, per stem, per unpaired base
    kissing: tuple[float, float, float]
    winding: float
    hybrid_init: float
    hybrid_scale: float
    association: float
    gamma: float  # the default weight of pairs in the structure of maximum expected accuracy


@dataclass(frozen=True, kw_only=True)
class Model:
    """How joint structures are scored. Energies are in kcal/mol; None follows the preset.

    Attributes:
        preset: The name of a consistent choice of all values, such as ``"paper"``.
        parameters: ``"turner2004"``, ``"turner1999"``, ``"andronescu2007"``, or the path of a
            ViennaRNA parameter file. The file is read at once, and the model keeps its content.
        temperature: In °C.
        dangles: 2 to score the bases next to each helix end, 0 to leave them out.
        kissing: The cost of a kissing loop, of each of its stems, and of each base that is
            neither paired nor held by a hybrid: β1, β2 and β3.
        winding: The cost of each base that a hybrid holds in a kissing loop. It is 0 if only
            ``kissing`` is given, which then describes those loops in full.
        hybrid_init: The cost of each hybrid, σ0.
        hybrid_scale: The factor σ on a hybrid's loops and ends.
        association: The cost of bringing the strands together, paid once.
        interaction: Which structures count: all (``"joint"``), those with ``"one-hybrid"``, those
            with ``"no-kissing"`` loop, or those with no pair within a strand (``"duplex"``).
    """

    preset: str | None = None
    parameters: str | os.PathLike[str] | ParameterFile | None = None
    temperature: float = 37.0
    dangles: int = 2
    kissing: tuple[float, float, float] | None = None
    winding: float | None = None
    hybrid_init: float | None = None
    hybrid_scale: float | None = None
    association: float | None = None
    interaction: Interaction = "joint"

    def __post_init__(self) -> None:
        if self.preset is not None:
            choice("preset", self.preset, ("default", *PRESETS))
        choice("interaction", self.interaction, INTERACTIONS)
        is_number = isinstance(self.dangles, Real) and not isinstance(self.dangles, bool)
        if not is_number or self.dangles not in (0, 2):
            raise InputError(f"dangles must be 0 or 2, not {self.dangles!r:.60}")
        checked: dict[str, Any] = {
            "dangles": int(self.dangles),
            "temperature": number("temperature (°C)", self.temperature, *TEMPERATURE_RANGE),
        }
        for name in ("hybrid_init", "association"):
            if getattr(self, name) is not None:
                checked[name] = _energy(name, getattr(self, name))
        if self.hybrid_scale is not None:
            checked["hybrid_scale"] = number("hybrid_scale", self.hybrid_scale, 0, _LARGEST_SCALE)
            if self.hybrid_scale == 0:
                raise InputError("hybrid_scale must be above 0")
        if self.winding is not None:
            checked["winding"] = number("winding (kcal/mol)", self.winding, 0, _LARGEST_ENERGY)
        if self.kissing is not None:
            checked["kissing"] = _kissing(self.kissing)
        if self.parameters is not None:
            checked["parameters"] = _parameters(self.parameters)
        # Plain floats and tuples make equal models hash alike, whatever types they came in.
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        # The cached tables are far larger than the model, and quick to rebuild.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def _preset_name(self) -> str:
        return self.preset if self.preset in PRESETS else DEFAULT_PRESET

    @property
    def _source(self) -> str | ParameterFile:
        if isinstance(self.parameters, str | ParameterFile):
            return self.parameters
        return PRESETS[self._preset_name].parameters

    @cached_property
    def _terms(self) -> Terms:
        preset = PRESETS[self._preset_name]
        tables = load_tables(self._source, self.temperature)
        multi = (tables.ml_closing / 100, tables.ml_stem / 100, tables.ml_base / 100)
        loop, stem, base = map(_either, self.kissing or preset.kissing, multi)
        hybrid_init = _either(self.hybrid_init, preset.hybrid_init)
        as_duplex = round(tables.duplex_init / 100 - hybrid_init, 12)
        return Terms(
            rt=GAS_CONSTANT * (self.temperature + ZERO_CELSIUS),
            tables=tables,
            dangles=self.dangles,
            multi=multi,
            kissing=(loop, stem, base),
            winding=_either(self.winding, 0.0 if self.kissing else preset.winding),
            hybrid_init=hybrid_init,
            hybrid_scale=_either(self.hybrid_scale, preset.hybrid_scale),
            association=_either(self.association, _either(preset.association, as_duplex)),
            gamma=preset.gamma,
        )

    def to_dict(self) -> dict[str, Any]:
        """The values in use, ready for JSON.

        ``from_preset`` lists those that were not given. ``parameter_file`` is there if the
        parameters came from a file: its text, compressed with zlib, in Base64.
        """
        terms, source = self._terms, self._source
        values = {
            "preset": self._preset_name if self.preset is None else self.preset,
            "parameters": str(source),
            "temperature": self.temperature,
            "dangles": self.dangles,
            "kissing": list(terms.kissing),
            "winding": terms.winding,
            "hybrid_init": terms.hybrid_init,
            "hybrid_scale": terms.hybrid_scale,
            "association": terms.association,
            "interaction": self.interaction,
            "from_preset": [name for name, value in self.__getstate__().items() if value is None],
        }
        if isinstance(source, ParameterFile):
            packed = zlib.compress(source.text.encode(), level=6)
            values["parameter_file"] = base64.b64encode(packed).decode()
        return values

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Model":
        """The model that ``to_dict`` described. No file is read."""
        if not isinstance(values, Mapping):
            raise InputError("a saved model must be a mapping of names to values")
        stated = {field.name: values[field.name] for field in fields(cls) if field.name in values}
        if "parameter_file" in values:
            text = _unpack(values["parameter_file"])
            stated["parameters"] = ParameterFile(str(values.get("parameters")), text)
        elif stated.get("parameters") is not None:
            choice("parameters", stated["parameters"], PARAMETER_SETS)
        from_preset = values.get("from_preset", [])
        if not isinstance(from_preset, list):
            raise InputError("a saved model's from_preset must be a list of names")
        given = {name: value for name, value in stated.items() if name not in from_preset}
        # The default may be another preset by now; the saved numbers are what the result came from.
        for keywords in (given, given | {"preset": stated.get("preset")}):
            model = cls(**keywords)
            resolved = model.to_dict()
            if all(resolved[name] == values[name] for name in stated):
                return model
        return cls(**stated)


def _either(value: float | None, fallback: float) -> float:
    return fallback if value is None else value


def _energy(name: str, value: object) -> float:
    return number(f"{name} (kcal/mol)", value, -_LARGEST_ENERGY, _LARGEST_ENERGY)


def _kissing(values: object) -> tuple[float, ...]:
    if isinstance(values, str | bytes) or not isinstance(values, Collection) or len(values) != 3:
        raise InputError(f"kissing must be three numbers, β1, β2 and β3, not {values!r:.60}")
    return tuple(_energy(f"kissing β{k}", value) for k, value in enumerate(values, 1))


def _parameters(given: object) -> str | ParameterFile:
    if isinstance(given, str) and given.lower() in PARAMETER_SETS:
        return given.lower()
    if isinstance(given, str | os.PathLike) and is_file(given):
        text = "".join(read_pieces(given, _LARGEST_FILE))
        given = ParameterFile(Path(given).name, text)
    if not isinstance(given, ParameterFile):
        raise InputError(
            f"parameters must be {', '.join(PARAMETER_SETS)} or a parameter file, "
            f"and there is no file {quoted(given, 300)}"
        )
    parameter_set(given)  # so that a malformed file is refused now, not in the middle of a run
    return given


def _unpack(packed: Any) -> str:
    try:
        stream = zlib.decompressobj()
        text = stream.decompress(base64.b64decode(packed), 4 * _LARGEST_FILE).decode()
    except (TypeError, ValueError, zlib.error) as error:
        raise InputError("the saved model's parameter_file is damaged") from error
    if not stream.eof:
        raise InputError("the saved model's parameter_file is cut short or too large")
    return text
