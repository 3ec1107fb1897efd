"""A figure with a panel for each of several outputs."""

import math
from typing import Any

from ocp.report import style

MOST_PANELS = 6


def grid_of_panels(
    count: int, title: str, row_height: float = 2.7
) -> tuple[style.Figure, list[Any]]:
    """Two panels a row."""
    rows, columns = math.ceil(count / 2), min(count, 2)
    height = max(0.8 + row_height * rows, 4.2 if count == 1 else 0)
    figure, axes = style.new_figure(rows, columns, title=title, height=height, squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])
