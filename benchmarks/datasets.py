"""Read the measured interactions that the benchmarks use.

Their licences keep the data out of this repository, so every benchmark takes their directory as
an option. Positions are 1-based and 5'->3', and an intermolecular pair is (query, target).
"""

from __future__ import annotations

import argparse
import csv
import gzip
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from Bio.SeqIO.FastaIO import SimpleFastaParser

Pairs = tuple[tuple[int, int], ...]

DEFAULT_DIRECTORY = Path(__file__).resolve().parents[2] / "shared" / "data"
ORGANISMS = ("ecoli", "salmonella")

# Paralogues and synonyms, which would leak across the folds of a cross-validation.
_FAMILIES = {
    "OmrA": "OmrAB",
    "OmrB": "OmrAB",
    "sroB": "ChiX",
    "cel-let-7-5p": "let-7",
    "hsa-let-7a-5p": "let-7",
    "hsa-let-7b-5p": "let-7",
    "ath-miR156a-5p": "miR156",
    "ath-miR157a-5p": "miR156",
}


@dataclass(frozen=True)
class Case:
    """Two RNAs known to bind. Cases of one `family` have near copies of a query."""

    name: str
    family: str
    query: str
    target: str


@dataclass(frozen=True)
class SiteCase(Case):
    """Verified intermolecular pairs, by site. Incompatible sites cannot form at once."""

    inter: Pairs
    sites: tuple[Pairs, ...]
    sites_compatible: bool


@dataclass(frozen=True)
class StructureCase(Case):
    """A whole joint structure."""

    inter: Pairs
    query_pairs: Pairs
    target_pairs: Pairs


@dataclass(frozen=True)
class RegionCase(Case):
    """The bound positions of the target, whose partners are not known."""

    region: frozenset[int]
    rna_type: str


@dataclass(frozen=True)
class KissingCase:
    """Two hairpins and their measured dissociation constant."""

    name: str
    query: str
    target: str
    kd_molar: float


@dataclass(frozen=True)
class RankingCase:
    """One sRNA, every gene of its genome by locus tag, and the tags of its verified targets."""

    organism: str
    srna: str
    query: str
    genes: dict[str, str]
    verified: tuple[str, ...]

    def decoys(self, count: int, seed: int = 0) -> list[str]:
        """Return a random sample of the other genes; a larger one starts with the smaller.

        Ordering by a hash gives one permutation for each genome, whatever the Python version.
        """
        others = (tag for tag in self.genes if tag not in self.verified)
        order = sorted(others, key=lambda tag: hashlib.sha256(f"{seed}:{tag}".encode()).digest())
        return order[:count]

    def sample(self, decoys: int, seed: int = 0) -> dict[str, str]:
        """Return the sequences of the verified targets and then of `decoys` other genes."""
        return {tag: self.genes[tag] for tag in (*self.verified, *self.decoys(decoys, seed))}


def add_data_option(parser: argparse.ArgumentParser) -> None:
    """Add `--data`, the directory that every function below takes."""
    parser.add_argument(
        "--data",
        type=_directory,
        default=str(DEFAULT_DIRECTORY),
        metavar="DIR",
        help="directory of the data sets (default: ../shared/data, beside the repository)",
    )


def srna_sites(directory: Path = DEFAULT_DIRECTORY) -> list[SiteCase]:
    """Return the sRNA-mRNA pairs of Lai and Meyer (2016)."""
    return [
        SiteCase(
            **_shared(row),
            inter=_pairs(row["inter"]),
            sites=tuple(map(_pairs, row["sites"])),
            sites_compatible=row["sites_compatible"],
        )
        for row in _rows(directory / "srna_sites.jsonl")
    ]


def joint_structures(directory: Path = DEFAULT_DIRECTORY) -> list[StructureCase]:
    """Return the complexes of Kato et al. (2010)."""
    return [
        StructureCase(
            **_shared(row),
            inter=_pairs(row["inter"]),
            query_pairs=nested_pairs(row["query_structure"]),
            target_pairs=nested_pairs(row["target_structure"]),
        )
        for row in _rows(directory / "joint_structures.jsonl")
    ]


def regions(directory: Path = DEFAULT_DIRECTORY) -> list[RegionCase]:
    """Return the bound regions of Umu and Gardner (2017)."""
    return [
        RegionCase(
            **_shared(row),
            region=frozenset(i for a, b in row["target_region"] for i in range(a, b + 1)),
            rna_type=row["rna_type"],
        )
        for row in _rows(directory / "regions.jsonl")
    ]


def kissing(directory: Path = DEFAULT_DIRECTORY) -> list[KissingCase]:
    """Return the kissing hairpins, whose constants are good to an order of magnitude."""
    rows = _rows(directory / "kissing.jsonl")
    return [KissingCase(row["name"], row["query"], row["target"], row["kd_molar"]) for row in rows]


def ranking(directory: Path = DEFAULT_DIRECTORY) -> list[RankingCase]:
    """Return IntaRNA's benchmark, E. coli first. Some sRNAs have no verified target."""
    folder = directory / "ranking"
    with (folder / "verified.tsv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    cases = []
    for organism in ORGANISMS:
        genes = _fasta(folder / f"{organism}_targets.fa.gz")
        for srna, query in _fasta(folder / f"{organism}_srnas.fa").items():
            tags = [r["locus"] for r in rows if (r["organism"], r["srna"]) == (organism, srna)]
            cases.append(RankingCase(organism, srna, query, genes, tuple(tags)))
    return cases


def nested_pairs(structure: str) -> Pairs:
    """Return the pairs that round brackets mark."""
    opened, pairs = [], []
    for i, symbol in enumerate(structure, 1):
        if symbol == "(":
            opened.append(i)
        elif symbol == ")":
            pairs.append((opened.pop(), i))
    return tuple(sorted(pairs))


def _directory(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a directory; say where the data sets are")
    return Path(text)


def _rows(path: Path) -> list[dict[str, Any]]:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    return [json.loads(line) for line in lines if line.strip()]


def _shared(row: dict[str, Any]) -> dict[str, str]:
    family = _FAMILIES.get(row["query_id"], row["query_id"])
    return {"name": row["name"], "family": family, "query": row["query"], "target": row["target"]}


def _pairs(pairs: Iterable[list[int]]) -> Pairs:
    return tuple(sorted((i, j) for i, j in pairs))


def _fasta(path: Path) -> dict[str, str]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as lines:
        return dict(SimpleFastaParser(lines))
