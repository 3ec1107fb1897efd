"""A table of optima, in sentences: its range, what is missing, and where branches were lost."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ocp.core.words import number
from ocp.fishery.steady.table import OPTIMAL

MOST_LOSSES, MOST_RANGES = 5, 4  # that are put in words


def tally(table: pd.DataFrame, keys: Sequence[str]) -> dict[str, Any]:
    """The summary's keys: how many points have each status, and where branches were lost."""
    counts = {OPTIMAL: 0, **table["status"].value_counts().to_dict()}
    return {"points": len(table), "counts": counts, "branches_lost": losses(table, keys)}


def losses(table: pd.DataFrame, keys: Sequence[str]) -> list[dict[str, Any]]:
    """Each end of a branch: the key that was moving, all keys' values there, and the cause."""
    if "lost_along" not in table:
        return []
    return [
        {
            "along": row["lost_along"],
            "at": {**{key: row[key] for key in keys}, row["lost_along"]: row["lost_at"]},
            "cause": row["lost_because"],
        }
        for row in table[table["lost_along"].notna()].to_dict("records")
    ]


def of_ranges(table: pd.DataFrame, outputs: Sequence[str]) -> list[str]:
    solved = table[table["status"] == OPTIMAL]
    lines = [f"{len(solved):,} of {len(table):,} points have a checked optimum."]
    ranges = []
    for name in outputs[:MOST_RANGES]:
        low, high = number(solved[name].min()), number(solved[name].max())
        span = f"stays at {low}" if low == high else f"ranges from {low} to {high}"
        ranges.append(f"{name} {span}")
    return [*lines, f"Over these, {'; '.join(ranges)}."] if len(solved) > 1 else lines


def of_gaps(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    lines = []
    for status, rows in table[table["status"] != OPTIMAL].groupby("status"):
        first = rows.iloc[0]
        which = "One point is" if len(rows) == 1 else f"{len(rows):,} points are"
        where = _point({key: first[key] for key in keys})
        lines.append(f"{which} {status}. At {where}: {first['reason']}")
    lost = losses(table, keys)
    lines += [
        f"The branch is lost at {_point(loss['at'])}: {loss['cause']}."
        for loss in lost[:MOST_LOSSES]
    ]
    if len(lost) > MOST_LOSSES:
        lines.append(
            f"It is lost at {len(lost) - MOST_LOSSES:,} more places, which the summary lists."
        )
    return lines


def _point(values: Mapping[str, float]) -> str:
    return ", ".join(f"{key} = {number(value, 5)}" for key, value in values.items())
