"""The option groups that commands share. Each option is the API keyword of the same name.

Values are checked by the API, so that both give one message. An option left out is None.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from argparse import _ArgumentGroup

    from ripfold._energy.model import Model

MODEL = (
    "preset",
    "parameters",
    "temperature",
    "dangles",
    "kissing",
    "winding",
    "hybrid_init",
    "hybrid_scale",
    "association",
    "interaction",
)
ROLES = ("query", "target")
EVIDENCE = (
    *(f"{role}_{kind}" for role in ROLES for kind in ("constraint", "shape", "region")),
    "max_span",
)
METHOD = ("method", "tolerance", "threads", "max_memory", "dry_run")

CONSTRAINT_HELP = (
    "text or file: . free, x unpaired (IntaRNA's b; its x may still bind), "
    "| paired, ( ) < > l paired within the strand"
)
KIND_HELP = (
    "which picture: joint (default), profile, dotplot or structure for predict; "
    "structure or dotplot for mfe; arcs, profile or dotplot for fold"
)
SHAPE_HELP = "SHAPE data: rows of position, optional base, reactivity"


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that the user set, as keyword arguments."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def model_from(args: Namespace) -> "Model":
    """The model that the options of ``add_model_options`` describe."""
    from ripfold._energy.model import Model

    return Model(**given(args, *MODEL))


def add_model_options(parser: ArgumentParser, *, interaction: bool = True) -> "_ArgumentGroup":
    """Without ``interaction``, only what matters to a single strand."""
    group = parser.add_argument_group("model (energies in kcal/mol)")
    add = group.add_argument
    add("--preset", metavar="NAME", help="srna2026 (default), turner or paper")
    add("--parameters", metavar="SET", help="turner2004, turner1999, andronescu2007 or FILE.par")
    add("--temperature", type=float, metavar="T", help="in degrees Celsius (default: 37)")
    add("--dangles", type=int, choices=(0, 2), help="as in ViennaRNA (default: 2)")
    if interaction:
        add(
            "--kissing",
            type=_three_numbers,
            metavar="B1,B2,B3",
            help="a kissing loop's cost: to close it, per stem, per unpaired base",
        )
        add(
            "--winding",
            type=float,
            metavar="E",
            help="the cost of each base that a hybrid holds in such a loop "
            "(0 if only --kissing is given)",
        )
        add("--hybrid-init", type=float, metavar="E", help="the cost of each hybrid")
        add("--hybrid-scale", type=float, metavar="S", help="the factor on a hybrid's loops")
        add("--association", type=float, metavar="E", help="the cost of forming the complex")
        add(
            "--interaction",
            choices=("joint", "one-hybrid", "no-kissing", "duplex"),
            help="joint (default), or a simpler model: one site as in RNAup and IntaRNA, "
            "no kissing loops as in RNAcofold, no pairs within the strands as in RNAduplex",
        )
    return group


def add_evidence_options(
    parser: ArgumentParser, roles: tuple[str, ...] = ROLES
) -> "_ArgumentGroup":
    """Constraints, SHAPE data and regions for each of ``roles``, and the span limit."""
    group = parser.add_argument_group("evidence")
    add = group.add_argument
    for role in roles:
        helps = (
            f"{CONSTRAINT_HELP}, e paired with the other strand",
            SHAPE_HELP,
            f"the {role} may bind only here, such as 20-60",
        )
        for kind, metavar, text in zip(
            ("constraint", "shape", "region"), ("TEXT", "FILE", "FROM-TO"), helps, strict=True
        ):
            same = f"as --{roles[0]}-{kind}"
            add(f"--{role}-{kind}", metavar=metavar, help=text if role == roles[0] else same)
    add_span_option(group)
    return group


def add_span_option(group: "_ArgumentGroup") -> None:
    group.add_argument(
        "--max-span", type=int, metavar="N", help="a pair within a strand spans at most N bases"
    )


def add_method_options(parser: ArgumentParser) -> "_ArgumentGroup":
    group = parser.add_argument_group("method")
    add = group.add_argument
    add(
        "--method",
        choices=("auto", "exact", "pruned"),
        help="auto (default) is exact where that takes seconds, else pruned",
    )
    add(
        "--tolerance",
        type=float,
        metavar="SHARE",
        help="the share of the bound ensemble that a pruned run may leave out; 0 is exact "
        "(default: 0.05, or 0.3 in a scan)",
    )
    add("--threads", type=int, metavar="N", help="default: every core that may be used")
    add("--max-memory", metavar="SIZE", help="such as 4G (default: the memory available)")
    add("--dry-run", action="store_true", default=None, help="only estimate time and memory")
    return group


def add_output_options(parser: ArgumentParser, *, pictures: bool = True) -> "_ArgumentGroup":
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--json", action="store_true", help="write JSON; implied by -o FILE.json")
    add("-o", "--output", metavar="FILE", help="write here instead of to standard output")
    if pictures:
        add("--plot", metavar="FILE", help="draw the result as .svg, .png or .pdf")
        add("--plot-kind", metavar="KIND", help=KIND_HELP)
        add("--html", metavar="FILE", help="write an interactive, self-contained report")
    add("-q", "--quiet", action="store_true", help="no progress and no notices")
    return group


def _three_numbers(text: str) -> tuple[float, float, float]:
    try:
        first, second, third = map(float, text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not three numbers, such as 6,0.4,0") from None
    return first, second, third
