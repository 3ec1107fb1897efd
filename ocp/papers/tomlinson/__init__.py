"""Tomlinson: a Pella-Tomlinson production model of yellowfin, fitted to two periods."""

from ocp.commands.reproduce.paper import Paper
from ocp.papers.tomlinson import fits, references, series
from ocp.papers.tomlinson.periods import Period


def recompute() -> Paper:
    early, late = Period("early", "1968Q1", "1983Q2"), Period("late", "1983Q3", "1999Q4")
    return Paper(
        "Tomlinson: a production model of yellowfin",
        "Tomlinson, P. K. Production model analysis of yellowfin tuna in the eastern Pacific "
        "Ocean. Inter-American Tropical Tuna Commission.",
        [early.scenario, late.scenario],
        [
            references.section(early, late),
            series.catch_per_day(early, late),
            series.model_estimates(early, late),
            fits.section(early, late),
        ],
    )
