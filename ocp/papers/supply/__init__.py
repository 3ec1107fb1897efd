"""The supply-curve paper: long-run supply of one stock, and of a predator and its prey."""

from ocp.commands.reproduce.paper import Paper
from ocp.papers.sources import bundled
from ocp.papers.supply import one_stock, two_stocks


def recompute() -> Paper:
    single, pair = bundled("yellowfin-rebuild"), bundled("predator-prey")
    return Paper(
        "Supply curves: one stock, and predator and prey",
        "A study of fishery supply curves that follows Copes (1970), Clark (1990) and May et al. "
        "(1979). Our copy of it has no title or authors.",
        [single, pair],
        [one_stock.section(single), *two_stocks.sections(pair)],
    )
