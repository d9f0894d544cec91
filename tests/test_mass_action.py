"""The solver of the dimer equilibrium, and the quantities that it is given."""

import math
from itertools import product

import pytest

from ripfold import InputError
from ripfold._ensemble.mass_action import concentrations
from ripfold._input.quantities import concentration, temperature_range
from ripfold._results import Dimers

RT = 0.61632
TOTALS = (1e-15, 1e-9, 1e-6, 1.0000001e-6, 1.0)


@pytest.mark.parametrize("ab", [20.0, 0.0, -8.5, -40.0, -150.0])
@pytest.mark.parametrize(("aa", "bb"), [(None, None), (-5.0, -12.0), (-150.0, 3.0), (-149, -151)])
def test_mass_is_conserved_and_each_dimer_is_in_equilibrium(ab, aa, bb):
    for total_a, total_b in product(TOTALS, repeat=2):
        c = concentrations(total_a, total_b, Dimers(ab, aa, bb), RT)
        assert (c.A + c.AB + 2 * c.AA) / total_a == pytest.approx(1, rel=1e-12)
        assert (c.B + c.AB + 2 * c.BB) / total_b == pytest.approx(1, rel=1e-12)
        laws = (c.AB, c.A, c.B, ab), (2 * c.AA, c.A, c.A, aa), (2 * c.BB, c.B, c.B, bb)
        for dimer, first, second, energy in laws:
            if energy is None:
                assert dimer == 0
            else:
                quotient = math.log(dimer) - math.log(first) - math.log(second)
                assert -RT * quotient == pytest.approx(energy, abs=1e-9)


def test_half_is_bound_at_twice_kd():
    c = concentrations(2e-6, 2e-6, Dimers(RT * math.log(1e-6), None, None), RT)
    assert pytest.approx([1, 1, 1], rel=1e-12) == [c.A / 1e-6, c.B / 1e-6, c.AB / 1e-6]


def test_a_constant_beyond_the_range_of_a_float():
    c = concentrations(1e-6, 3e-6, Dimers(-3000.0, -20.0, None), RT)
    assert pytest.approx([0, 1, 1]) == [c.A, c.B / 2e-6, c.AB / 1e-6]


def test_an_absent_strand():
    c = concentrations(0.0, 1e-6, Dimers(-10.0, -10.0, None), RT)
    assert (c.A, c.B, c.AB, c.AA) == (0, 1e-6, 0, 0)


@pytest.mark.parametrize(
    ("text", "molar"),
    [("1uM", 1e-6), ("2.5 µM", 2.5e-6), ("3mM", 3e-3), ("1M", 1), ("1fM", 1e-15), ("2e-9", 2e-9)],
)
def test_concentrations_as_written(text, molar):
    assert concentration("--query-conc", text) == molar


@pytest.mark.parametrize("text", ["-1uM", "1 kg", "nan", "inf", "", "100", "1,5uM", math.nan])
def test_bad_concentrations(text):
    with pytest.raises(InputError, match="--query-conc"):
        concentration("--query-conc", text)


def test_temperature_ranges():
    assert temperature_range("0:0.3:0.1") == [0, 0.1, 0.2, 0.3]
    assert temperature_range("-1:1") == temperature_range("1,0,-1") == [-1, 0, 1]
    for text in ("90:10", "10:90:0", "0:100:1e-9", "a:b", "1:2:3:4", "nan:3", ""):
        with pytest.raises(InputError, match="--temperatures"):
            temperature_range(text)
