"""The commands and their arguments. Nothing heavy is imported here, so ``--help`` is quick."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from ripfold._cli import commands, options, scan
from ripfold._errors import InputError
from ripfold._version import __version__

_EPILOG = """\
examples:
  ripfold predict srna.fa mrna.fa --plot pair.svg
  ripfold predict 'GGGAAGCUCGCUUCCC&GGGAAGCGAGCUUCCC' --json
  ripfold scan srna.fa genes.fa -o hits.csv

Positions count from 1, 5' to 3' on each strand. Energies are in kcal/mol.
`ripfold COMMAND --help` lists a command's options."""
_SEQUENCE_HELP = (
    "a sequence, a file (FASTA, GenBank or bare; gzipped or not), or - for standard input"
)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def parse(argv: Sequence[str]) -> Namespace:
    """The arguments, with the command's function as ``run``."""
    parser = _Parser(
        prog="ripfold",
        description="How two RNAs bind: the full thermodynamic ensemble of joint structures.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"ripfold {__version__}")
    chooser = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, add_arguments, run, summary in _COMMANDS:
        command = chooser.add_parser(name, help=summary, description=summary)
        add_arguments(command)
        command.set_defaults(command=name, run=run)
    if not argv:
        parser.print_help()
    words = _join_negative_values(argv)
    if words and words[0] in chooser.choices:
        # Intermixed, so that an option may stand between QUERY and the optional TARGET.
        return chooser.choices[words[0]].parse_intermixed_args(words[1:])
    return parser.parse_args(words)


def _join_negative_values(argv: Sequence[str]) -> list[str]:
    """Argparse would take the value in ``--kissing -1.5,0.3,0.1`` for an option."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[a-z-]+", words[-1]) and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _add_strands(parser: ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help=_SEQUENCE_HELP)
    parser.add_argument(
        "target",
        metavar="TARGET",
        nargs="?",
        help="the same; left out if QUERY is ACGU&ACGU or a file of two records",
    )


def _add_shared(parser: ArgumentParser, *, pictures: bool) -> None:
    options.add_model_options(parser)
    options.add_evidence_options(parser)
    options.add_method_options(parser)
    options.add_output_options(parser, pictures=pictures)


def _add_ensemble(group: Any) -> None:
    group.add_argument(
        "--ensemble",
        choices=("bound", "all"),
        help="given that the strands are bound (default), or over all structures",
    )


def _add_min_probability(group: Any) -> None:
    group.add_argument(
        "--min-probability", type=float, metavar="P", help="leave out rarer pairs (default: 1e-4)"
    )


def _predict(parser: ArgumentParser) -> None:
    _add_strands(parser)
    group = parser.add_argument_group("what to report")
    add = group.add_argument
    add("--energy-only", action="store_true", help="only the free energies; several times faster")
    _add_ensemble(group)
    _add_min_probability(group)
    add("--gamma", type=float, metavar="G", help="more puts more pairs in the structure")
    add("--tights", action="store_true", help="the probability of each tight piece")
    add(
        "--bound-region",
        action="append",
        metavar="STRAND:FROM-TO",
        help="the probability that this region, such as query:20-30, is bound; "
        "repeat it to get every two at once",
    )
    add(
        "--mutate",
        action="append",
        metavar="CHANGES",
        help="the binding of each mutant and of both, such as query:G25C,target:C140G",
    )
    _add_shared(parser, pictures=True)


def _mfe(parser: ArgumentParser) -> None:
    _add_strands(parser)
    _add_shared(parser, pictures=True)


def _sample(parser: ArgumentParser) -> None:
    _add_strands(parser)
    group = parser.add_argument_group("sampling")
    group.add_argument("-n", type=int, metavar="N", help="how many structures (default: 1000)")
    group.add_argument("--seed", type=int, help="default: a random one, which the output states")
    _add_ensemble(group)
    _add_shared(parser, pictures=False)


def _eval(parser: ArgumentParser) -> None:
    _add_strands(parser)
    add = parser.add_argument
    add("structure", metavar="STRUCTURE", help="such as '((..[[[..))&((..]]]..))', or a file")
    add("--tree", action="store_true", help="also give the decomposition tree")
    options.add_model_options(parser)
    options.add_evidence_options(parser)
    options.add_output_options(parser, pictures=False)


def _equilibrium(parser: ArgumentParser) -> None:
    _add_strands(parser)
    add = parser.add_argument_group("solution").add_argument
    add("--query-conc", required=True, metavar="C", help="in total, such as 1uM, 2nM or 1e-6")
    add("--target-conc", metavar="C", help="the same; optional if both strands are one molecule")
    add("--temperatures", metavar="FROM:TO:STEP", help="give the melting curve and Tm: 10:90:1")
    _add_shared(parser, pictures=True)


def _count(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("n", metavar="N", type=int, help="the length of the query")
    add("m", metavar="M", type=int, help="the length of the target")
    add("--min-hairpin", type=int, metavar="K", help="the fewest bases in a hairpin (default: 3)")
    options.add_output_options(parser, pictures=False)


def _fold(parser: ArgumentParser) -> None:
    parser.add_argument("sequence", metavar="SEQUENCE", help=_SEQUENCE_HELP)
    _add_min_probability(parser)
    options.add_model_options(parser, interaction=False)
    group = parser.add_argument_group("evidence")
    group.add_argument("--constraint", metavar="TEXT", help=options.CONSTRAINT_HELP)
    group.add_argument("--shape", metavar="FILE", help=options.SHAPE_HELP)
    options.add_span_option(group)
    options.add_output_options(parser, pictures=True)


def _plot(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT.json", help="a result saved with --json, or - for standard input")
    add("-o", "--output", metavar="FILE", help=".svg, .png, .pdf or .html (default: RESULT.svg)")
    add("--plot", metavar="FILE", help="the same, for a figure")
    add("--html", metavar="FILE", help="the same, for a report")
    add("--plot-kind", "--kind", metavar="KIND", help=options.KIND_HELP)
    add("-q", "--quiet", action="store_true", help="no notices")


_COMMANDS = (
    ("predict", _predict, commands.predict, "binding energy, sites, probabilities, a structure"),
    ("mfe", _mfe, commands.mfe, "the bound structure of lowest energy"),
    ("sample", _sample, commands.sample, "structures drawn from the Boltzmann ensemble"),
    ("eval", _eval, commands.evaluate, "the energy of a given structure, loop by loop"),
    ("equilibrium", _equilibrium, commands.equilibrium, "concentrations; melting curve and Tm"),
    ("scan", scan.add_arguments, scan.run, "rank many targets for each query"),
    ("fold", _fold, commands.fold, "the ensemble of one strand"),
    ("count", _count, commands.count, "how many joint structures there are"),
    ("plot", _plot, commands.plot, "draw a saved result without computing again"),
)
