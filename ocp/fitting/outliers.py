"""Values that are far from what the rest of the data predict, as a slip of the keyboard is."""

from collections.abc import Iterator

import numpy as np

from ocp.core.expression import Array
from ocp.core.words import number
from ocp.files.tables.history import History
from ocp.files.tables.index import SAME_TIME, listed
from ocp.fitting.findings import Estimate

FAR = 3.0  # standard deviations, for a one-step-ahead residual
FAR_FROM_OTHERS = 4.0  # the same, by a standard deviation that is estimated from the others
LEAST_OTHERS = 8
LEAST_GAP = 1e-6  # of a residual, relative to the observations: less is rounding
SPIKE = 4.0  # a catch that differs from both its neighbours by this factor


def odd_catches(history: History) -> Iterator[str]:
    """Most methods take the catch as exact, so it is set against the two nearest years."""
    odd = np.zeros(len(history), dtype=bool)
    seasons = np.round((history.times + SAME_TIME) % 1 * 12) + 12 * np.array(history.months)
    for season in np.unique(seasons):
        rows = np.flatnonzero((seasons == season) & (history.catch > 0))
        if len(rows) > 3:
            catch = history.catch[rows]
            near = np.array([catch[[2, *range(len(rows) - 1)]], catch[[*range(1, len(rows)), -3]]])
            is_low = SPIKE * catch < near.min(axis=0)
            is_low[0] = False  # a fishery may well begin small
            odd[rows] = is_low | (catch > SPIKE * near.max(axis=0))
    if odd.any():
        pairs = zip(np.array(history.labels)[odd], history.catch[odd], strict=True)
        catches = listed([f"{time} ({number(catch)})" for time, catch in pairs])
        yield (
            f"The catch of {catches} differs by a factor of over {SPIKE:g} from that of the "
            "nearest years. Check for a typing error."
        )


def odd_observations(fit: Estimate) -> Iterator[str]:
    for series in fit.observed:
        if series.ahead is not None:
            odd = np.abs(series.ahead) > FAR
        elif fit.problem.estimator.lognormal:
            odd = _stand_out(series.residuals / series.index.weights)
        else:
            odd = _stand_out(series.residuals / (np.nanmax(np.abs(series.index.values)) or 1.0))
        if odd.any():
            yield (
                f"{series.name} is far from its prediction at "
                f"{listed(series.index.where(odd).labels)}. Check the data there."
            )


def _stand_out(residuals: Array) -> np.ndarray:
    squares, others = residuals**2, np.isfinite(residuals).sum() - 1
    usual = (np.nansum(squares) - squares) / max(others, 1) + LEAST_GAP**2
    return np.asarray((squares > FAR_FROM_OTHERS**2 * usual) & (others >= LEAST_OTHERS))
