"""The commented file that `ocp new` writes."""

import os
import re
from pathlib import Path

from ocp.core.errors import InputError, Place, suggestion
from ocp.core.growth import LAWS
from ocp.files import catalogue
from ocp.files.output import write_all

_TEMPLATE = """\
# Maximise the present value of price*h - cost*E, where x is the stock, E effort and h catch.
# Wherever a number goes, an expression in the model's parameters may go.
# These prices, limits and stocks are illustrative: put your own in their place.

model: {model}
# The model may also be a file, such as the model.yaml that `ocp fit` writes, or written out:
# model:
#   growth: logistic      # {laws}, or an expression in x and t
#   parameters: {{r: 2, K: 540000, q: 6e-5}}
#   units: {{biomass: t, effort: days, time: year}}

price: 1000             # per unit of catch; or a table: {{steps: {{0: 800, 5: 1400}}}}
cost: 10000             # per unit of effort
discount: 0.1           # continuous rate
horizon: 20             # or [1990, 2005], or inf, or {{min: 1, max: 30}} for a free end
effort: {{max: 35000}}    # also min, step (constant for this long) and ramp (fastest change)
initial: 0.3*K          # the stock at the start
terminal: {{min: 0.5*K}}  # or a stock, or free

# Remove a leading '# ' to use any of these.
# parameters: {{r: 1.8}}                # replaces the model's
# salvage: 200*x                      # the value of the final stock
# constraints: [x >= 0.2*K, h <= 400000]
# policies:                           # for `ocp study`
#   steady: {{effort: 8000}}
#   yearly: {{optimize: {{effort: {{step: 1}}}}}}
"""


def write_starter(name: str, origin: str | None = None) -> Path:
    """A new file: a copy of the bundled scenario `origin`, or a starter for that model."""
    text = _text(origin or "yellowfin-schaefer")
    if not os.path.basename(name).strip(". "):
        raise InputError(f"'{name}' is not a file's name.", "Try: ocp new my-fishery")
    path = Path(name if re.search(r"\.ya?ml$", name, re.IGNORECASE) else f"{name}.yaml")
    if os.path.lexists(path):
        raise InputError("This file already exists.", "Choose another name.", Place(str(path)))
    try:
        write_all(path.parent, {path.name: text.encode()})
    except InputError as error:
        raise InputError(error.cause, "Choose another path.", Place(str(path))) from None
    return path


def _text(origin: str) -> str:
    scenarios, models = catalogue.bundled("scenario"), catalogue.bundled("model")
    if (name := origin.casefold()) in scenarios:
        return scenarios[name].read_text(encoding="utf-8")
    if name in models:
        return _TEMPLATE.format(laws=", ".join(LAWS), model=name)
    fix = suggestion(name, {**scenarios, **models})
    if os.path.isfile(origin):
        fix = f"To use a model file, leave out --from and write in the new file: model: {origin}"
    raise InputError(f"'{origin}' is not a bundled scenario or model.", fix, Place(key="--from"))
