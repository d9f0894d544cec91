"""From stretches of a strand back to pairs: down through the rules, or up from a hole."""

import math

import numpy as np
from numpy.typing import NDArray

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.choices import Chooser, State, remainder, threshold
from ripfold._engine.compiling import ZERO, kernel, routine
from ripfold._engine.strand.bands import BARE, ENCLOSE, Bands, flank, splits
from ripfold._engine.strand.fold import Fold, Stretches

Partners = NDArray[np.int16]

_NONE = -1
# A step's outcome: the term, then two intervals as table, length and start.
_Step = tuple[float, int, int, int, int, int, int]


@routine
def _tap(bands: Bands, rule: np.void, d: int, i: int, left: int, right: int) -> float:
    """The weight by which [i, i + d) encloses the interval without ``left`` and ``right`` bases."""
    flanks = bands.memory[flank(bands, left, i + min(left, 1))]
    flanks *= bands.memory[flank(bands, right, i + d - right)]
    outer = rule["factor"] * bands.planes[rule["b"] * bands.size + d * bands.stride + i]
    return outer * bands.taps[rule["taps"], left, right] * flanks


@routine
def _step(
    bands: Bands, rules: np.ndarray, table: int, d: int, i: int, up: bool, rest: float, best: bool
) -> _Step:
    """Choose a term of an interval's sum, or ``up`` a term of its adjoint's."""
    memory, stride, size = bands.memory, bands.stride, bands.size
    shift, band, none = bands.adjoints if up else 0, size // stride - 1, ZERO + _NONE
    for rule in rules:
        result, a, b = rule["result"], rule["a"], rule["b"]
        if rule["family"] == ENCLOSE:
            if table != (a if up else result):
                continue
            for left in range(rule["low"], rule["high"]):
                reach = bands.reach[rule["taps"], left]
                for right in range(reach[0], reach[1]):
                    to = result if up else a
                    e, k = (d + left + right, i - left) if up else (d - left - right, i + left)
                    if 0 <= e <= band and 0 <= k <= bands.length - e:
                        term = memory[shift + to * size + e * stride + k]
                        if term > 0:
                            term *= _tap(bands, rule, max(d, e), min(i, k), left, right)
                            rest = remainder(rest, term, best)
                            if rest < 0:
                                return term, to, e, k, none, none, none
        elif not up:
            low, high = splits(rule, d)
            for k in range(low, high if table == result else low):
                term = rule["factor"] * memory[a * size + k * stride + i]
                term *= memory[b * size + (d - k) * stride + i + k]
                rest = remainder(rest, term, best)
                if rest < 0:
                    return term, a, k, i, b, d - k, i + k
        elif table in (a, b):
            first = table == a
            room = min(band - d, bands.length - i - d if first else i)
            for e in range(rule["low"], min(rule["high"], room + 1)):
                other, whole, start = (b, i, i + d) if first else (a, i - e, i - e)
                term = rule["factor"] * memory[other * size + e * stride + start]
                term *= memory[shift + result * size + (d + e) * stride + whole]
                rest = remainder(rest, term, best)
                if rest < 0:
                    return term, result, d + e, whole, other, e, start
    return 0.0, none, none, none, none, none, none


@kernel
def _follow(
    bands: Bands,
    rules: np.ndarray,
    requests: Ints,
    roles: Ints,
    stack: Ints,
    partners: Partners,
    log_probability: Floats,
    state: State,
    best: bool,
) -> bool:
    """Resolve each request (sample, table, length, start); one in the holed layer ends outermost.

    ``roles`` are the tables of pairs in both layers, of outermost holed pairs, and of a crowd's
    holes, and then the first holed table.
    """
    pair, holed, top, first_holed = roles[0], roles[1], roles[2], roles[5]
    for request in requests:
        sample, depth = request[0], 1
        stack[0, 0], stack[0, 1], stack[0, 2] = request[1], request[2], request[3]
        while depth:
            depth -= 1
            table, d, i = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            if table in (pair, holed):
                partners[sample, i], partners[sample, i + d - 1] = i + d - 1, i
            if table == top:
                request[2], request[3] = d, i
                continue
            up = table >= first_holed
            if not up and (table == roles[3] or table == roles[4]):
                partners[sample, i] = _NONE - d
                continue
            at = (bands.adjoints if up else 0) + table * bands.size + d * bands.stride + i
            total = bands.memory[at]
            step = _step(bands, rules, table, d, i, up, threshold(total, state, best), best)
            if step[0] == 0:
                return False
            log_probability[sample] += math.log(step[0] / total)
            for part in ((step[1], step[2], step[3]), (step[4], step[5], step[6])):
                if part[0] > BARE + 1:
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = part
                    depth += 1
    return True


