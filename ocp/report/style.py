"""One look for every figure. matplotlib is imported only when a figure is made."""

import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any, TypeAlias

from ocp.core.words import POWERS, printable
from ocp.report.turns import TURN

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

# For annotations, with no import.
Figure: TypeAlias = "matplotlib.figure.Figure"
Axes: TypeAlias = "matplotlib.axes.Axes"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
WIDTH = 7.2  # inches: the text width of a journal's page
LOOK: Any = {
    "font.size": 9,
    "figure.titlesize": 11,
    "figure.labelsize": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "text.color": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.hashsalt": "ocp",  # the same figure gives the same bytes
}


@contextmanager
def look() -> Iterator[None]:
    """matplotlib's defaults with `LOOK` over them, whatever the user's matplotlibrc says."""
    import matplotlib

    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    with TURN, matplotlib.rc_context(defaults | LOOK), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in the tables and on the page.
        warnings.filterwarnings("ignore", "(Glyph .* missing|Matplotlib currently does not supp)")
        yield


def image(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = BytesIO()
    with look():
        figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    title: str | None = None,
    width: float = WIDTH,
    height: float | None = None,
    **subplots: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `plt.subplots`. The title may be a user's text."""
    import matplotlib.figure

    height = height or (4.2 if rows == columns == 1 else 0.8 + 2.3 * rows)
    with look():
        figure = matplotlib.figure.Figure(figsize=(width, height), layout="constrained")
        axes = figure.subplots(rows, columns, **subplots)
        if title:
            lines = textwrap.wrap(title, int(11 * width), max_lines=2, placeholder=" …")
            figure.suptitle(safe("\n".join(lines)))
        for panel in figure.axes:
            plain_ticks(panel.xaxis)
            plain_ticks(panel.yaxis)
    # A figure made without pyplot does not show itself in a notebook.
    vars(figure)["_repr_png_"] = partial(image, figure, "png", dpi=110)
    return figure, axes


def legend(figure: Figure, axes: Any = None, columns: int = 3, **look: Any) -> Figure:
    """Add a legend below the panels: that of `axes`, or by default of them all."""
    entries = axes.get_legend_handles_labels() if axes else ()
    figure.legend(*entries, loc="outside lower center", ncols=columns, **look)
    return figure


def safe(text: str) -> str:
    """A user's text, such that matplotlib neither typesets it nor hides it from a legend."""
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label(quantity: str, units: str | None = None) -> str:
    """An axis label, already safe: `Biomass (t)`."""
    return safe(f"{quantity} ({units})" if units else quantity)


def plain_ticks(axis: Any) -> None:
    """Numbers as people write them: 250,000, 700 million, 1990. `new_figure` does this."""
    from matplotlib.ticker import AutoLocator, FuncFormatter

    if isinstance(locator := axis.get_major_locator(), AutoLocator):
        locator.set_params(steps=[1, 2, 5, 10])  # a step of 2.5 would mark the year 2027.5
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _tick(value, *axis.get_view_interval()))
    )


def _tick(value: float, low: float, high: float) -> str:
    size, span = max(abs(low), abs(high)), abs(high - low)
    if span and math.isfinite(span):
        value = round(float(value), 4 - math.floor(math.log10(span))) + 0.0
    if value and 2e6 <= size < 1e15:
        power, word = next((power, word) for power, word in POWERS if size >= 2 * power)
        text = f"{value / power:,.12g}{word}"
    elif value and not 1e-3 <= size < 1e15:
        mantissa, exponent = f"{value:.11e}".split("e")
        text = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    else:
        text = f"{value:,.12g}" if size >= 1e4 else f"{value:.12g}"
    return text.replace("-", "−")


def year_axis(axes: Any) -> None:
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
