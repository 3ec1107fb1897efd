"""One look for every figure. matplotlib is imported only when a figure is made."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

from ocp.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
WIDTH = 7.2  # inches: the text width of a journal's page


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    title: str | None = None,
    width: float = WIDTH,
    height: float | None = None,
    **subplots: Any,
) -> tuple["Figure", Any]:
    """A figure and its axes, as from `plt.subplots`. The title may be a user's text."""
    from ocp.report.canvas import Sheet, look

    height = height or (4.2 if rows == columns == 1 else 0.8 + 2.3 * rows)
    with look():
        figure = Sheet(figsize=(width, height), layout="constrained")
        axes = figure.subplots(rows, columns, **subplots)
        if title:
            lines = textwrap.wrap(title, int(11 * width), max_lines=2, placeholder=" …")
            figure.suptitle(safe("\n".join(lines)))
        for panel in figure.axes:
            plain_ticks(panel.xaxis)
            plain_ticks(panel.yaxis)
    return figure, axes


def safe(text: str) -> str:
    """A user's text, such that matplotlib neither typesets it nor hides it from a legend."""
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label(quantity: str, units: str | None = None) -> str:
    """An axis label, already safe: `Biomass (t)`."""
    return safe(f"{quantity} ({units})" if units else quantity)


def plain_ticks(axis: "Axis") -> None:
    """Whole numbers with no offset or multiplier: 250,000, but 1990. `new_figure` does this."""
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
    if value and not 1e-3 <= size < 1e8:
        mantissa, exponent = f"{value:.11e}".split("e")
        text = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    else:
        text = f"{value:,.12g}" if size >= 1e4 else f"{value:.12g}"
    return text.replace("-", "−")


def year_axis(axes: Any) -> None:
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
