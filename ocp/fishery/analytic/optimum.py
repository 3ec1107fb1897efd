"""The analytic optimum: the first path of the theory's shapes that meets the maximum principle."""

import math

import numpy as np

from ocp.core.scenario import Scenario
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.path import AnalyticPath
from ocp.fishery.analytic.scope import Unavailable
from ocp.fishery.analytic.search import Search
from ocp.fishery.analytic.verify import WrongEnd, require_constraints, require_one_peak, verify


def analytic_path(scenario: Scenario) -> AnalyticPath:
    """The verified path. Raises `Unavailable`, with the reason, where there is none."""
    with np.errstate(all="ignore"):
        model = Model(scenario)
        require_one_peak(model)
        path = _first_verified(model)
        require_constraints(path)
    return path


def _first_verified(model: Model) -> AnalyticPath:
    reasons: dict[float | None, Unavailable] = {}  # why the first shape fails, for each target
    for target in _targets(model):
        for shape in Search(model, target).shapes():
            try:
                path = AnalyticPath.of(model, shape(), target)
                verify(path)
            except Unavailable as reason:
                reasons.setdefault(target, reason)
                if target is None and isinstance(reason, WrongEnd):
                    break  # this is the best free path, so a bound on the final stock binds
            else:
                return path
    no_target = Unavailable("the terminal stock is not positive")
    raise min(reasons.values(), key=lambda why: isinstance(why, WrongEnd), default=no_target)


def _targets(model: Model) -> list[float | None]:
    """The final stocks to try: a free end, and then each bound that may bind."""
    lowest, highest = model.terminal
    bounds = [bound for bound in dict.fromkeys(model.terminal) if 0 < bound < math.inf]
    if model.endless:
        return [None]
    return [*bounds] if lowest == highest else [None, *bounds]
