"""Each command: call the function of the same name, and deliver its result."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import ripfold
from ripfold._cli import delivery
from ripfold._cli.options import EVIDENCE, METHOD, given, model_from
from ripfold._errors import InputError


def predict(args: Namespace) -> None:
    if args.energy_only:
        delivery.refuse_pictures(args, "need probabilities; drop --energy-only")
    names = ("energy_only", "ensemble", "min_probability", "gamma", "tights", "bound_region")
    _on_pair(ripfold.predict, args, *names, "mutate")


def mfe(args: Namespace) -> None:
    _on_pair(ripfold.mfe, args)


def sample(args: Namespace) -> None:
    _on_pair(ripfold.sample, args, "n", "seed", "ensemble")


def equilibrium(args: Namespace) -> None:
    if args.temperatures is None:
        delivery.refuse_pictures(args, "show the melting curve; add --temperatures 10:90:1")
    elif args.temperature is not None:
        raise InputError("give --temperature or --temperatures, not both")
    _on_pair(ripfold.equilibrium, args, "query_conc", "target_conc", "temperatures")


def evaluate(args: Namespace) -> None:
    delivery.check(args)
    keywords = given(args, "query", "target", "structure", "tree", *EVIDENCE)
    delivery.deliver(ripfold.eval(model=model_from(args), **keywords), args)


def fold(args: Namespace) -> None:
    delivery.check(args)
    keywords = given(args, "sequence", "constraint", "shape", "max_span", "min_probability")
    delivery.deliver(ripfold.fold(model=model_from(args), **keywords), args)


def count(args: Namespace) -> None:
    delivery.check(args)
    delivery.deliver(ripfold.count(**given(args, "n", "m", "min_hairpin")), args)


def plot(args: Namespace) -> None:
    from ripfold._output.terminal import say

    named = bool(given(args, "output", "plot", "html"))
    if not named:
        if args.result == "-":
            raise InputError("name the picture with -o, such as -o result.svg")
        args.output = f"{Path(args.result.removesuffix('.gz')).stem}.svg"
    if args.output is not None:
        slot = "html" if Path(args.output).suffix.lower() in (".html", ".htm") else "plot"
        if getattr(args, slot) is not None:
            raise InputError(f"give -o or --{slot}, not both")
        setattr(args, slot, args.output)
        args.output = None
    delivery.check(args)
    delivery.draw(ripfold.load(args.result), args)
    if not named and not args.quiet:
        say(f"wrote {args.plot}")


def _on_pair(function: Any, args: Namespace, *names: str) -> None:
    from ripfold._output.terminal import progress_bar

    delivery.check(args)
    keywords = given(args, "query", "target", *names, *EVIDENCE, *METHOD)
    with progress_bar(args.quiet) as progress:
        result = function(model=model_from(args), progress=progress, **keywords)
    delivery.deliver(result, args)
