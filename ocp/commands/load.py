"""`ocp.load`."""

from typing import Any

from ocp.core.scenario import Scenario
from ocp.files import scenarios


def load(source: scenarios.Source, /, **overrides: Any) -> Scenario:
    """Read and check a scenario: a bundled name, a path, a dict, or a Scenario to revise.

    An override is a key of the scenario or a parameter's name, as in `price=900` or `r=1.8`. A
    mapping is merged in, so `effort={"max": 20000}` and `**{"effort.max": 20000}` mean the same,
    and None removes a key. Raises `InputError` for anything that cannot be used.
    """
    return scenarios.load(source, overrides)
