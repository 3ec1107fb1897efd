"""The least criterion from several starts that are scaled by the data, or why there is none."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from ocp.core.errors import Failed, Unidentified
from ocp.core.expression import Array, evaluate
from ocp.core.words import number
from ocp.fitting.priors import Z
from ocp.fitting.problem import NOISES, PLAUSIBLE_START
from ocp.fitting.state_space.descent import Minimum, Surface, confirm, descend
from ocp.fitting.state_space.laplace import Mode
from ocp.fitting.state_space.model import Model

SAME = 1e-3  # criteria this near belong to one optimum
# The wide density of the first F gives even a flat likelihood a minimum, with an error near 10.
VAGUEST = 5.0  # the greatest standard error of a logarithm that the data can be said to determine

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Start:
    rate: float  # r, as a multiple of its prior's median or of `USUAL_RATE`
    pressure: float  # the mean F ÷ r
    noise: float
    sigma: float


USUAL_RATE = 0.4
STARTS = (Start(1, 0.45, 0.1, 0.2), Start(0.6, 0.8, 0.15, 0.15), Start(1.6, 0.15, 0.25, 0.15))
# Tried as well, unless all the first lead to one regular minimum.
FURTHER = (Start(0.3, 0.5, 0.05, 0.3), Start(2.5, 0.6, 0.3, 0.1), Start(1, 2.0, 0.3, 0.3))


@dataclass(frozen=True, eq=False)
class Search:
    """The best regular minimum, and the ends of the descents that did not reach it."""

    surface: Surface
    mode: Mode
    covariance: Array
    distance: float
    others: list[Mode]


def search(model: Model) -> Search:
    """By the exact form of Laplace's approximation or, where poles defeat it, by Gauss-Newton's."""
    for surface in map(Surface, (model, Model(model.problem, exact=False))):
        ends = _descents(surface)
        if (best := _best(surface, ends)) and best.covariance is not None:
            _check_determined(surface, best.covariance)
            others = [end for end in ends if abs(end.value - best.mode.value) > SAME]
            return Search(surface, best.mode, best.covariance, best.distance, others)
    for end in ends[:1]:
        if (ratio := _start_ratio(surface, end)) > PLAUSIBLE_START:
            raise Unidentified(
                f"The best fit starts at {number(ratio)} times K. It explains the data as a "
                "die-off, so they do not determine the initial stock. Say how depleted it was, as "
                "in --prior initial/K=0.8,0.3."
            )
    raise Failed(
        "No start led to a smooth minimum of the criterion. Add priors (--resilience, or --prior "
        "initial/K=0.8,0.3), and check the units of any fixed values."
    )


def _descents(surface: Surface) -> list[Mode]:
    """Where they end, the lowest first."""
    ends: list[Mode] = []
    for starts in (STARTS, FURTHER):
        ends += [descend(surface, mode) for s in starts if (mode := _begin(surface, s))]
        ends.sort(key=lambda mode: mode.value)
        log.info("The descents ended at %s", ", ".join(f"{end.value:.6g}" for end in ends))
        if len(ends) == len(STARTS) and ends[-1].value < ends[0].value + SAME:
            break
    return ends


def _best(surface: Surface, ends: list[Mode]) -> Minimum | None:
    """The lowest regular minimum, unless a descent that found none reached a much better fit."""
    bar, runaway, without_pole = math.inf, None, surface.model.laplace.without_pole
    for end in ends:
        if _start_ratio(surface, end) > PLAUSIBLE_START:
            continue
        if without_pole(end) > bar:
            break
        if (found := confirm(surface, end)).covariance is not None:
            return found
        if not surface.is_steep(end) and (held := np.flatnonzero(surface.held(end))).size:
            runaway = runaway or _runaway(surface, end, int(held[0]))
        bar = min(bar, without_pole(end) + Z**2 / 2)
    if runaway:
        raise runaway
    return None


def _runaway(surface: Surface, end: Mode, i: int) -> Unidentified:
    name, is_low = surface.names[i], end.gradient[surface.free[i]] > 0
    limit = "zero" if is_low else f"its limit of {number(math.exp(surface.upper[i]))}"
    finding = f"The criterion keeps improving as {name} runs to {limit}"
    if is_low and name in (*surface.model.problem.sigmas, *NOISES):
        return Unidentified(
            f"{finding}: the other kinds of error can explain all the scatter. Say how large you "
            f"believe it to be with a prior, as in --prior {name}=0.1,0.5."
        )
    return Unidentified(f"{finding}, so the data do not determine it. {_advice(name)}")


def _start_ratio(surface: Surface, mode: Mode) -> float:
    """The initial stock ÷ K, or 1 where the user has settled it."""
    ratio = mode.states[0] - mode.logs[surface.model.names.index("K")]
    return 1.0 if "initial" in surface.model.problem.fixed else math.exp(min(ratio, 700))


def _check_determined(surface: Surface, covariance: Array) -> None:
    errors = dict(zip(surface.names, np.sqrt(np.diag(covariance)), strict=True))
    if vague := [name for name, error in errors.items() if error > VAGUEST]:
        name = "K" if "K" in vague else vague[0]
        digits = math.floor(2 * Z * errors[name] / math.log(10))
        raise Unidentified(
            f"The criterion is nearly the same whatever {name} is: its 95% interval spans over "
            f"{digits} powers of ten, so the data do not determine it. {_advice(name)}"
        )


def _advice(name: str) -> str:
    if name == "r":
        return "Give r a prior from the species' life history, with --resilience or --prior."
    name = "K" if name.split("_")[0] == "q" else name
    return f"Give {name} a prior from other knowledge (--prior {name}=MEDIAN,SD), or fix it."


def _begin(surface: Surface, start: Start) -> Mode | None:
    """The mode at a guess, from a stock that follows the indices and a catch as it was recorded."""
    model, problem = surface.model, surface.model.problem
    logs = surface.logs(np.clip(_guess(surface, start), surface.lower, surface.upper))
    indices = [index.where(index.seen) for index in problem.abundance.values()]
    stocks = [
        np.interp(model.times, index.middle, np.log(index.values)) - logs[model.names.index(q)]
        for index, q in zip(indices, problem.catchabilities, strict=True)
    ]
    catch = model.observed[-1].index.where(model.observed[-1].index.seen)
    rates = np.interp(model.times, catch.middle, np.log(catch.values / (catch.end - catch.start)))
    return model.laplace(logs, [np.column_stack([np.mean(stocks, axis=0), rates]).ravel()])


def _guess(surface: Surface, start: Start) -> Array:
    """A logistic stock that is near its steady state under the mean catch."""
    problem = surface.model.problem
    known = {prior.name: prior.median for prior in problem.priors if not prior.is_default}
    fixed = {n: evaluate(value, {}) for n, value in problem.fixed.items() if n != "initial"}
    r = fixed.get("r", start.rate * known.get("r", USUAL_RATE))
    known, share = known | fixed, max(1 - start.pressure, 0.2)
    usual = {
        q: math.exp(np.nanmean(np.log(index.values)))
        for q, index in zip(problem.catchabilities, problem.abundance.values(), strict=True)
    }
    sizes = [usual[q] / known[q] for q in usual if q in known]
    sizes += [share * known["K"]] if "K" in known else []
    stock = [*sizes, problem.yearly_catch / (start.pressure * r)][0]
    values = {"K": stock / share, "noise": start.noise, "sigma_F": 0.25, "sigma_catch": 0.1}
    values |= {q: index / stock for q, index in usual.items()}
    values |= dict.fromkeys(problem.sigmas, start.sigma) | known | {"r": r}
    return np.log([values.get(name, 2.0) for name in surface.names])
