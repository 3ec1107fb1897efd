"""Exact, checked optimal harvesting.

Each function loads on first use, so that `ocp --help` does not wait for CasADi or matplotlib.
Every folder of `ocp/commands` gives one, and its line below shows it to editors and type checkers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ocp.commands import COMMANDS as _COMMANDS
from ocp.core.errors import Failed as Failed
from ocp.core.errors import Infeasible as Infeasible
from ocp.core.errors import InputError as InputError
from ocp.core.errors import NoAnswer as NoAnswer
from ocp.core.errors import OcpError as OcpError
from ocp.core.errors import Unidentified as Unidentified
from ocp.core.interrupts import interruptible as _interruptible

if TYPE_CHECKING:
    from ocp.commands.advise.command import advise as advise
    from ocp.commands.compare.command import compare as compare
    from ocp.commands.explore.command import explore as explore
    from ocp.commands.feedback.command import feedback as feedback
    from ocp.commands.fit.command import fit as fit
    from ocp.commands.hindsight.command import hindsight as hindsight
    from ocp.commands.load import load as load
    from ocp.commands.reproduce.command import reproduce as reproduce
    from ocp.commands.sensitivity.command import sensitivity as sensitivity
    from ocp.commands.solve.command import solve as solve
    from ocp.commands.steady.command import steady as steady
    from ocp.commands.study.command import study as study
    from ocp.commands.supply.command import supply as supply
    from ocp.commands.sweep.command import sweep as sweep

    __version__: str
else:
    _FUNCTIONS = {"load": "load", **{name: f"{name}.command" for name in _COMMANDS}}
    __all__ = ["Failed", "Infeasible", "InputError", "NoAnswer", "OcpError", "Unidentified"]
    __all__ += sorted(_FUNCTIONS)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("fishery-ocp")
        if name not in _FUNCTIONS:
            raise AttributeError(f"module 'ocp' has no attribute {name!r}")
        with _interruptible():
            module = import_module(f"ocp.commands.{_FUNCTIONS[name]}")
        function = _interruptible()(getattr(module, name))
        function.__module__ = __name__  # where pickle finds it, for a process pool
        return globals().setdefault(name, function)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
