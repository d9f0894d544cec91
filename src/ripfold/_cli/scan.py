"""``ripfold scan``."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace

from ripfold._cli import delivery, options
from ripfold._errors import InputError
from ripfold._output.files import is_stream, real_path

_SCAN = (
    *("joint", "top", "rank_by", "shuffles", "target_region", "scheduler", "checkpoint"),
    *("annotation", "upstream", "downstream", "circular", "whole_records"),
    *("query_constraint", "query_shape", "query_region", "max_span"),
    *("method", "tolerance", "threads", "max_memory"),
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("queries", metavar="QUERIES", help="a sequence, or a file of one or more records")
    add("targets", metavar="TARGETS", help="the same, or a genome; - is standard input")

    add = parser.add_argument_group("stages").add_argument
    add(
        "--joint",
        type=_number_or_all,
        metavar="N|all",
        help="how many of each query's best targets get the joint ensemble (default: 100)",
    )
    add(
        "--rank-by",
        choices=("joint", "screen"),
        help="the stage whose energy orders those targets (default: screen)",
    )
    add("--top", type=int, metavar="N", help="write only each query's best N (default: all)")
    add(
        "--shuffles",
        type=int,
        metavar="N",
        help="shuffled targets behind the p-values; 0 for none (default: 200 to 1000)",
    )

    group = parser.add_argument_group("genome (GenBank with CDS features, or FASTA with GFF3)")
    add = group.add_argument
    add("--annotation", metavar="FILE", help="the GFF3 file of a FASTA genome")
    add("--upstream", type=int, metavar="N", help="bases before each start codon (default: 200)")
    add("--downstream", type=int, metavar="N", help="bases from its A on (default: 100)")
    add("--circular", action="store_true", help="join the ends of every contig")
    add("--whole-records", action="store_true", help="take GenBank records whole, not as a genome")

    options.add_model_options(parser)
    options.add_evidence_options(parser, roles=("query",)).add_argument(
        "--target-region", metavar="FROM-TO", help="each target may bind only here"
    )
    add = options.add_method_options(parser).add_argument
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on the local cores")
    add(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here (default: beside the output file, until that is written)",
    )
    options.add_output_options(parser).add_argument(
        "--format",
        choices=("csv", "jsonl", "intarna", "json"),
        help="default: csv, or as in -o FILE.jsonl and -o FILE.json",
    )


def run(args: Namespace) -> None:
    from ripfold._api.scan import scanning
    from ripfold._output.hits import format_of, write_hits
    from ripfold._output.terminal import progress_bar

    delivery.check(args)
    if args.json and args.format not in (None, "json"):
        raise InputError(f"give --json or --format {args.format}, not both")
    output = args.output or "-"
    format = format_of(output, "json" if args.json else args.format)
    keywords = options.given(args, *_SCAN) | {"checkpoint": _checkpoint(args)}
    keywords["model"] = options.model_from(args)
    keep = args.checkpoint is not None
    with scanning(args.queries, args.targets, keywords, args.dry_run, keep) as scan:
        if args.dry_run:
            delivery.deliver(scan.estimate(), args)
            return
        with progress_bar(args.quiet) as progress:
            scan.compute(progress)
        # The checkpoint goes only after this, so a failure to write loses nothing.
        if args.plot or args.html:
            result = replace(scan.summary(), rows=tuple(scan.rows()))
            write_hits(result, result.rows, output, format)
            delivery.draw(result, args)
        else:
            write_hits(scan.summary(), scan.rows(), output, format)


def _checkpoint(args: Namespace) -> str | None:
    if args.checkpoint is None:
        return f"{args.output}.checkpoint" if args.output and not is_stream(args.output) else None
    for other in filter(None, (args.output, args.plot, args.html)):
        if real_path(other) == real_path(args.checkpoint):
            raise InputError("--checkpoint must not be a file that the scan writes its results to")
    return args.checkpoint


def _number_or_all(text: str) -> int | str:
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor all") from None
