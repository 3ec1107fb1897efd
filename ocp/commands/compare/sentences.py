"""What `ocp compare` says, in sentences and short tables."""

import pandas as pd

from ocp.report.text import roughly
from ocp.studies.convergence import ERRORS, UNIFORM, Yardstick, observed_order


def of_meshes(table: pd.DataFrame, yardstick: Yardstick) -> list[str]:
    solved, exact = table.query("status == 'solved'"), table.iloc[-1]
    if UNIFORM not in table["method"].values:
        return ["No uniform mesh covers an endless horizon. Set a finite one to see meshes."]
    if solved.empty:
        return ["No uniform mesh could be solved."]
    finest, order = solved.iloc[-1], observed_order(table)
    told = [] if yardstick.analytic else ["The meshes are measured against the exact-arc solve."]
    its_error = f" and is off by {roughly(exact['objective_error'])}" if yardstick.analytic else ""
    told.append(
        f"A uniform mesh of {finest['intervals']:,} intervals has {finest['unknowns']:,} "
        f"unknowns, and its objective is off by {roughly(finest['objective_error'])}. "
        f"The exact-arc solve has {exact['unknowns']:,}{its_error}."
    )
    if order > 0:
        told.append(f"Over these meshes that error falls about as spacing^{order:.1f}.")
    return told


def overview(table: pd.DataFrame, yardstick: Yardstick) -> dict[str, pd.DataFrame]:
    tables = {}
    if yardstick.analytic:
        errors = [(_heading(name), _rounded(e)) for name, e in yardstick.analytic.errors.items()]
        largest = pd.DataFrame(errors, columns=["quantity", "largest relative error"])
        tables["The exact-arc solve against the analytic path"] = largest
    if UNIFORM in table["method"].values:
        all_solved = table["status"].isin(["solved", "optimal"]).all()
        meshes = table.drop(columns=["objective", *["status"] * int(all_solved)])
        meshes[list(ERRORS)] = meshes[list(ERRORS)].map(_rounded)
        caption = f"Relative error by mesh, against the {yardstick.name}"
        tables[caption] = meshes.rename(columns=_heading)
    return tables


def _heading(column: str) -> str:
    return column.removesuffix("_error").replace("_", " ")


def _rounded(error: float) -> float:
    return float(f"{error:.1e}")
