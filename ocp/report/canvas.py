"""Drawing and rendering in our own look, with no change to the caller's matplotlib settings."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ocp.report.style import COLOURS, GREY, INK
from ocp.report.turns import TURN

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


class Sheet(Figure):
    """A figure that shows itself in a notebook, which one made without pyplot does not."""

    def _repr_png_(self) -> bytes:
        return _image(self, "png", dpi=110)


@contextmanager
def look() -> Iterator[None]:
    """matplotlib's defaults with `LOOK` over them, whatever the user's matplotlibrc says."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    with TURN, matplotlib.rc_context(defaults | LOOK), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in the tables and on the page.
        warnings.filterwarnings("ignore", "(Glyph .* missing|Matplotlib currently does not supp)")
        yield


def draw(make: Callable[[], Figure]) -> Figure:
    with look():
        return make()


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and as SVG, laid out only once."""
    png = _image(figure, "png", dpi=200)
    figure.set_layout_engine("none")
    return {"png": png, "svg": _image(figure, "svg", dpi=200, metadata={"Date": None})}


def _image(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = BytesIO()
    with look():
        figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()
