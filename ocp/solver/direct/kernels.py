"""What direct collocation evaluates at each node, and at the end."""

from functools import lru_cache

import casadi as ca

from ocp.core.symbolic import Symbolic
from ocp.solver.direct.program import Kernel
from ocp.solver.model.equations import Equations
from ocp.solver.model.polynomials import gauss


@lru_cache(maxsize=2)
def kernels(eq: Equations, free_end: bool) -> tuple[Kernel, Kernel | None]:
    """(h·f, h·L, g, s) on a cell of width h, and the final value and conditions if there are any.

    The variables are x, u, what stands for each kink's |s|, and the delay of a free end. The data
    are a node's time and width, how fast each grows with the delay, the piece's numbers, and
    whether each of those stand-ins is used.
    """
    delay, width, time_share, width_share = ca.SX.sym("s", 4).elements()
    sizes, used = ca.SX.sym("a", eq.template.along), ca.SX.sym("used", eq.template.along)
    variables = ca.vertcat(eq.xu, sizes, delay)
    data = ca.vertcat(eq.t, width, time_share, width_share, eq.p, used)
    f, running, g, s, final, ends = parts = [*eq.with_slacks(sizes, used), eq.final, eq.conditions]
    if free_end:
        later, width = time_share * delay, width + width_share * delay
        f, running, g, s, final, ends = ca.substitute(parts, [eq.t], [eq.t + later])
        factor = _discounting(eq, later)
        running, final = factor * running, factor * final
    node = Kernel(variables, data, ca.vertcat(width * f, width * running, g, s))
    ending = ca.vertcat(final, ends)
    return node, None if final.is_zero() and not ends.numel() else Kernel(variables, data, ending)


def _discounting(eq: Equations, later: Symbolic) -> Symbolic:
    """The discount factor from t to t + later."""
    points, weights = (values.tolist() for values in gauss(24))
    rates = ca.vertcat(*(ca.substitute(eq.discount, eq.t, eq.t + s * later) for s in points))
    return ca.exp(-later * ca.dot(ca.DM(weights), rates))
