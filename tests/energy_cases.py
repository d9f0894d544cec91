"""Sequences, structures and evidence for the tests of energies and structures."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from enumeration import pairing

from ripfold._energy.evaluate import _strand_terms
from ripfold._input.rna import Evidence, Rna, Strand
from ripfold._input.structure import strand_loops

REFERENCE = Path(__file__).parent / "reference"


def reference_rows(name):
    return [json.loads(line) for line in (REFERENCE / name).read_text().splitlines()]


def ask_vienna(definition, parameter_text, cases):
    """``answer(*case)`` for each case, from the source text that defines ``answer``.

    ViennaRNA keeps its parameters in global state, so it runs in a process of its own.
    """
    script = f"""
import json, sys, RNA
text, cases = json.load(sys.stdin)
if text:
    RNA.params_load_from_string(text)
{definition}
print(json.dumps([answer(*case) for case in cases]))
"""
    request = json.dumps([parameter_text, cases])
    return json.loads(
        subprocess.check_output([sys.executable, "-c", script], input=request, text=True)
    )


def plain(sequence):
    return Strand.plain(Rna("rna", sequence))


def strand_energy(strand, pairs, model):
    """The energy of a valid structure of the unbound strand, SHAPE terms included."""
    sequence = strand.rna.sequence
    found = strand_loops(pairs, len(sequence))
    terms = _strand_terms("query", sequence, found, strand.free, model._terms)
    return math.fsum(term.energy for term in terms)


def random_sequence(rng, length, letters="ACGU"):
    return "".join(rng.choices(letters, k=length))


def random_fold(rng, sequence):
    """Nested pairs, in short helices so that loops of every kind and size occur."""
    can_pair, pairs = pairing(sequence, sequence), []
    for _ in range(rng.randrange(2 * len(sequence))):
        k, l = sorted(rng.sample(range(len(sequence)), 2))
        for _ in range(rng.randint(1, 6)):
            nested = all(j < k or l < i or i < k < l < j or k < i < j < l for i, j in pairs)
            if l - k > 3 and can_pair(k, l) and nested:
                pairs.append((k, l))
            k, l = k + rng.choice((1, 1, 2, 3)), l - rng.choice((1, 1, 2, 3))
    return tuple(sorted(pairs))


def random_evidence(rng, length):
    """A few rules of every kind, and a SHAPE term on every base."""
    allowed = (np.array([rng.random() > 0.08 for _ in range(length)]) for _ in range(4))
    stacking = np.array([rng.uniform(-0.6, 1.5) for _ in range(length)])
    evidence = Evidence(*allowed, np.full(length, -1), stacking)
    if rng.random() < 0.3:
        evidence.partner[[0, length - 1]] = length - 1, 0
    return evidence


def random_strand(rng, length, letters="ACGU"):
    rna = Rna("rna", random_sequence(rng, length, letters))
    return Strand(rna, random_evidence(rng, length), random_evidence(rng, length))
