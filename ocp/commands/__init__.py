"""A folder for each command, which makes both `ocp NAME` and `ocp.NAME`.

command.py has the function NAME and its result, options.py the class `Options`, and sentences.py
and figures.py what is shown. Only options.py is imported for `ocp --help`, so it stays light.
"""

from pkgutil import iter_modules

COMMANDS = tuple(module.name for module in iter_modules(__path__) if module.ispkg)
