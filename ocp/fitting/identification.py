"""Identifiability: the verdict on a criterion that has no minimum at finite, positive parameters.

A parameter is unidentified if its profile likelihood at the edge of its range, which stands for
zero or infinity, is as good as the best fit.
"""

import math

import numpy as np

from ocp.core.errors import Unidentified
from ocp.core.growth import LAWS
from ocp.core.words import number
from ocp.fitting.descent import Descent
from ocp.fitting.likelihood import LEAST_SIGMA, Likelihood, Point
from ocp.fitting.problem import PLAUSIBLE_START, Problem
from ocp.fitting.profile import End

FLAT = 2e-5  # a fit at the edge that is this near to the best is as good
_ASIDE = " A closer fit, with the stock on a knife edge between boom and collapse, was set aside."
_ADVICE = {
    "K": "Fix K from a survey or another assessment (--fix K=VALUE)",
    "r": "Fix r from the species' life history (--fix r=VALUE)",
    "initial": "Fix the initial stock (--fix initial=K if the fishery began with these data)",
}
_PLAIN = " or ".join(law.title for law in LAWS.values() if not law.shape)
_ADVICE |= {
    name: f"Fix {name} (--fix {name}=VALUE) or choose {_PLAIN} growth"
    for name in (law.shape.parameter for law in LAWS.values() if law.shape)
}


def check_identified(
    likelihood: Likelihood, best: Point, ends: dict[tuple[str, int], End], lowest: Point
) -> None:
    """Raise `Unidentified` if some parameter fits as well at zero or infinity as anywhere."""
    problem = likelihood.problem
    _check_sigmas(likelihood, best)
    loose = {way: end for way, end in ends.items() if _is_loose(problem, way[0], best, end)}
    if not loose:
        _check_start(problem, best)
        return
    name, direction = min(loose, key=lambda way: way[0] != "K")
    if (name, -direction) in loose:
        finding = f"The criterion is the same whatever {name} is"
    else:
        finding = f"The criterion keeps improving as {name} {_runs(problem, name, direction)}"
    others = dict([*loose, *_companions(likelihood, name, direction, loose[name, direction].point)])
    moves = [f"{n} {'rises' if d > 0 else 'falls'}" for n, d in others.items() if n != name]
    aside = _ASIDE if lowest.is_knife_edge else ""
    advice = _ADVICE.get(name, f"Fix it (--fix {name}=VALUE)")
    raise Unidentified(
        f"{finding}{f' (while {_listed(moves)})' if moves else ''}, so the data do not determine "
        f"{name}. {advice}, try another --method, or add periods in which the stock "
        f"both falls and recovers.{aside}"
    )


def _check_start(problem: Problem, best: Point) -> None:
    if not problem.is_plausible(best.theta):
        raise Unidentified(
            f"The best fit starts at {number(problem.start_ratio(best.theta))} times K, and none "
            f"was found that starts under {PLAUSIBLE_START:g} times K. It explains the data as a "
            f"die-off, so they do not determine the initial stock. {_ADVICE['initial']}."
        )


def _is_loose(problem: Problem, name: str, best: Point, end: End) -> bool:
    """Whether the end is open and as good as the best, and not in a valley that was set aside."""
    if end.point.is_knife_edge or name not in problem.searched:
        return False
    rise = end.point.value - best.value
    set_aside = problem.is_plausible(best.theta) and not problem.is_plausible(end.point.theta)
    return end.open and rise < FLAT and not (set_aside and rise < -FLAT)


def _runs(problem: Problem, name: str, direction: int) -> str:
    if direction < 0:
        return "runs to zero"
    limit = number(math.exp(problem.box[1][problem.searched.index(name)]))
    if name == "r" and problem.estimator.discrete:
        return f"runs to its limit of {limit}, beyond which the discrete model oscillates"
    is_bounded = name != "K" and name in LAWS[problem.law].parameters
    return f"runs to infinity, or at least to {limit}" if is_bounded else "runs to infinity"


def _companions(
    likelihood: Likelihood, name: str, direction: int, edge: Point
) -> list[tuple[str, int]]:
    """The parameters that run off with `name`, seen by drawing it back from the edge."""
    problem = likelihood.problem
    lower, upper = (side.copy() for side in problem.box)
    column, point = problem.searched.index(name), edge
    for _ in range(4):
        lower[column] = upper[column] = point.theta[column] - direction / 4
        start = likelihood(np.clip(point.theta, lower, upper))
        point = Descent(likelihood, (lower, upper)).run(start, 50)
    moves = edge.theta - point.theta if math.isfinite(point.value) else 0 * edge.theta
    pairs = zip(problem.searched, moves, strict=True)
    return [(other, 1 if move > 0 else -1) for other, move in pairs if abs(move) > 0.15]


def _check_sigmas(likelihood: Likelihood, best: Point) -> None:
    """One index that is matched exactly outweighs all others, however badly they fit."""
    problem, (logs, _) = likelihood.problem, likelihood.logarithms(best.theta)
    exact = [name for name in problem.sigmas if logs[name] < math.log(100 * LEAST_SIGMA)]
    if 0 < len(exact) < len(problem.sigmas):
        raise Unidentified(
            f"The criterion keeps improving as {exact[0]} runs to zero: that index is short "
            f"enough to be matched exactly. Fix it (--fix {exact[0]}=0.2) or leave the index out."
        )


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
