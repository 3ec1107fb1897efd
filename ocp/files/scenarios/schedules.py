"""A table in time, from its rows, as an expression."""

import math
from collections.abc import Mapping
from typing import Any

from ocp.core.errors import InputError
from ocp.core.expression import Expr, Number, Table
from ocp.files.parser import pairwise
from ocp.files.scenarios.formulas import check_size

MAX_TABLE_FORMULAS = 200


def tabulated(kind: Any, rows: Mapping[float, Expr], period: float | None) -> Expr:
    """An entry that is an expression stays one, weighted by a table that is 1 at its times."""
    rows = rows if period is None else _one_period(kind, rows, period)
    times, entries = tuple(rows), rows.values()
    formulas = dict.fromkeys(entry for entry in entries if not isinstance(entry, Number))
    if len(formulas) > MAX_TABLE_FORMULAS:
        cause = f"The table holds more than {MAX_TABLE_FORMULAS} different expressions."
        raise InputError(cause, "Give numbers, and scale the table as a parameter.")
    numbers = tuple(entry.value if isinstance(entry, Number) else 0.0 for entry in entries)
    terms = list[Expr]([Table(kind, times, numbers, period)] * (any(numbers) or not formulas))
    for formula in formulas:
        weights = tuple(float(entry == formula) for entry in entries)
        terms.append(formula * Table(kind, times, weights, period))
    expr = pairwise("+", terms)
    check_size(expr)
    return expr


def _one_period(kind: str, rows: Mapping[float, Expr], period: float) -> Mapping[float, Expr]:
    """The rows, closed by one that lies a period after the first."""
    first, last = min(rows), max(rows)
    if not period > 0:
        raise InputError(f"The table repeats every {period:g}.", "Give a positive period.")
    if not math.isclose(last - first, period, rel_tol=1e-9):
        if last - first > period:
            cause = f"The rows run from {first:g} to {last:g}, but repeat every {period:g}."
            raise InputError(cause, "Give the rows of one period only, or a longer period.")
        return {**rows, first + period: rows[first]}
    if kind == "steps" and rows[last] != rows[first]:
        cause = f"The row at {last:g} begins the next period, but differs from that at {first:g}."
        raise InputError(cause, "Remove it.")
    return rows
