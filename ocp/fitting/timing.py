"""A user's `--timing`: indices that measure the stock at one point of their period."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ocp.core.errors import InputError, Place, suggestion
from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator

Timing = float | Mapping[str | None, float | str] | None  # the key None is for all other indices

_PLACE = Place(key="--timing")


def timed(history: History, estimator: Estimator, timing: Timing) -> History:
    given = dict(timing) if isinstance(timing, Mapping) else {None: timing}
    if timing is None or not given:
        return history
    if not estimator.timed:
        fix = "Use --method state-space, or observation without --discrete."
        raise InputError("This method has its own timing of the index.", fix, _PLACE)
    indices = dict(history.observations)
    if not indices and not estimator.stochastic:
        cpue = history.periodic(history.cpue)
        indices["cpue"] = cpue.where(cpue.seen)
    spans = [name for name, index in indices.items() if (index.end > index.start).any()]
    if not spans:
        cause = "Each index has its instants already." if indices else "There is no index to time."
        raise InputError(cause, "Leave this option out.", _PLACE)
    fractions = dict.fromkeys(spans, given.pop(None)) if None in given else {}
    fractions |= {_index(str(name), list(indices), spans): value for name, value in given.items()}
    moved = {name: indices[name].at(_fraction(value)) for name, value in fractions.items()}
    return replace(history, observations=indices | moved)


def _index(wanted: str, names: list[str], spans: list[str]) -> str:
    name = next((name for name in names if name.casefold() == wanted.casefold()), None)
    if name is None:
        raise InputError(f"There is no index {wanted!r}.", suggestion(wanted, names), _PLACE)
    if name not in spans:
        raise InputError(f"{name} has its instants already.", "Leave out its timing.", _PLACE)
    return name


def _fraction(given: object) -> float:
    try:
        fraction = float(str(given))
    except ValueError:
        fraction = math.nan
    if not 0 <= fraction <= 1:
        fix = "Give a fraction of the period, from 0 (its start) to 1 (its end)."
        if fraction in range(2, 13):
            fix += f" The middle of month {fraction:g} is {(fraction - 0.5) / 12:.3f} of a year."
        raise InputError(f"Found {given!r}.", fix, _PLACE)
    return fraction
