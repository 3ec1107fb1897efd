"""A fit to be made: the data, the model, and which parameters are free within what range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ocp.core.expression import Array, Expr, evaluate
from ocp.core.growth import LAWS
from ocp.files.tables.history import History
from ocp.files.tables.index import Index
from ocp.fitting.estimators.base import Estimator
from ocp.fitting.priors import Prior

# Far above K the growth law only describes a die-off, and any downward trend can be fitted as one.
PLAUSIBLE_START = 10.0  # times K
SHAPE_RANGE = (1e-4, 30.0)  # of a law's parameters other than r and K
NOISES = ("noise", "sigma_catch", "sigma_F")  # the further parameters of the state-space model


@dataclass(frozen=True)
class Problem:
    """`fixed` holds numbers, except that `initial` may be an expression in K."""

    history: History
    estimator: Estimator
    law: str = "logistic"
    fixed: Mapping[str, Expr] = field(default_factory=dict)
    weights: tuple[float, float] = (0.5, 0.5)
    priors: tuple[Prior, ...] = ()
    # A fit whose stock has a greater elasticity to a parameter mostly mimics noise by fine tuning.
    knife_edge: float = 1e5

    @cached_property
    def abundance(self) -> Mapping[str, Index]:
        return self.estimator.abundance(self.history)

    @cached_property
    def catchabilities(self) -> list[str]:
        return self._for_each_index("q")

    @cached_property
    def sigmas(self) -> list[str]:
        """Least squares has an error variance too, but does not report it."""
        return self._for_each_index("sigma")

    @cached_property
    def names(self) -> list[str]:
        """Every parameter that is reported, and can be fixed."""
        initial = ["initial"] if self.estimator.has_initial else []
        sigmas = self.sigmas if self.estimator.lognormal else []
        noises = NOISES if self.estimator.stochastic else ()
        return [*LAWS[self.law].parameters, *initial, *self.catchabilities, *sigmas, *noises]

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.names if name not in self.fixed]

    @cached_property
    def searched(self) -> list[str]:
        """The free parameters but the sigmas, whose best values have a closed form."""
        return [name for name in self.names if name not in (*self.fixed, *self.sigmas)]

    @cached_property
    def yearly_catch(self) -> float:
        """The scale of biomass."""
        return float(self.history.catch.mean() / self.history.period.mean())

    @cached_property
    def fastest(self) -> float:
        """The greatest r."""
        return self.estimator.fastest / float(self.history.period.max())

    @cached_property
    def limits(self) -> Mapping[str, tuple[float, float]]:
        """Each parameter's limits, which stand for zero and infinity.

        Those of q and the initial stock are the wider, so that K is the first to meet its own.
        """
        catch = self.yearly_catch
        limits = dict.fromkeys(self.names, SHAPE_RANGE) | {
            "r": (1e-6, self.fastest),
            "K": (1e-4 * catch, 1e6 * catch),
            "initial": (1e-6 * catch, 1e9 * catch),
        }
        for name, index in zip(self.catchabilities, self.abundance.values(), strict=True):
            usual = float(np.nanmean(index.values)) / catch
            limits[name] = (1e-10 * usual, 1e7 * usual)
        return limits

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The logarithms of the searched parameters' limits."""
        ends = np.log([self.limits[name] for name in self.searched]).reshape(-1, 2)
        return ends[:, 0], ends[:, 1]

    @cached_property
    def rescales_q(self) -> bool:
        """Whether the effort column needs a q of its own, since the first index is not its CPUE."""
        first = self.history.by_period(next(iter(self.abundance.values())))
        return bool(np.isfinite(self.history.cpue).any()) and not self.history.is_cpue(first)

    def start_ratio(self, theta: Array) -> float:
        """The initial stock ÷ K, or 1 where the user has settled it or there is none."""
        if "initial" not in self.searched:
            return 1.0
        values = dict(zip(self.searched, np.exp(theta), strict=True))
        return float(values["initial"] / (values.get("K") or evaluate(self.fixed["K"], {})))

    def is_plausible(self, theta: Array) -> bool:
        return self.start_ratio(theta) <= PLAUSIBLE_START

    def is_interior(self, theta: Array) -> bool:
        return bool(np.all((theta > self.box[0] + 0.01) & (theta < self.box[1] - 0.01)))

    def is_capped(self, name: str, logarithm: float) -> bool:
        """Whether this is r at a limit that the model itself sets."""
        limit = math.log(self.fastest)
        return name == "r" and self.estimator.discrete and logarithm >= limit - 1e-9

    def check_count(self, count: int) -> None:
        """Refuse data that are too few for the free parameters, or in which nothing was caught."""
        if count <= len(self.free):
            cause = f"There are only {count} observations for {len(self.free)} free parameters"
            cause += f" ({', '.join(self.free)})." if self.free else "."
            raise self.history.error(cause, "Add periods, or fix parameters with --fix.")
        if not self.yearly_catch > 0 or not any(i.seen.any() for i in self.abundance.values()):
            cause = "Nothing was caught, so nothing tells the size of the stock."
            raise self.history.error(cause, "Check the catch column.")

    def _for_each_index(self, stem: str) -> list[str]:
        return [f"{stem}_{name}" for name in self.abundance] if len(self.abundance) > 1 else [stem]
