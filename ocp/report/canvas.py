"""Drawing and rendering in our own look, with no change to the caller's matplotlib settings."""

from collections.abc import Callable

from ocp.report.style import Figure, image, look


def draw(make: Callable[[], Figure]) -> Figure:
    with look():
        return make()


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and as SVG, laid out only once."""
    png = image(figure, "png", dpi=200)
    figure.set_layout_engine("none")
    return {"png": png, "svg": image(figure, "svg", dpi=200, metadata={"Date": None})}
