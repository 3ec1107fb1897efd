"""Exact, checked optimal harvesting.

Each name loads on first use, so that `ocp --help` does not wait for CasADi or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ocp.core.errors import Failed, Infeasible, InputError, NoAnswer, OcpError, Unidentified

if TYPE_CHECKING:
    from ocp.commands.compare import compare
    from ocp.commands.fit import fit
    from ocp.commands.hindsight import hindsight
    from ocp.commands.load import load
    from ocp.commands.sensitivity import sensitivity
    from ocp.commands.solve import solve
    from ocp.commands.steady import steady
    from ocp.commands.study import study
    from ocp.commands.supply import supply
    from ocp.commands.sweep import sweep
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
    package = "papers" if name == "reproduce" else "commands"
    return getattr(import_module(f"ocp.{package}.{name}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
