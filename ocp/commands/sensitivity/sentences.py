"""What `ocp sensitivity` says, in sentences and short tables."""

import pandas as pd

from ocp.core.words import number
from ocp.studies.sensitivity import Responses


def notes(found: Responses) -> dict[str, list[str]]:
    """By parameter, why a response is missing or 0."""
    told = {
        name: [f"No answer at {100 * change:+g}%: {why}" for change, why in gaps]
        for name, gaps in found.gaps.items()
    }
    told |= {name: ["It is 0, so no percentage changes it."] for name in found.zero}
    return {name: lines for name, lines in told.items() if lines}


def strongest(output: str, rows: pd.DataFrame) -> str:
    base, sizes = rows["base"].iloc[0], rows["elasticity"].abs()
    if base == 0:
        return f"{output} is 0, so it has no relative changes."
    if not sizes.max() > 1e-7:
        return f"{output} is {number(base)}, and no small change in a parameter is seen to move it."
    top = rows.loc[sizes.round(6).idxmax()]
    response = f"responds most to {top['parameter']}, with an elasticity of {top['elasticity']:.3g}"
    return f"{output} is {number(base)}, and {response}."


def overview(rows: pd.DataFrame, by: float) -> pd.DataFrame:
    changes = {
        f"at {sign}{100 * by:g}%": (100 * rows[side]).round(3)
        for sign, side in (("+", "up"), ("-", "down"))
    }
    elasticity = rows["elasticity"].round(5)
    return pd.DataFrame({"parameter": rows["parameter"], **changes, "elasticity": elasticity})
