"""The energy of one loop, in 0.01 kcal/mol; ``INF`` or more if the parameters forbid it.

Bases and pair types are the codes of ``parameters``. A pair's type is read 5' base first, as seen
from the side of the loop that it closes; a stem's as seen from outside.
"""

import math

from ripfold._energy.parameters import PAIR_TYPE, Table, Tables, encode
from ripfold._energy.parfile import INF

NO_BASE = -1


def terminal_penalty(tables: Tables, pair: int) -> int:
    """The cost of ending a helix on AU or GU."""
    return tables.terminal_au if pair > 2 else 0


def hairpin(tables: Tables, loop: str) -> int:
    """A hairpin, given as its sequence from one base of the closing pair to the other."""
    if loop in tables.special_hairpins:
        return tables.special_hairpins[loop]
    size = len(loop) - 2
    first, after, before, last = encode(loop[:2] + loop[-2:])
    pair = PAIR_TYPE[first, last]
    energy = int(tables.hairpin[min(size, 30)])
    if size > 30:
        energy += int(tables.lxc * math.log(size / 30))
    if size == 3:
        return _total(energy, terminal_penalty(tables, pair))
    return _total(energy, tables.mismatch_hairpin[pair, after, before])


def interior(tables: Tables, left: str, right: str) -> int:
    """A stack, bulge or interior loop of at most 30 unpaired bases.

    ``left`` runs 5'→3' from the outer pair to the inner pair and ``right`` from the inner pair back
    to the outer one, the paired bases included.
    """
    a, b = encode(left), encode(right)
    outer, inner = PAIR_TYPE[a[0], b[-1]], PAIR_TYPE[b[0], a[-1]]
    short, long = sorted((len(a) - 2, len(b) - 2))
    if long == 0:
        return int(tables.stack[outer, inner])
    if short == 0 and long == 1:
        return _total(tables.bulge[1], tables.stack[outer, inner])
    if short == 0:
        ends = terminal_penalty(tables, outer) + terminal_penalty(tables, inner)
        return _total(tables.bulge[long], ends)
    if long == 1:
        return int(tables.int11[outer, inner, a[1], b[1]])
    if (len(a), len(b)) == (3, 4):
        return int(tables.int21[outer, inner, a[1], b[1], b[2]])
    if (len(a), len(b)) == (4, 3):
        return int(tables.int21[inner, outer, b[1], a[1], a[2]])
    if long == 2:
        return int(tables.int22[outer, inner, a[1], a[2], b[1], b[2]])
    asymmetry = min(tables.max_ninio, (long - short) * tables.ninio)
    if short == 1:
        mismatch = tables.mismatch_1n
    elif long == 3 and short == 2:
        mismatch, asymmetry = tables.mismatch_23, tables.ninio
    else:
        mismatch = tables.mismatch_interior
    return _total(
        tables.interior[short + long],
        asymmetry,
        mismatch[outer, a[1], b[-2]],
        mismatch[inner, b[1], a[-2]],
    )


def stem(tables: Tables, mismatch: Table, pair: int, before: int, after: int) -> int:
    """The end of a helix in an exterior, multi or kissing loop, whose table is ``mismatch``.

    ``before`` and ``after`` are the bases on its 5' and 3' sides, or ``NO_BASE`` if none dangles.
    """
    energy = terminal_penalty(tables, pair)
    if before != NO_BASE and after != NO_BASE:
        return _total(energy, mismatch[pair, before, after])
    if before != NO_BASE:
        return _total(energy, tables.dangle5[pair, before])
    if after != NO_BASE:
        return _total(energy, tables.dangle3[pair, after])
    return energy


def _total(*parts: int) -> int:
    return INF if max(parts) >= INF else sum(map(int, parts))
