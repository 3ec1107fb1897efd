"""The named growth laws: surplus production as a function of the stock `x`."""

from dataclasses import dataclass

from ocp.core.expression import Expr, Name, call

# Nearer to 1 than this, rounding costs Pella-Tomlinson more than its limit, Gompertz, differs.
GOMPERTZ_LIMIT = 1e-8


@dataclass(frozen=True)
class Law:
    """`growth` uses `x` and the `parameters`, which are all positive."""

    growth: Expr
    parameters: tuple[str, ...]


_x, _r, _K = Name("x"), Name("r"), Name("K")
_depletion, _shape = call("/", _x, _K), call("-", Name("m"), 1)

LAWS = {
    "logistic": Law(call("*", call("*", _r, _x), call("-", 1, _depletion)), ("r", "K")),
    "gompertz": Law(call("*", call("*", _r, _x), call("log", call("/", _K, _x))), ("r", "K")),
    "pella-tomlinson": Law(
        call(
            "*",
            call("*", call("/", _r, _shape), _x),
            call("-", 1, call("^", _depletion, _shape)),
        ),
        ("r", "K", "m"),
    ),
}

_SYNONYMS = {"schaefer": "logistic", "fox": "gompertz", "gompertz-fox": "gompertz"}


def law_name(text: str) -> str | None:
    """The key of `LAWS` that `text` means, whatever its letter case and hyphens."""
    name = "-".join(text.casefold().replace("_", " ").replace("–", " ").replace("-", " ").split())
    return name if name in LAWS else _SYNONYMS.get(name)
