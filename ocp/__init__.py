"""Exact, checked optimal harvesting.

Each name loads on first use, so that `ocp --help` does not wait for CasADi or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ocp.core.errors import Failed, Infeasible, InputError, NoAnswer, OcpError, Unidentified

if TYPE_CHECKING:
    from ocp.commands.compare.command import compare
    from ocp.commands.fit.command import fit
    from ocp.commands.hindsight.command import hindsight
    from ocp.commands.load import load
    from ocp.commands.sensitivity.command import sensitivity
    from ocp.commands.solve.command import solve
    from ocp.commands.steady.command import steady
    from ocp.commands.study.command import study
    from ocp.commands.supply.command import supply
    from ocp.commands.sweep.command import sweep
    from ocp.papers.reproduce import reproduce

__all__ = [
    "Failed",
    "Infeasible",
    "InputError",
    "NoAnswer",
    "OcpError",
    "Unidentified",
    "compare",
    "fit",
    "hindsight",
    "load",
    "reproduce",
    "sensitivity",
    "solve",
    "steady",
    "study",
    "supply",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fishery-ocp")
    if name not in __all__:
        raise AttributeError(f"module 'ocp' has no attribute {name!r}")
    modules = {"reproduce": "papers.reproduce", "load": "commands.load"}
    return getattr(import_module("ocp." + modules.get(name, f"commands.{name}.command")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
