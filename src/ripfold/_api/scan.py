"""Many queries against many targets."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, overload

from ripfold._api.options import (
    check_names,
    checked_method,
    checked_model,
    checked_span,
    checked_threads,
)
from ripfold._energy.model import Model
from ripfold._ensemble import screen
from ripfold._ensemble.job import SCAN_TOLERANCE
from ripfold._errors import InputError
from ripfold._input.bases import MAX_LENGTH
from ripfold._input.constraints import RegionLike, read_ranges
from ripfold._input.evidence import build_strand
from ripfold._input.genome import DOWNSTREAM, UPSTREAM, Windows, read_many, read_targets
from ripfold._input.quantities import choice, number, whole_number
from ripfold._input.rna import Strand
from ripfold._input.sequences import BadRecord, SequenceLike
from ripfold._input.shape import ShapeLike
from ripfold._input.text import Source, expanded
from ripfold._resources import available_memory
from ripfold._results import Estimate
from ripfold._scan import cluster
from ripfold._scan.checkpoint import open_checkpoint
from ripfold._scan.intake import Intake
from ripfold._scan.rows import Scan
from ripfold._scan.run import Request, Run
from ripfold._scan.tasks import Settings
from ripfold._units import parse_size

Records = SequenceLike | Iterable[SequenceLike] | Mapping[str, Any]

_JOINT = 100
_SHUFFLES = (30, 1_000_000)


class ScanOptions(TypedDict, total=False):
    """The keywords of ``scan``. None is the same as leaving a key out."""

    joint: int | Literal["all"] | None
    rank_by: Literal["joint", "screen"] | None
    top: int | None
    shuffles: int | None
    annotation: Source | None
    upstream: int | None
    downstream: int | None
    circular: bool
    whole_records: bool
    model: Model | None
    query_constraint: Source | None
    query_shape: ShapeLike | None
    query_region: RegionLike | None
    target_region: RegionLike | None
    max_span: int | None
    method: Literal["auto", "exact", "pruned"]
    tolerance: float | None
    threads: int | None
    max_memory: str | int | None
    scheduler: str | None
    client: Any
    checkpoint: str | os.PathLike[str] | None
    progress: Callable[[str, float], None] | None


@overload
def scan(
    queries: Records,
    targets: Records,
    *,
    dry_run: Literal[False] = False,
    **options: Unpack[ScanOptions],
) -> Scan: ...
@overload
def scan(
    queries: Records, targets: Records, *, dry_run: Literal[True], **options: Unpack[ScanOptions]
) -> Estimate: ...
def scan(
    queries: Records, targets: Records, *, dry_run: bool = False, **options: Unpack[ScanOptions]
) -> Scan | Estimate:
    """For each query, the targets in the order of their binding free energy in kcal/mol.

    Every pair is screened with one hybrid, and each query's best get the joint ensemble. The rows
    are the same wherever and on however many workers they are computed. A record that cannot be
    used is named in ``skipped``, and the rest go on.

    Args:
        queries: A sequence, a file of records, a list of these or of ``Rna`` or Biopython
            records, or a mapping of ids to sequences.
        targets: The same, or a genome: a GenBank file with CDS features, or a FASTA file with an
            ``annotation``. A genome gives one target for each start codon.
        dry_run: Return an ``Estimate`` of time and memory instead.
        joint: How many of each query's targets get the joint ensemble: 100, a number or ``"all"``.
        rank_by: Order those by the energy of the ``"screen"`` (default), or the ``"joint"`` one.
        top: Keep only each query's best rows.
        shuffles: How many shuffled targets the p-values are fitted to; 0 for no p-values.
        annotation: A GFF3 file.
        upstream, downstream: The bases before a start codon (200), and from its first on (100).
        circular: Join the ends of every contig, whatever the annotation says.
        whole_records: Take GenBank records as they are, even if they have CDS features.
        query_constraint, query_shape: As for ``predict``; only where there is one query.
        query_region, target_region: The only place where each query, or each target, may bind.
        threads: How many local processes may work; by default, one for each core.
        max_memory: The limit for all local processes together, or for each Dask worker.
        scheduler: The address of a Dask scheduler to run on.
        client: A ``distributed.Client`` to run on, which stays open.
        checkpoint: A file that keeps finished work, so that the same call resumes.

    ``model``, ``max_span`` and ``progress`` are as for ``predict``, and so are ``method`` and
    ``tolerance``, which concern the joint stage.

    Raises:
        InputError: A file or option is not usable, or no query or no target is.
        TooLargeError: No pair fits in memory.
    """
    with scanning(queries, targets, options, dry_run, keep=True) as run:
        if dry_run:
            return run.estimate()
        run.compute(options.get("progress"))
        return replace(run.summary(), rows=tuple(run.rows()))


@contextmanager
def scanning(
    queries: Records, targets: Records, options: Mapping[str, Any], dry_run: bool, keep: bool
) -> Iterator[Run]:
    """A scan that is ready to run. Without ``keep``, its checkpoint goes if the block ends well."""
    check_names(options, ScanOptions)
    given = {name: value for name, value in options.items() if value is not None}
    inputs = queries, targets, given.get("annotation")
    if sum(isinstance(each, str) and each == "-" for each in inputs) > 1:
        raise InputError("only one input of a scan can be standard input")
    windows = _windows(given)
    path = None if dry_run else _path(given.get("checkpoint"))
    with ExitStack() as stack:
        request = _request(given, stack)
        checkpoint = stack.enter_context(open_checkpoint(path, keep=keep))
        strands = _strands(queries, given, request.settings)
        entries = read_targets(targets, windows)
        run = Run(request, Intake(checkpoint, request.settings, strands, entries))
        try:
            yield run
        except BaseException:
            if path is not None and checkpoint.holds_work():
                logging.getLogger("ripfold").warning(
                    "finished work is kept in %s; run the same scan again to resume", path
                )
            raise
        run.finish()


def _request(given: dict[str, Any], stack: ExitStack) -> Request:
    joint, top, shuffles = given.get("joint", _JOINT), given.get("top"), given.get("shuffles")
    tolerance, region = given.get("tolerance"), given.get("target_region")
    settings = Settings(
        model=checked_model(given.get("model")),
        method=checked_method(given),
        tolerance=SCAN_TOLERANCE if tolerance is None else number("--tolerance", tolerance, 0, 1),
        max_span=checked_span(given.get("max_span")),
        memory_limit=parse_size(given.get("max_memory", available_memory() or 1)),
        target_region=None if region is None else tuple(read_ranges(region, MAX_LENGTH, "target")),
    )
    request = Request(
        settings,
        joint=None if joint == "all" else whole_number("--joint", joint, 0),
        top=None if top is None else whole_number("--top", top, 1, 10**12),
        rank_by=choice("--rank-by", given.get("rank_by", "screen"), ("joint", "screen")),
        shuffles=shuffles if shuffles in (None, 0) else _shuffles(shuffles),
        threads=checked_threads(given),
        client=None,
    )
    # Last, so that a mistyped option is not found only after a wait for workers.
    client = _client(given, stack)
    if client is not None:
        room = cluster.memory_of_workers(client)
        if "max_memory" not in given:
            settings = settings._replace(memory_limit=room)
    return request._replace(settings=settings, client=client)


def _shuffles(count: Any) -> int:
    return whole_number("--shuffles, unless it is 0,", count, *_SHUFFLES)


def _client(given: dict[str, Any], stack: ExitStack) -> Any:
    if "client" in given and "scheduler" in given:
        raise InputError("give a scheduler or a client, not both")
    if "scheduler" in given:
        if not isinstance(given["scheduler"], str):
            raise InputError("scheduler must be an address; give a distributed.Client as client")
        return stack.enter_context(cluster.connect(given["scheduler"]))
    if "client" in given and not hasattr(given["client"], "get_executor"):
        raise InputError("client must be a distributed.Client; give an address as scheduler")
    return given.get("client")


def _path(checkpoint: Any) -> Path | None:
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be the name of a file, not {checkpoint!r:.60}")
    return None if checkpoint is None else expanded(checkpoint)


def _windows(given: dict[str, Any]) -> Windows:
    circular = bool(given.get("circular"))
    genome = circular or any(name in given for name in ("annotation", "upstream", "downstream"))
    if given.get("whole_records"):
        if genome:
            raise InputError("--whole-records cuts no windows; drop it, or the options of a genome")
        return Windows(wanted=False)
    upstream = whole_number("--upstream", given.get("upstream", UPSTREAM), 0, MAX_LENGTH)
    downstream = whole_number("--downstream", given.get("downstream", DOWNSTREAM), 0, MAX_LENGTH)
    if not 1 <= upstream + downstream <= MAX_LENGTH:
        raise InputError(f"--upstream and --downstream must add up to 1 to {MAX_LENGTH:,} bases")
    return Windows(genome or None, given.get("annotation"), upstream, downstream, circular)


def _strands(
    queries: Records, given: dict[str, Any], settings: Settings
) -> Iterator[Strand | BadRecord]:
    constraint, shape, region = (
        given.get(f"query_{kind}") for kind in ("constraint", "shape", "region")
    )
    records = read_many(queries, "query")
    first = list(islice(records, 2))
    if len(first) > 1 and not (constraint is None and shape is None):
        raise InputError("--query-constraint and --query-shape describe one query, not several")
    for record in chain(first, records):
        if isinstance(record, BadRecord):
            yield record
            continue
        try:
            strand = build_strand(record, "query", constraint, shape, region, settings.max_span)
        except InputError as error:
            if len(first) == 1:
                raise
            yield BadRecord(record.id, str(error))
            continue
        if constraint is not None:
            # A constraint that leaves no structure is one error now, not one for each target.
            screen.prepare(strand, settings.model, settings.max_span)
        yield strand
