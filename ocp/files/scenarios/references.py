"""Bmsy, MSY and Fmsy as names in a one-stock scenario's expressions."""

import math
from collections.abc import Mapping
from typing import Any

from ocp.core.errors import InputError
from ocp.core.expression import Expr, Name, Number, names, substitute
from ocp.core.growth import AT_LIMIT, LAWS, law_name
from ocp.files.parser import parse

REFERENCES = ("Bmsy", "MSY", "Fmsy")


def growth_of(model: Mapping[str, Any]) -> Expr:
    law = law_name(str(model["growth"]))
    return LAWS[law].growth if law else parse(str(model["growth"]))


def reference(
    name: str, model: Mapping[str, Any], constants: Mapping[str, float], steady: bool
) -> Expr:
    """In the growth law's parameters where it has a closed form, and otherwise a number.

    A number needs growth that is `steady`: in parameters that are neither chosen nor changing.
    """
    from ocp.fishery.msy import peak_of

    law, growth = LAWS.get(law_name(str(model["growth"])) or ""), growth_of(model)
    shape = law.shape if law else None
    if shape and abs(constants.get(shape.parameter, math.inf) - shape.limit) <= AT_LIMIT:
        law, growth = LAWS[shape.to], LAWS[shape.to].growth
    if law and law.peak:
        stock = law.peak
    elif not steady or not names(growth) <= {"x", *constants}:
        cause = f"{name} has no one value, since this growth changes with time or is chosen."
        raise InputError(cause, f"Use a named growth law, or give {name} as a parameter.")
    elif math.isnan(peak := peak_of(growth, constants)):
        raise InputError(f"There is no {name}, since growth has no peak.", "Give a number.")
    else:
        stock = Number(peak)
    return substitute(
        {"Bmsy": Name("x"), "MSY": growth, "Fmsy": growth / Name("x")}[name], {"x": stock}
    )
