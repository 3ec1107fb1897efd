"""What recomputing a paper gives: sections of rows, each a printed number or finding beside ours.

The functions here are the only source of a verdict.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocp.core.outcome import Check
from ocp.core.scenario import Scenario
from ocp.report.style import Figure

AGREES, DIFFERS, MISSING = VERDICTS = ("agrees", "differs", "cannot be recomputed")
UNEXPLAINED = "No slip that we know of accounts for this."
EXACT = 1e-7  # the relative tolerance against a formula, which has no rounding

# The least certain of a row's inputs: an illustrative one outweighs any that were recovered.
Inputs = Literal["printed", "recovered", "illustrative"]


@dataclass(frozen=True)
class Slip:
    """A possible cause of a difference. It is given as the reason only if it was `shown`."""

    cause: str
    shown: bool
    value: float = math.nan  # what recomputing it gives


@dataclass(frozen=True)
class Row:
    """A finding has no numbers of its own: `quantity` states it, and `note` has the evidence."""

    quantity: str
    verdict: str
    inputs: Inputs | None
    case: str = ""
    printed: float = math.nan
    ours: float = math.nan
    tolerance: float = math.nan
    slip: float = math.nan
    note: str = ""

    @property
    def unexplained(self) -> bool:
        return self.note.endswith(UNEXPLAINED)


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
    figures: Mapping[str, Callable[[], Figure]] = field(default_factory=dict)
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


def compare(
    quantity: str,
    printed: float | str,
    ours: float,
    tolerance: float,
    inputs: Inputs,
    slips: Sequence[Slip] = (),
    case: str = "",
) -> Row:
    numbers = float(printed), float(ours), float(tolerance)
    if near(ours, printed, tolerance):
        return Row(quantity, AGREES, inputs, case, *numbers)
    slip = _first_shown(slips)
    return Row(quantity, DIFFERS, inputs, case, *numbers, float(slip.value), slip.cause)


def finding(
    claim: str, holds: bool, evidence: str, inputs: Inputs, slips: Sequence[Slip] = ()
) -> Row:
    if holds:
        return Row(claim, AGREES, inputs, note=evidence)
    return Row(claim, DIFFERS, inputs, note=f"{evidence} {_first_shown(slips).cause}")


def formula(claim: str, printed: ArrayLike, ours: ArrayLike, inputs: Inputs) -> Row:
    """A printed formula beside our values, at several points."""
    count = np.size(ours)
    holds = count > 0 and np.allclose(ours, printed, rtol=EXACT, atol=0)
    return finding(claim, holds, f"Compared at {count} points, to one part in ten million.", inputs)


def missing(quantity: str, lacking: str, printed: float | str = math.nan, case: str = "") -> Row:
    return Row(quantity, MISSING, None, case, float(printed), note=lacking)


def near(value: float, target: float | str, tolerance: float) -> bool:
    return bool(abs(value - float(target)) <= tolerance)


def one_digit_off(printed: str, value: float, tolerance: float) -> bool:
    """Whether changing one digit of a whole number brings it within `tolerance` of `value`."""
    places = range(len(printed))
    mended = (f"{printed[:at]}{digit}{printed[at + 1 :]}" for at in places for digit in range(10))
    return any(near(value, figure, tolerance) for figure in mended)


def _first_shown(slips: Sequence[Slip]) -> Slip:
    return next((slip for slip in slips if slip.shown), Slip(UNEXPLAINED, shown=False))
