"""The two periods of Table 5."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

import ocp
from ocp.commands.fit.result import Fit
from ocp.commands.reproduce.paper import Inputs
from ocp.core.scenario import Scenario
from ocp.files import catalogue
from ocp.papers.sources import bundled, printed


@dataclass(frozen=True)
class Period:
    name: str
    first: str
    last: str

    @cached_property
    def scenario(self) -> Scenario:
        return bundled(f"yellowfin-{self.name}")

    @property
    def printed(self) -> dict[str, str]:
        return dict(printed("tomlinson")["table 5"][self.name])

    @property
    def inputs(self) -> Inputs:
        """The bundled q may have more figures than the printed one."""
        same = self.scenario.parameters["q"] == float(self.printed["q"])
        return "printed" if same else "recovered"

    @cached_property
    def as_printed(self) -> Fit:
        """The paper's own model, run through the period's catches."""
        return self.fit({**self.scenario.parameters, "initial": self.scenario.input["initial"]})

    def fit(self, fix: Mapping[str, float]) -> Fit:
        """The paper's estimator, with its m."""
        found: Fit = ocp.fit(
            catalogue.bundled("data")["yellowfin-quarterly"],
            growth="pella-tomlinson",
            method="effort",
            fix={"m": self.scenario.parameters["m"], **fix},
            first=self.first,
            last=self.last,
        )
        return found


def quarters(fit: Fit) -> pd.DataFrame:
    """The observed and the predicted catch per day, by the quarter's name."""
    table = fit.table.set_index("period")
    return table[["time", "catch", "effort"]].assign(
        predicted_effort=table["predicted"],
        observed=table["catch"] / table["effort"],
        predicted=table["catch"] / table["predicted"],
    )


def years() -> pd.DataFrame:
    return pd.read_csv(catalogue.bundled("data")["yellowfin-annual"], index_col="year")
