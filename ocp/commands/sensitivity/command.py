"""`ocp.sensitivity`: the response of the optimum to each parameter."""

from dataclasses import asdict, replace
from functools import partial
from numbers import Real

import pandas as pd

from ocp.commands.sensitivity.figures import tornado
from ocp.commands.sensitivity.sentences import notes, overview, strongest
from ocp.core.errors import InputError, Place
from ocp.files.scenarios import Source, load
from ocp.report.contents import Report
from ocp.report.progress import progress
from ocp.report.result import Result, answering
from ocp.studies.sensitivity import Responses, parameters, responses

OWN_KEYS = ("format", "status", "by", "base", "notes")  # an output so named is only in the table


class Sensitivity(Result):
    """`table` has a row for each output and parameter, and `base` the outputs before any change."""

    def __init__(self, found: Responses, blank: Report) -> None:
        self.base, self._found, self._blank, self._notes = found.base, found, blank, notes(found)
        self.table = pd.DataFrame(
            {"output": output, "parameter": name, **asdict(response), "base": found.base[output]}
            | {"note": " ".join(self._notes.get(name, ()))}
            for output, by_parameter in found.by_output.items()
            for name, response in by_parameter.items()
        )

    def _report(self) -> Report:
        found, by = self._found, self._blank.input["by"]
        groups = dict(list(self.table.groupby("output", sort=False)))
        measured = {output: rows for output, rows in groups.items() if found.base[output] != 0}
        told = [f"{name}: {note}" for name, notes in self._notes.items() for note in notes]
        outputs = {name: rows for name, rows in found.by_output.items() if name not in OWN_KEYS}
        figures = {"sensitivity": partial(tornado, self._blank.name, measured, by)}
        return replace(
            self._blank,
            findings={"by": by, "base": found.base, "notes": self._notes, **outputs},
            conclusion=[*(strongest(output, rows) for output, rows in groups.items()), *told],
            overview={f"Change in {y}, %": overview(rows, by) for y, rows in measured.items()},
            tables={"sensitivity": self.table},
            figures=figures if measured else {},
        )


def sensitivity(scenario: Source, *, by: float = 0.1, steady: bool = False) -> Sensitivity:
    """Measure the response of the optimum to each parameter in turn.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        by: The fraction by which each parameter moves, up and down: 0.1 is 10%.
        steady: Measure each number of the optimal steady state, and not the path's objective.

    A move that has no answer leaves a gap and a note. Raises `NoAnswer` if the scenario itself
    has none.
    """
    if not isinstance(by, Real) or not 0 < by < 1:
        fix = "Give a fraction between 0 and 1: 0.1 is 10%."
        raise InputError(f"Cannot move the parameters by {by!r}.", fix, Place(key="--by"))
    loaded = load(scenario)
    blank = Report.on("sensitivity", loaded, by=float(by), steady=steady)
    with answering(blank), progress("Parameters", len(parameters(loaded))) as advance:
        return Sensitivity(responses(loaded, float(by), steady, advance), blank)
