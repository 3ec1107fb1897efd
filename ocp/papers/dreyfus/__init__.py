"""Dreyfus-León and Manzo-Monroy (1993): optimal steady states of eastern Pacific yellowfin."""

from ocp.commands.reproduce.paper import Paper
from ocp.papers.dreyfus import advice, optima, responses
from ocp.papers.sources import bundled

BASE = {"price": 900, "discount": 0.1}  # ours: Tables 2 and 4 name no base point


def recompute() -> Paper:
    constant = bundled("yellowfin-rebuild", **BASE)
    variable = bundled("yellowfin-variable-q", **BASE)
    first = optima.Optima.of(constant, "yellowfin-optima-constant-q")
    third = optima.Optima.of(variable, "yellowfin-optima-variable-q")
    return Paper(
        "Dreyfus-León and Manzo-Monroy: yellowfin tuna",
        "Dreyfus-León, M. J. and Manzo-Monroy, H. G. (1993). Optimum control of a bioeconomic "
        "system. The yellowfin tuna (Thunnus albacares) fishery in the eastern Pacific Ocean.",
        [constant, variable],
        [
            optima.table_1(first),
            optima.table_3(third),
            responses.tables_2_and_4(constant, variable),
            advice.catchability(first),
            advice.conclusions(first, third),
        ],
    )
