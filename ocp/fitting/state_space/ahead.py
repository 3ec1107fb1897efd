"""One-step-ahead residuals (Thygesen and others 2017, Environmental and Ecological Statistics 24).

Each is an observation less its prediction from all earlier ones, divided by the sd of that
difference. If the model is right they are independent and standard normal, which residuals from the
fitted path are not.

The model is linearised about the mode û, and the Kalman filter follows δ = u − û. A term's
residuals are e + J·δ ~ N(0, I), so a step of the process is δ′ = J′⁻¹·(ε − e − J·δ). The filter's
state also holds, for each series, the sum J·δ of the observation that is under way.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ocp.core.expression import Array
from ocp.fitting.state_space.laplace import Mode
from ocp.fitting.state_space.model import Model
from ocp.fitting.state_space.terms import Terms

FLAT = 1e-4  # the precision of a first state that has no density
BLIND = 2.0  # a prediction whose logarithm has a greater sd tests nothing

# A series and its row, the slopes in b and c at one point, and at its last point e and its sd.
Part = tuple[int, int, Array, tuple[float, float] | None]


def one_step_ahead(model: Model, mode: Mode) -> list[Array]:
    """For each observed series. A residual is nan where too little came before it."""
    found = [np.full(len(seen.index), math.nan) for seen in model.observed]
    mean, spread = np.zeros(2 + len(found)), np.zeros((2 + len(found),) * 2)
    mean[:2], spread[:2, :2] = _first(model, mode)
    parts, steps = _parts(model, mode), _steps(model, mode)
    for point in range(len(model.times)):
        for series, row, slopes, ending in parts.get(point, ()):
            k = 2 + series
            mean[k] += slopes @ mean[:2]
            spread[k] += slopes @ spread[:2]
            spread[:, k] += spread[:, :2] @ slopes
            if ending:
                gap, variance = ending[0] + mean[k], 1 + spread[k, k]
                if spread[k, k] * ending[1] ** 2 < BLIND**2:
                    found[series][row] = gap / math.sqrt(variance)
                mean -= spread[k] * gap / variance
                spread -= np.outer(spread[k], spread[k]) / variance
                mean[k] = spread[k] = spread[:, k] = 0
        if step := next(steps, None):
            transition, drift, noise = step
            mean[:2], spread[:2] = transition @ mean[:2] + drift, transition @ spread[:2]
            spread[:, :2] = spread[:, :2] @ transition.T
            spread[:2, :2] += noise
    return found


def _linearised(terms: Terms, mode: Mode) -> tuple[Array, Array]:
    residuals, jacobian = terms.kernel.linearised(terms.arguments(mode.states, mode.logs)).values()
    return residuals, jacobian


def _first(model: Model, mode: Mode) -> tuple[Array, Array]:
    residuals, jacobian = (values[:, 0] for values in _linearised(model.priors, mode))
    spread = np.asarray(np.linalg.inv(jacobian.T @ jacobian + FLAT * np.eye(2)))
    return -spread @ jacobian.T @ residuals, spread


def _steps(model: Model, mode: Mode) -> Iterator[tuple[Array, Array, Array]]:
    """For each step, the transition matrix, the drift and the covariance of the noise."""
    residuals, jacobian = _linearised(model.process, mode)
    inverse = np.linalg.inv(jacobian[:, :, 2:])
    drifts = -(inverse @ residuals[:, :, None])[:, :, 0]
    return zip(
        -inverse @ jacobian[:, :, :2], drifts, inverse @ inverse.transpose(0, 2, 1), strict=True
    )


def _parts(model: Model, mode: Mode) -> dict[int, list[Part]]:
    """What each point contributes to the observations, in their order."""
    parts = defaultdict[int, list[Part]](list)
    for series, rows, terms in model.observations:
        residuals, jacobian = _linearised(terms, mode)
        sds = np.exp(mode.logs[terms.parameters[:, 1]]) * terms.data[:, 1]
        for row, states, e, slope, sd in zip(
            rows, terms.states, residuals, jacobian, sds, strict=True
        ):
            first, last = int(states[0] // 2), int(states[-1] // 2)
            slopes = np.zeros((last + 1 - first, 2))
            slopes.flat[states - 2 * first] = slope[0]
            for point, pair in enumerate(slopes, first):
                parts[point].append((series, row, pair, (e[0], sd) if point == last else None))
    return {point: sorted(found, key=lambda part: part[:2]) for point, found in parts.items()}
