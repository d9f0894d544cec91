"""The concentrations at which two strands and their three dimers are in equilibrium."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

from ripfold._results import Concentrations, Dimers

# A long duplex has an equilibrium constant far beyond the range of a float.
_WIDE = Context(prec=40, Emax=MAX_EMAX, Emin=MIN_EMIN)
_PRECISION = Decimal("1e-24")


def concentrations(total_a: float, total_b: float, binding: Dimers, rt: float) -> Concentrations:
    """Solve A + AB + 2·AA = total_a and B + AB + 2·BB = total_b, all in mol/L.

    AB = K·A·B with K = exp(−binding/RT); AA = ½·K·A², and BB likewise. Every concentration has
    full relative precision, however small it is.
    """
    with localcontext(_WIDE):
        k_ab, k_aa, k_bb = (
            Decimal(0) if energy is None else (-Decimal(energy) / Decimal(rt)).exp()
            for energy in (binding.AB, binding.AA, binding.BB)
        )
        if total_a <= total_b:
            a, b = _monomers(Decimal(total_a), Decimal(total_b), k_ab, k_aa, k_bb)
        else:
            b, a = _monomers(Decimal(total_b), Decimal(total_a), k_ab, k_bb, k_aa)
        values = a, b, k_ab * a * b, k_aa * a * a / 2, k_bb * b * b / 2
    return Concentrations(*map(float, values))


def _monomers(
    scarce: Decimal, ample: Decimal, k_mixed: Decimal, k_scarce: Decimal, k_ample: Decimal
) -> tuple[Decimal, Decimal]:
    """Bisect on ``rest``, the amount of the scarcer strand that is not in the mixed dimer.

    The other strand's rest is then a sum, so nothing cancels even when nearly all is bound.
    """
    excess = ample - scarce

    def monomers(rest: Decimal) -> tuple[Decimal, Decimal]:
        return _monomer(rest, k_scarce), _monomer(rest + excess, k_ample)

    low, high = scarce / (1 + k_mixed * ample), scarce
    while high - low > _PRECISION * low:
        middle = (low * high).sqrt()
        first, second = monomers(middle)
        if middle + k_mixed * first * second > scarce:
            high = middle
        else:
            low = middle
    return monomers(high)


def _monomer(total: Decimal, k: Decimal) -> Decimal:
    """The root of x + k·x² = total, in the form that does not cancel."""
    return 2 * total / (1 + (1 + 4 * k * total).sqrt())
