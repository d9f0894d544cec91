"""Two strands with a random weight for everything, so that every case of the grammar counts."""

import math
from itertools import pairwise, product

import enumeration
import numpy as np

from ripfold._engine.ensemble import Problem
from ripfold._engine.hybrids import Bonds, join_boxes, list_boxes
from ripfold._engine.segments import Cuts
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.fold import Fold
from ripfold._engine.strand.weights import LoopWeights, StrandWeights
from ripfold._input.structure import JointStructure


class Loops:
    """One strand. A hairpin needs only one base, so that short strands have rich structures."""

    def __init__(self, rng, length, density, multi, kissing, winding, band):
        self.length, self.kinds = length, {"E": LoopWeights(1, 1, 1), "M": multi, "K": kissing}
        planes = plane.blank_planes(length, min(band or length, length))
        for d, i in product(range(3, planes.shape[1]), range(length)):
            if i + d <= length and rng.random() < density:
                planes[:, d, i] = rng.uniform(0.5, 1.5, plane.PLANES)
        unpaired, sizes = rng.uniform(0.5, 1.5, length), rng.uniform(0.5, 1.5, (31, 31))
        self.weights = StrandWeights(unpaired, planes, sizes, multi, kissing, winding)
        self.planes = plane.loop_planes()

    def at(self, number, i, j):
        return self.weights.planes[number, j - i + 1, i]

    def can_pair(self, i, j):
        return 2 <= j - i < self.weights.planes.shape[1] - 1 and self.at(plane.STEM, i, j) > 0

    def bare(self, context, bases):
        return math.prod(self.weights.unpaired[k] * self.kinds[context].base for k in bases)

    def hairpin(self, i, j):
        return self.at(plane.HAIRPIN, i, j) * self.bare("E", range(i + 1, j))

    def interior(self, outer, inner):
        left, right = range(outer[0] + 1, inner[0]), range(inner[1] + 1, outer[1])
        if len(left) + len(right) > plane.MAX_UNPAIRED:
            return 0.0
        number = self.planes[len(left), len(right)]
        weight = self.at(number, *outer) * self.bare("E", [*left, *right])
        if number < plane.OUTER:
            return weight
        size = self.weights.sizes[len(left), len(right)]
        return weight * size * self.at(number + plane.CLASSES, *inner)

    def stem(self, context, i, j):
        number = plane.EXTERIOR if context == "E" else plane.STEM
        return self.at(number, i, j) * self.kinds[context].stem

    def close(self, context, i, j):
        return self.at(plane.CLOSE, i, j) * self.kinds[context].loop * self.kinds[context].stem

    def weigh(self, loop):
        if loop.kind == "hairpin":
            return self.hairpin(*loop.closing)
        if loop.kind == "interior":
            return self.interior(loop.closing, *loop.stems)
        c = loop.kind[0].upper()
        weight = self.bare(c, loop.unpaired) * math.prod(self.stem(c, *s) for s in loop.stems)
        weight *= self.weights.winding ** len(loop.held) if loop.kind == "kissing" else 1
        return weight * (self.close(c, *loop.closing) if loop.closing else 1)


class RandomModel:
    def __init__(self, seed, n, m, *, distinct=True, arcs=0.5, bonds=0.4, band=None):
        self.rng = rng = np.random.default_rng(seed)
        self.lengths = n, m
        multi, kissing = (LoopWeights(*rng.uniform(0.5, 1.5, 3)) for _ in range(2))
        kissing = kissing if distinct else multi._replace(loop=kissing.loop)
        self.winding = rng.uniform(0.7, 1.0)
        self.loops = [Loops(rng, size, arcs, multi, kissing, self.winding, band) for size in (n, m)]
        every = product(range(n), reversed(range(m)))
        self.bonds = [bond for bond in every if rng.random() < bonds]
        self.first, self.last = ({b: rng.uniform(0.5, 1.5) for b in self.bonds} for _ in range(2))
        self.site = rng.uniform(0.5, 1.5)
        self.steps = {
            (a, b): rng.uniform(0.2, 1.0)
            for a, b in product(self.bonds, repeat=2)
            if a[0] < b[0] and a[1] > b[1] and b[0] - a[0] + a[1] - b[1] - 2 <= plane.MAX_UNPAIRED
        }

    def step(self, a, b):
        return self.steps.get((a, b), 0.0)

    def weigh(self, structure):
        loops, hybrids = enumeration.decompose(structure, *self.lengths)
        weight = math.prod(self.loops[loop.strand].weigh(loop) for loop in loops)
        for run in hybrids:
            steps = math.prod(self.step(*step) for step in pairwise(run))
            weight *= self.site * self.first[run[0]] * steps * self.last[run[-1]]
        return weight

    def enumerate(self):
        """The weight of every bound structure."""
        rules = self.loops[0].can_pair, self.loops[1].can_pair, lambda i, j: (i, j) in self.first
        found = enumeration.joint_structures(*self.lengths, rules, min_hairpin=1)
        return {structure: self.weigh(structure) for structure in found if structure.inter}

    def problem(self, best=False, cuts=None):
        folds = tuple(Fold(loops.weights, best) for loops in self.loops)
        index = {bond: k for k, bond in enumerate(self.bonds)}
        counts = np.bincount([index[a] for a, _ in self.steps], minlength=len(index))
        bonds = Bonds(
            *(np.array(positions) for positions in zip(*self.bonds, strict=True)),
            *(np.array(list(ends.values())) for ends in (self.first, self.last)),
            np.concatenate(([0], np.cumsum(counts))),
            np.array([index[b] for _, b in self.steps], dtype=np.int32),
            np.array(list(self.steps.values())),
        )
        boxes = join_boxes(list(list_boxes(bonds, np.arange(len(index), dtype=np.int32), best)))
        cuts = cuts or tuple(map(Cuts.everywhere, folds, (False, True)))
        return Problem(folds, bonds, boxes, math.log(self.site), cuts)

    def structures(self, traced):
        """An engine's ``Structures`` as JointStructures."""
        inter = [[] for _ in traced.partners[0]]
        for sample, bond in zip(traced.samples, traced.bonds, strict=True):
            inter[sample].append(self.bonds[bond])
        return [
            JointStructure(
                *(tuple((i, j) for i, j in enumerate(row.tolist()) if j > i) for row in rows),
                tuple(sorted(bonds)),
            )
            for *rows, bonds in zip(*traced.partners, inter, strict=True)
        ]
