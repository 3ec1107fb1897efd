"""The named growth laws: surplus production F(x) of a stock x. A law is one entry of `LAWS`.

    logistic           F = r·x·(1 − x/K)                      Schaefer (1954)
    Gompertz           F = r·x·ln(K/x)                        Fox (1970)
    Pella-Tomlinson    F = r/(m − 1)·x·(1 − (x/K)^(m − 1))    Pella and Tomlinson (1969)

Under a constant fishing mortality f, dx/dt = F − f·x has a closed form. Gompertz's is linear in
y = ln(x/K), and Pella-Tomlinson's (logistic for m = 2) in u = (x/K)^(1 − m):

    dy/dt = −f − r·y,    du/dt = r − (r − (m − 1)·f)·u.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ocp.core.expression import Expr, Name, call

# Nearer to its limit than this, rounding costs a law more than the limiting law differs from it.
AT_LIMIT = 1e-8


@dataclass(frozen=True)
class Shape:
    """A law's shape `parameter`. At the value `limit` the law is 0/0, and tends to the law `to`."""

    parameter: str
    limit: float
    to: str


@dataclass(frozen=True)
class Law:
    """A growth law.

    `title` names it in a sentence, and `growth` is F, in `x` and the `parameters`. These are all
    positive, and include the rate r and the carrying capacity K. `peak` is the stock at which
    growth is greatest. `fished(x, f, t, **parameters)` is the closed form, if there is one:
    the stock a time t after it was x, under the fishing
    mortality f. `negative_r` is advice for a user who gives an r below zero.
    """

    title: str
    growth: Expr
    parameters: tuple[str, ...] = ("r", "K")
    peak: Expr | None = None
    fished: Callable[..., Any] | None = None
    shape: Shape | None = None
    synonyms: tuple[str, ...] = ()
    negative_r: str = ""


def _linear(first: float, source: float, decay: float, t: Any) -> Any:
    """The solution of dy/dt = source − decay·y."""
    return first * np.exp(-decay * t) + source * (-np.expm1(-decay * t) / decay if decay else t)


def _bernoulli(x: float, f: float, t: Any, r: float, K: float, m: float) -> Any:
    return K * _linear(np.float_power(x / K, 1 - m), r, r - (m - 1) * f, t) ** (1 / (1 - m))


x, r, K, m = map(Name, "xrKm")

LAWS = {
    "logistic": Law(
        "logistic",
        r * x * (1 - x / K),
        peak=K / 2,
        fished=partial(_bernoulli, m=2),
        synonyms=("schaefer",),
    ),
    "gompertz": Law(
        "Gompertz",
        r * x * call("log", K / x),
        peak=K / math.e,
        fished=lambda x, f, t, r, K: K * np.exp(_linear(np.log(x / K), -f, r, t)),
        synonyms=("fox", "gompertz-fox"),
        negative_r="That is r*x*log(K/x): if your source has log(x/K), reverse the sign of r.",
    ),
    "pella-tomlinson": Law(
        "Pella-Tomlinson",
        r / (m - 1) * x * (1 - (x / K) ** (m - 1)),
        parameters=("r", "K", "m"),
        peak=K * m ** (1 / (1 - m)),
        fished=_bernoulli,
        shape=Shape("m", limit=1, to="gompertz"),
    ),
}


def law_name(text: str) -> str | None:
    """The key of `LAWS` that `text` means, whatever its letter case and hyphens."""
    name = "-".join(text.casefold().replace("_", " ").replace("–", " ").replace("-", " ").split())
    return next((key for key, law in LAWS.items() if name in (key, *law.synonyms)), None)
