"""`ocp.load`."""

from typing import Any

from ocp.core.scenario import Scenario
from ocp.files import scenarios


def load(source: scenarios.Source, /, **overrides: Any) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A bundled name, a path, a dict with the keys of a scenario file, or a loaded
            scenario to revise. It is never changed.
        overrides: Keys of the scenario or parameters' names, as in `price=900` or `r=1.8`. A
            mapping is merged in, so `effort={"max": 20000}` and `**{"effort.max": 20000}` mean
            the same. None removes a key.

    Raises `InputError` for anything that cannot be used.
    """
    return scenarios.load(source, overrides, priced=False)