@kernel
def _walk(
    stems: Floats,
    unpaired: Floats,
    bare: Floats,
    some: Floats,
    back: bool,
    requests: Ints,
    found: Ints,
    log_probability: Floats,
    state: State,
    best: bool,
) -> int:
    """List the exterior stems of each request (sample, position, lane), and count them."""
    count, way = 0, 1 if back else -1
    for request in requests:
        sample, q, lane = request[0], request[1], request[2]
        more = True
        while more:
            total = some[q, lane]
            term = some[q + way, lane] * unpaired[min(q, q + way)]
            rest, d = remainder(threshold(total, state, best), term, best), 0
            while rest >= 0:
                d += 1
                if d >= len(stems) or not 0 <= q + way * d < len(some):
                    return _NONE
                for more in (False, True):
                    term = (some if more else bare)[q + way * d, lane]
                    term *= stems[d, min(q, q + way * d)]
                    rest = remainder(rest, term, best)
                    if rest < 0:
                        break
            log_probability[sample] += math.log(term / total)
            if d > 0:
                found[count, 0], found[count, 2], found[count, 3] = sample, d, min(q, q + way * d)
                count += 1
            q += way * max(d, 1)
    return count


class Tracer:
    """Collects the pairs of each sample in ``partners``, which is −1 for a base without one.

    A hole of a crowd shows as −1 less its length, at its first base.
    """

    def __init__(self, fold: Fold, chooser: Chooser) -> None:
        self._fold, self._chooser = fold, chooser
        self.partners: Partners = np.full((chooser.count, fold.length), _NONE, dtype=np.int16)

    def pair(self, samples: Ints, first: Ints, last: Ints) -> None:
        self.partners[samples, first], self.partners[samples, last] = last, first

    def trace(self, samples: Ints, stretches: Stretches) -> None:
        """Choose the structure of a stretch for each of the samples."""
        fold = self._fold
        kind, context, start, stop, line = stretches
        if kind == "bare" or not len(samples):
            return
        if kind == "gap":
            bare, some = stretches._replace(kind="bare"), stretches._replace(kind="some")
            chosen = self._chooser.second(samples, fold.weigh(bare), fold.weigh(some))
            self.trace(samples[chosen], some.take(chosen))
        elif kind in ("root", "hole"):
            if context != "E":
                fold.holes(context)
                start, stop = self._follow(samples, f"hole_{context}", start, stop)
            self.trace(samples, fold.before(start))
            self.trace(samples, fold.after(stop))
        elif line is None:
            self._follow(samples, fold.some_table(context), start, stop)
        else:
            requests = np.column_stack((samples, *line.place(start, stop)))
            found = np.zeros((int((stop - start).sum()), 4), dtype=np.int64)
            weights = fold.table("pair_exterior"), fold.weights.unpaired, line.bare, line.some
            count = _walk(*weights, line.backward, requests, found, *self._choices())
            _require(count != _NONE)
            samples, _, length, start = found[:count].T
            self._follow(samples, "pair_exterior", start, start + length)

    def _follow(self, samples: Ints, table: str, start: Ints, stop: Ints) -> tuple[Ints, Ints]:
        fold, rules = self._fold, self._fold.grammar
        numbers = np.full_like(samples, rules.tables[table])
        requests = np.column_stack((samples, numbers, stop - start, start))
        names = "pair", "holed", "holed_exterior", "hole_E", "hole_K"
        roles = [rules.tables.get(name, _NONE) for name in names]
        _require(
            _follow(
                fold.bands,
                np.concatenate((rules.plain, rules.holed)),
                requests,
                np.array([*roles, rules.plain_tables]),
                np.zeros((fold.length + 2, 3), dtype=np.int64),
                self.partners,
                *self._choices(),
            )
        )
        return requests[:, 3], requests[:, 3] + requests[:, 2]

    def _choices(self) -> tuple[Floats, State, bool]:
        return self._chooser.log_probability, self._chooser.state, self._chooser.best


def _require(resolved: bool) -> None:
    if not resolved:
        raise ArithmeticError("the traceback found no term for a weight of one strand")


def trace_whole(fold: Fold, samples: Ints, chooser: Chooser) -> Partners:
    """A structure of the whole strand for each of these samples."""
    tracer = Tracer(fold, chooser)
    tracer.trace(samples, fold.after(np.zeros_like(samples)))
    return tracer.partners
