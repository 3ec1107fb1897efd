"""`ocp.sensitivity`: the response of the optimum to each parameter."""

from dataclasses import asdict
from functools import partial
from numbers import Real
from typing import Any

import pandas as pd

from ocp.commands.sensitivity.figures import tornado
from ocp.core.errors import InputError, NoAnswer, Place
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.files.scenarios import Source, load
from ocp.fishery.steady.table import OPTIMAL
from ocp.report.progress import progress
from ocp.report.result import Report, Result, unanswered
from ocp.studies.sensitivity import Responses, parameters, responses

OWN_KEYS = ("format", "status", "by", "base", "notes")  # an output so named is only in the table


class Sensitivity(Result):
    """`table` has a row for each output and parameter, and `base` the outputs before any change."""

    def __init__(self, scenario: Scenario, found: Responses, given: dict[str, Any]) -> None:
        self._scenario, self._found, self._input = scenario, found, given
        self.base = found.base
        self.table = pd.DataFrame(
            {"output": output, "parameter": name, **asdict(response), "base": found.base[output]}
            | {"note": " ".join(found.notes.get(name, ()))}
            for output, by_parameter in found.by_output.items()
            for name, response in by_parameter.items()
        )

    def _report(self) -> Report:
        scenario, found, by = self._scenario, self._found, self._input["by"]
        groups = dict(list(self.table.groupby("output", sort=False)))
        measured = {output: rows for output, rows in groups.items() if found.base[output] != 0}
        notes = [f"{name}: {note}" for name, notes in found.notes.items() for note in notes]
        outputs = {name: rows for name, rows in found.by_output.items() if name not in OWN_KEYS}
        return Report(
            "sensitivity",
            scenario.name,
            scenario.stem,
            OPTIMAL,
            findings={"by": by, "base": found.base, "notes": found.notes, **outputs},
            conclusion=[*(_strongest(output, rows) for output, rows in groups.items()), *notes],
            overview={
                f"Change in {output}, %": _overview(rows, by) for output, rows in measured.items()
            },
            tables={"sensitivity": self.table},
            figures={"sensitivity": partial(tornado, scenario.name, measured, by)}
            if measured
            else {},
            input=self._input,
            sources=scenario.sources,
        )


def sensitivity(scenario: Source, *, by: float = 0.1, steady: bool = False) -> Sensitivity:
    """The relative change in the objective as each parameter moves by ± `by`, and its elasticity.

    With `steady`, the outputs are those of the optimal steady state. A move that has no answer
    leaves a gap and a note. Raises `NoAnswer` if the scenario itself has none.
    """
    if not isinstance(by, Real) or not 0 < by < 1:
        fix = "Give a fraction between 0 and 1: 0.1 is 10%."
        raise InputError(f"Cannot move the parameters by {by!r}.", fix, Place(key="--by"))
    loaded = load(scenario)
    given = {"scenario": loaded.input, "by": float(by), "steady": steady}
    try:
        with progress("Parameters", len(parameters(loaded))) as advance:
            return Sensitivity(loaded, responses(loaded, float(by), steady, advance), given)
    except NoAnswer as error:
        raise unanswered(
            error, "sensitivity", loaded.name, loaded.stem, given, loaded.sources
        ) from None


def _strongest(output: str, rows: pd.DataFrame) -> str:
    base, sizes = rows["base"].iloc[0], rows["elasticity"].abs()
    if base == 0:
        return f"{output} is 0, so it has no relative changes."
    if not sizes.max() > 1e-7:
        return f"{output} is {number(base)}, and no small change in a parameter is seen to move it."
    top = rows.loc[sizes.round(6).idxmax()]
    response = f"responds most to {top['parameter']}, with an elasticity of {top['elasticity']:.3g}"
    return f"{output} is {number(base)}, and {response}."


def _overview(rows: pd.DataFrame, by: float) -> pd.DataFrame:
    changes = {
        f"at {sign}{100 * by:g}%": (100 * rows[side]).round(3)
        for sign, side in (("+", "up"), ("-", "down"))
    }
    elasticity = rows["elasticity"].round(5)
    return pd.DataFrame({"parameter": rows["parameter"], **changes, "elasticity": elasticity})
