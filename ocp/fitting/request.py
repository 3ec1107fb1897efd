"""A user's options for a fit, checked and made into a `Problem`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

from ocp.core.errors import InputError, Place, suggestion
from ocp.core.expression import Expr, Number, evaluate, names
from ocp.core.growth import LAWS, law_name
from ocp.files.scenarios import parse_expression
from ocp.files.tables.history import History
from ocp.fitting.beliefs import Beliefs, choose_priors
from ocp.fitting.estimators import DISCRETE, ESTIMATORS
from ocp.fitting.estimators.base import Estimator
from ocp.fitting.problem import Problem
from ocp.fitting.timing import Timing, timed

MAX_PERIODS = 5_000
MAX_INDICES = 50
MAX_PEELS = 30
MAX_STOCHASTIC_YEARS = 1_000


@dataclass(frozen=True)
class Request:
    """The arguments of `ocp.fit` that choose the model."""

    growth: str = "logistic"
    method: str = "observation"
    discrete: bool = False
    fix: Mapping[str, float | str] = field(default_factory=dict)
    weights: Sequence[float] | None = None
    prior: Beliefs = field(default_factory=dict)
    resilience: str | None = None
    timing: Timing = None


def method_name(method: str) -> str:
    name = str(method).strip().casefold().replace("_", "-").replace(" ", "-")
    if name not in ESTIMATORS:
        fix = suggestion(name, ESTIMATORS)
        raise InputError(f"There is no method {method!r}.", fix, Place(key="--method"))
    return name


def pose(history: History, request: Request) -> Problem:
    estimator = _estimator(request.method, request.discrete)
    law, weights = _law(request.growth, estimator), _weights(request.weights, estimator)
    for key, example in (("fix", '{"m": 0.8, "initial": "K"}'), ("prior", '{"r": (0.4, 0.5)}')):
        if not isinstance(given := getattr(request, key), Mapping):
            raise InputError(
                f"Found {given!r}.", f"Give a mapping, as in {example}.", Place(key=key)
            )
    history = timed(history, estimator, request.timing)
    history = history.within(estimator.reach) if estimator.timed else history.within()
    problem = Problem(history, estimator, law, {}, weights)
    _check_size(problem)
    fixed = {_parameter(problem, name): value for name, value in request.fix.items()}
    problem = replace(problem, fixed={n: _fixed(problem, n, value) for n, value in fixed.items()})
    return replace(problem, priors=choose_priors(problem, request.prior, request.resilience))


def check_peels(peels: int, history: History) -> None:
    most = min(MAX_PEELS, math.ceil(sum(history.months) / 12) - 1)
    if not isinstance(peels, Integral) or not 0 <= peels <= most:
        fix = f"Give a whole number of years from 0 to {most}."
        raise InputError(f"Found {peels!r}.", fix, Place(key="--peels"))


def _check_size(problem: Problem) -> None:
    history = problem.history
    times = max([len(history), *map(len, history.observations.values())])
    if times > MAX_PERIODS or len(history.observations) > MAX_INDICES:
        cause = f"A fit takes at most {MAX_PERIODS:,} periods and {MAX_INDICES} indices."
        raise history.error(cause, "Choose some with --from, --to and --index.")
    if problem.estimator.stochastic and history.period.sum() > MAX_STOCHASTIC_YEARS:
        cause = f"This method takes at most {MAX_STOCHASTIC_YEARS:,} years."
        raise history.error(cause, "Choose some with --from and --to.")
    if twice := [name for name in problem.sigmas if problem.names.count(name) > 1]:
        cause = f"{twice[0]} would be the name of two parameters."
        raise history.error(cause, "Rename that index.")


def _estimator(method: str, discrete: bool) -> Estimator:
    if discrete and method not in DISCRETE:
        fix = f"Leave it out, or use --method {' or '.join(DISCRETE)}."
        raise InputError(f"{method} has no discrete form.", fix, Place(key="--discrete"))
    return (DISCRETE if discrete else ESTIMATORS)[method]


def _law(growth: str, estimator: Estimator) -> str:
    law, place = law_name(str(growth)), Place(key="--growth")
    if law is None:
        fix = suggestion(str(growth), LAWS)
        raise InputError(f"There is no growth law {growth!r}.", fix, place)
    if law not in estimator.laws:
        cause = f"{estimator.title} holds for {' and '.join(estimator.laws)} growth only."
        raise InputError(cause, f"For {law} growth, try --method one-step.", place)
    return law


def _weights(weights: Sequence[float] | None, estimator: Estimator) -> tuple[float, float]:
    place = Place(key="--weights")
    if weights is None:
        return 0.5, 0.5
    if not estimator.weighted:
        raise InputError("This method has no weights.", "Add --method schnute.", place)
    pair = list(weights) if isinstance(weights, Iterable) else []
    if len(pair) != 2 or not all(isinstance(w, Real) and 0 <= w <= 1 for w in pair):
        fix = "Give P1 and P3, each from 0 to 1, as in 0.7,0.8."
        raise InputError(f"Found {weights!r}.", fix, place)
    return float(pair[0]), float(pair[1])


def _parameter(problem: Problem, name: str) -> str:
    if name not in problem.names:
        cause = f"This fit has no parameter {name!r}: it has {', '.join(problem.names)}."
        hint = suggestion(str(name), problem.names)
        raise InputError(cause, hint if hint.startswith("Did") else "", Place(key="--fix"))
    return name


def _fixed(problem: Problem, name: str, given: float | str) -> Expr:
    """A positive number or, for the initial stock, an expression in K."""
    place = Place(key=f"--fix {name}")
    expr = parse_expression(str(given), ["K"] if name == "initial" else [], place)
    value = float(evaluate(expr, {"K": problem.yearly_catch or 1.0}))
    if not 1e-100 < value < 1e100:
        raise InputError(f"Found {given}.", "Give a positive number.", place)
    shape = LAWS[problem.law].shape
    if shape and name == shape.parameter and abs(value - shape.limit) < 1e-6:
        cause = f"With {name} = {shape.limit:g} the law is {LAWS[shape.to].title}'s."
        raise InputError(cause, f"Use --growth {shape.to}.", place)
    doubled = evaluate(expr, {"K": 2 * (problem.yearly_catch or 1.0)})
    if problem.estimator.stochastic and names(expr) and not math.isclose(doubled, 2 * value):
        raise InputError(f"Found {given}.", "Give a number or a multiple of K.", place)
    limit = problem.fastest
    if name == "r" and problem.estimator.discrete and value >= limit:
        cause = f"The discrete model oscillates unless r is below {limit:g}."
        raise InputError(cause, "Give a smaller r, or fit without --discrete.", place)
    return expr if names(expr) else Number(value)
