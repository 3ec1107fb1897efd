"""A user's `--prior` and `--resilience`, checked and set over the method's default priors."""

from collections.abc import Iterable, Mapping, Sequence

from ocp.core.errors import InputError, Place, suggestion
from ocp.core.growth import LAWS
from ocp.fitting.priors import RESILIENCE, Prior, defaults, from_range
from ocp.fitting.problem import PLAUSIBLE_START, Problem

Beliefs = Mapping[str, Sequence[float] | str | None]

SD_RANGE = (1e-3, 100.0)


def choose_priors(problem: Problem, given: Beliefs, resilience: str | None) -> tuple[Prior, ...]:
    if (given or resilience is not None) and not problem.estimator.lognormal:
        place = Place(key="--prior" if given else "--resilience")
        fix = "Use --method state-space or --method observation."
        raise InputError("This method takes no priors.", fix, place)
    priors = {prior.name: prior for prior in _defaults(problem)}
    # What is said of one index wins over what is said of all.
    for name in sorted(given, key=lambda name: len(str(name))):
        place = Place(key=f"--prior {name}")
        numbers = _numbers(given[name], place)
        for of, over in _targets(problem, str(name)):
            prior = Prior(of, over, *(numbers or (1.0, 1.0)))
            if prior.name == "initial/K" and prior.median > PLAUSIBLE_START:
                fix = "Give the first stock as a share of K: 0.8 for 80%."
                raise InputError(f"The median is {prior.median:g} times K.", fix, place)
            if numbers:
                priors[prior.name] = _on_free(problem, prior, place)
            elif prior.name in (default.name for default in _defaults(problem)):
                priors.pop(prior.name, None)
            else:
                raise InputError("There is no default prior to remove.", "Leave this out.", place)
    if resilience is not None:
        priors["r"] = _resilience(problem, resilience, priors)
    if "initial" in priors or "initial" in problem.fixed:  # it replaces the first stock's density
        priors = {n: p for n, p in priors.items() if not (p.of == "initial" and p.is_default)}
    return tuple(priors.values())


def _defaults(problem: Problem) -> list[Prior]:
    shape = LAWS[problem.law].shape
    shapes = [shape.parameter] if shape and shape.parameter not in problem.fixed else []
    return defaults(shapes, problem.sigmas) if problem.estimator.stochastic else []


def _targets(problem: Problem, name: str) -> list[tuple[str, str | None]]:
    known: dict[str, list[tuple[str, str | None]]] = {n: [(n, None)] for n in problem.names}
    known["initial/K"] = [("initial", "K")]
    if problem.estimator.stochastic:
        known |= {f"{sigma}/noise": [(sigma, "noise")] for sigma in problem.sigmas}
        known["sigma/noise"] = [(sigma, "noise") for sigma in problem.sigmas]
        known["sigma_catch/sigma_F"] = [("sigma_catch", "sigma_F")]
    written = "/".join(part.strip() for part in name.split("/"))
    if written not in known:
        cause = f"This fit has no {name!r} to put a prior on."
        raise InputError(cause, suggestion(written, known), Place(key="--prior"))
    return known[written]


def _numbers(given: object, place: Place) -> tuple[float, float] | None:
    """The median and the sd, or None to remove the prior."""
    if given is None or (isinstance(given, str) and given.strip().casefold() == "none"):
        return None
    parts = given.split(",") if isinstance(given, str) else given
    try:
        median, sd = map(float, parts if isinstance(parts, Iterable) else ())
    except (TypeError, ValueError):
        fix = "Give the median and the sd of the logarithm, as in 0.4,0.5, or none."
        raise InputError(f"Found {given!r}.", fix, place) from None
    if not 1e-100 < median < 1e100:
        fix = "Give a positive number: the median itself, and not its logarithm."
        raise InputError(f"The median is {median:g}.", fix, place)
    if not SD_RANGE[0] <= sd <= SD_RANGE[1]:
        fix = "Give the sd of the logarithm, from {:g} to {:g}: 0.2 is about ±20%.".format(
            *SD_RANGE
        )
        raise InputError(f"The sd is {sd:g}.", f"{fix} To hold a parameter, use --fix.", place)
    return median, sd


def _on_free(problem: Problem, prior: Prior, place: Place) -> Prior:
    if prior.of in problem.fixed and (
        prior.over in (None, *problem.fixed) or prior.of == "initial"
    ):
        cause = f"{prior.of} is fixed, so a prior can have no effect."
        raise InputError(cause, "Leave out either the prior or --fix.", place)
    return prior


def _resilience(problem: Problem, given: str, priors: Mapping[str, Prior]) -> Prior:
    name = "-".join(str(given).casefold().replace("_", " ").split())
    place = Place(key="--resilience")
    if name not in RESILIENCE:
        raise InputError(f"There is no class {given!r}.", suggestion(name, RESILIENCE), place)
    if "r" in priors:
        raise InputError("r has a prior already.", "Give either this or --prior r.", place)
    return _on_free(problem, from_range("r", *RESILIENCE[name]), place)
