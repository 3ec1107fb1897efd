"""Borbón González: northern anchovy with Gompertz growth, at fixed and at moving prices."""

from ocp.commands.reproduce.paper import Paper, Section, missing
from ocp.papers.borbon import paths, steady
from ocp.papers.sources import bundled, printed


def recompute() -> Paper:
    constant, moving = bundled("anchovy"), bundled("anchovy-trend")
    return Paper(
        "Borbón González: northern anchovy",
        "Borbón González, D. J. Estudio bioeconómico en pesquerías: el caso de la anchoveta "
        "norteña. Universidad de Sonora.",
        [constant, moving],
        [steady.section(constant), paths.policy(constant), paths.moving(moving), _history()],
    )


def _history() -> Section:
    given, lacking = printed("borbon"), "The 1972-98 catch and effort are not printed."
    estimates = {**given["parameters"], "Variance explained, %": given["variance explained"]}
    return Section(
        "history",
        "The fit, and the fishery's past",
        "For anyone with the data, `ocp fit --growth gompertz --method one-step` fits such a "
        "model, and `ocp hindsight` judges each year as the paper does. The paper writes r "
        "with the other sign.",
        [
            *(missing(f"Table 1: {name}", lacking, figure) for name, figure in estimates.items()),
            missing("The years in which the stock was above its optimum", lacking),
        ],
    )
