"""Small scans with a known answer."""

import random

QUERY = "GGAUCACCUCCUUACAACAU"
OTHER_QUERY = "AAGCGUUCGAGCAAACG"
# Complementary to positions 4 to 16 of QUERY, and at 9 to 21 of the planted target.
SITE = "UGUAAGGAGGUGA"
PLANTED = "ACAAACAA" + SITE + "CAAACAA"


def random_targets(count, length=28, seed=1):
    rng = random.Random(seed)
    return {f"t{k}": "".join(rng.choices("ACGU", k=length)) for k in range(1, count + 1)}


def fasta(path, records):
    """Write a mapping, or pairs of id and sequence."""
    pairs = records.items() if isinstance(records, dict) else records
    path.write_text("".join(f">{id_}\n{sequence}\n" for id_, sequence in pairs), encoding="utf-8")
    return path
