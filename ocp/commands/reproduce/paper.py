"""What recomputing one paper gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ocp.commands.reproduce.verdicts import Row
from ocp.core.outcome import Check
from ocp.core.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """One table or theme of a paper. Its rows are saved as PAPER-STEM.csv."""

    stem: str
    title: str
    method: str  # how it was recomputed, from what, and to which tolerance
    rows: Sequence[Row]
    grid: bool = False  # shown with a line for each case and a column for each quantity
    shown: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # short tables, by stem
    curves: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # long ones, only saved
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    checks: Sequence[Check] = ()

    @property
    def table(self) -> pd.DataFrame:
        columns = ["quantity", "case", "printed", "ours", "tolerance", "verdict", "inputs"]
        return pd.DataFrame(map(asdict, self.rows), columns=[*columns, "slip", "note"])


@dataclass(frozen=True)
class Paper:
    title: str
    citation: str
    scenarios: Sequence[Scenario]
    sections: Sequence[Section]

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section.rows]
