"""The melting curve, and the concentrations behind it."""

from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

from ripfold._output.figures import captions
from ripfold._output.figures.sheet import Panel, Sheet
from ripfold._output.figures.style import BAND, BETWEEN, GREY, SMALL, WITHIN, typeset
from ripfold._output.text.layout import molar
from ripfold._results import MeltingCurve

_HEIGHT = 2.0
_WIDTH = 2.6
_MOST_MARKED = 25  # temperatures; between few, the lines are only a guide
_DECADES = 3  # shown below the scarcer strand's total


def melting(sheet: Sheet, result: MeltingCurve) -> None:
    captions.heading(sheet, result)
    top = sheet.advance(_HEIGHT + 0.85) + 0.42
    share = sheet.panel(0.7, top, _WIDTH, _HEIGHT)
    amounts = sheet.panel(4.2, top, _WIDTH, _HEIGHT, sharex=share.axes)
    marker = "o" if len(result.temperatures) <= _MOST_MARKED else ""
    _bound_share(share, result, marker)
    _concentrations(amounts, result, marker)
    for panel in (share, amounts):
        panel.axes.set_xlabel("Temperature (°C)")
        panel.axes.set_axisbelow(True)
        panel.axes.grid(color=BAND, lw=0.5)
    if result.one_species:
        totals = f"Total: {molar(result.query_conc + result.target_conc)} of one molecule."
    else:
        totals = f"Totals: {molar(result.query_conc)} query and {molar(result.target_conc)} target."
    captions.caption(sheet, [typeset(totals), *captions.conditions(result)])


def _bound_share(panel: Panel, result: MeltingCurve, marker: str) -> None:
    axes = panel.axes
    axes.plot(result.temperatures, result.bound_fraction, color=BETWEEN, marker=marker, ms=3)
    scarcer = "query" if result.query_conc <= result.target_conc else "target"
    axes.set_ylabel("Strands in a dimer" if result.one_species else f"Share of the {scarcer} bound")
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if result.tm is not None:
        axes.axvline(result.tm, color=GREY, lw=0.6, ls=":")
        label = typeset(f"Tm {result.tm:.1f} °C")
        axes.text(
            result.tm, 1.02, label, ha="center", va="bottom", transform=axes.get_xaxis_transform()
        )


def _concentrations(panel: Panel, result: MeltingCurve, marker: str) -> None:
    axes, found = panel.axes, result.concentrations
    totals = [result.query_conc, result.target_conc]
    if result.one_species:
        totals = [sum(totals)]
        curves = [
            ("dimer", found.AA + found.AB + found.BB, BETWEEN, "-"),
            ("monomer", found.A + found.B, WITHIN, "--"),
        ]
    else:
        curves = [
            ("complex", found.AB, BETWEEN, "-"),
            ("free query", found.A, WITHIN, "--"),
            ("free target", found.B, GREY, "--"),
            ("query dimer", found.AA, WITHIN, ":"),
            ("target dimer", found.BB, GREY, ":"),
        ]
    least = min(filter(None, totals), default=1.0) / 10**_DECADES
    axes.set(yscale="log", ylim=(least, 2 * max(*totals, least)))
    for name, values, colour, dashes in curves:
        # Equal totals give equal curves, so the second is thinner and lets the first show.
        width = 0.9 if colour == GREY else 1.5
        axes.plot(
            result.temperatures,
            values,
            dashes,
            color=colour,
            lw=width,
            marker=marker,
            ms=2 * width,
            label=name if values.max() > least else f"{name} (lower)",
        )
    axes.yaxis.set_major_locator(LogLocator(numticks=8))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: typeset(molar(value))))
    axes.set_ylabel("Concentration")
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1.03, 1),
        ncols=3,
        frameon=False,
        fontsize=SMALL,
        columnspacing=1,
        handletextpad=0.5,
    )
