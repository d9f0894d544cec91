"""The recursions for Z_bound, read plainly: the second link of the chain of trust.

Enumeration checks these on tiny strands, and they check the kernels on strands that fill several
tiles. They share no code with the engine, and take none of its short cuts: every structure is
built from its tights, in four contexts. Intervals are half-open, and the target is read backwards.
"""

from itertools import combinations, product

import numpy as np

CONTEXTS = "EMKF"
SPLITS = {"E": ["EE"], "M": ["MM"], "F": ["FF"], "K": ["KK", "KF", "FK"]}


def strand_tables(loops):
    """McCaskill's tables, from a ``random_weights.Loops``."""
    size = loops.length + 1
    tables = {name: {} for name in ("bare", "some", "gap", "stem", "close")}
    pair, interior = np.zeros((size, size)), np.zeros((size,) * 4)
    for c, table in product("EMK", tables.values()):
        table[c] = np.zeros((size, size))
    bare, some, gap, stem, close = tables.values()
    many = np.zeros((size, size))
    for length, i in product(range(size), range(size)):
        if (j := i + length) >= size:
            continue
        if loops.can_pair(i, j - 1):
            for a, b in product(range(i + 1, j), repeat=2):
                if loops.can_pair(a, b - 1):
                    interior[i, j, a, b] = loops.interior((i, j - 1), (a, b - 1))
            for c in "EMK":
                stem[c][i, j] = loops.stem(c, i, j - 1)
            for c in "MK":
                close[c][i, j] = loops.close(c, i, j - 1)
            pair[i, j] = loops.hairpin(i, j - 1) + (interior[i, j] * pair).sum()
            pair[i, j] += close["M"][i, j] * many[i + 1, j - 1]
        for c in "EMK":
            bare[c][i, j] = loops.bare(c, range(i, j))
            last = (stem[c] * pair) @ bare[c][:, j]
            some[c][i, j] = gap[c][i, :j] @ last[:j]
            gap[c][i, j] = bare[c][i, j] + some[c][i, j]
            if c == "M":
                many[i, j] = some[c][i, :j] @ last[:j]
    for table in tables.values():
        table["F"] = table["K"]
    return {**tables, "int": interior}


def mirrored(tables):
    def flip(table):
        return table[::-1, ::-1].T

    flipped = {
        name: {c: flip(t) for c, t in by.items()} for name, by in tables.items() if name != "int"
    }
    return {**flipped, "int": np.flip(tables["int"]).transpose(1, 0, 3, 2)}


def hybrid_table(model):
    """H[i, j, h, l], for the hybrids from bond (i, h) to bond (j − 1, l − 1)."""
    n, m = model.lengths
    bonds = sorted(model.bonds, key=lambda bond: (bond[0], -bond[1]))
    steps = np.array([[model.step(a, b) for b in bonds] for a in bonds])
    paths = np.eye(len(bonds))
    for k in range(len(bonds)):
        paths[:, k] += paths[:, :k] @ steps[:k, k]
    table = np.zeros((n + 1, n + 1, m + 1, m + 1))
    for (x, a), (y, b) in product(enumerate(bonds), repeat=2):
        weight = model.site * model.first[a] * paths[x, y] * model.last[b]
        table[a[0], b[0] + 1, m - 1 - a[1], m - b[1]] = weight
    return table


def bound_total(model):
    """Z_bound of a ``random_weights.RandomModel``."""
    n = model.lengths[0]
    q, t = strand_tables(model.loops[0]), mirrored(strand_tables(model.loops[1]))
    hybrid = hybrid_table(model)
    widths = np.arange(hybrid.shape[3]) - np.arange(hybrid.shape[3])[:, None]
    pairs = ["".join(rs) for rs in product(CONTEXTS, repeat=2)]
    p, closed = ({c: np.zeros_like(hybrid) for c in CONTEXTS} for _ in range(2))
    arc, hyb, end_arc, end_hyb, ready, ready_h, inner = (
        {rs: np.zeros_like(hybrid) for rs in pairs} for _ in range(7)
    )

    def chain(left, right, r, s, i, j):
        return sum(
            (left[a + c][i, i:j] @ right[b + d][i:j, j]).sum(axis=0)
            for (a, b), (c, d) in product(SPLITS[r], SPLITS[s])
        )

    def weighed(weights, matrices):
        return np.tensordot(weights, matrices, weights.ndim)

    for i, j in sorted(combinations(range(n + 1), 2), key=lambda cell: (-cell[0], cell[1])):
        for s in CONTEXTS:
            left = {k: q[k]["M"][i + 1] for k in ("some", "bare")}
            flanks = {c: np.outer(q["gap"][c][i + 1], q["gap"][c][:, j - 1]) for c in "MK"}
            lone = np.outer(left["some"], q["gap"]["M"][:, j - 1])
            lone += np.outer(left["bare"], q["some"]["M"][:, j - 1])
            branch = q["int"][i, j] + q["close"]["M"][i, j] * lone * q["stem"]["M"]
            p[s][i, j] = weighed(branch, p[s]) + sum(
                q["close"][c][i, j] * weighed(flanks[c], inner[c + s]) for c in "MK"
            )
        many_arc, many_hyb = {}, {}
        for r, s in pairs:
            many_arc[r + s] = chain(ready, arc, r, s, i, j)
            many_hyb[r + s] = chain(ready_h, hyb, r, s, i, j)
            wound = model.winding ** ((r == "K") * (j - i) + (s == "K") * widths)
            hyb[r + s][i, j] = hybrid[i, j] * wound * (r in "EK" and s in "EK")
        for r in CONTEXTS:
            content = {s: many_arc[r + s] + many_hyb[r + s] + hyb[r + s][i, j] for s in "MK"}
            _close_target(t, closed[r][i, j], content)
        for r, s in pairs:
            rs = r + s
            by_target = (s != "K") * t["stem"][s] * closed[r][i, j]
            arc[rs][i, j] = (r != "K") * q["stem"][r][i, j] * p[s][i, j] + by_target
            end_arc[rs][i, j] = many_arc[rs] + arc[rs][i, j]
            end_hyb[rs][i, j] = many_hyb[rs] + hyb[rs][i, j]
            inner[rs][i, j] = many_arc[rs] + end_hyb[rs][i, j] + by_target
            arcs = weighed(q["gap"][r][:, j], end_arc[rs][i])
            some, bare = (weighed(q[k][r][:, j], end_hyb[rs][i]) for k in ("some", "bare"))
            ready[rs][i, j] = (arcs + some + bare) @ t["gap"][s]
            ready_h[rs][i, j] = (arcs + some) @ t["gap"][s] + bare @ t["some"][s]
    return (t["gap"]["E"] @ weighed(q["gap"]["E"][0], ready["EE"][:, n]))[0, -1]


def _close_target(t, closed, content):
    gap, some, bare = (t[name]["M"] for name in ("gap", "some", "bare"))
    around = {s: t["gap"][s] @ content[s] @ t["gap"][s] for s in "MK"}
    for h, l in sorted(zip(*np.nonzero(t["stem"]["M"]), strict=True), key=lambda a: a[1] - a[0]):
        lone = t["stem"]["M"] * closed
        branch = some[h + 1] @ lone @ gap[:, l - 1] + bare[h + 1] @ lone @ some[:, l - 1]
        closed[h, l] = (
            (t["int"][h, l] * closed).sum()
            + t["close"]["M"][h, l] * (branch + around["M"][h + 1, l - 1])
            + t["close"]["K"][h, l] * around["K"][h + 1, l - 1]
        )
