"""The parameters of a scenario, and the meaning that they give to its values."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from numbers import Real
from typing import Any

from ocp.core.errors import InputError, suggestion
from ocp.core.expression import Expr, Number, evaluate, names, substitute
from ocp.core.scenario import Choice
from ocp.files.numbers import parse_number
from ocp.files.parser import RESERVED, finite, parse
from ocp.files.scenarios.document import Document, is_table, table_kind
from ocp.files.scenarios.formulas import check_constants, check_names, check_size
from ocp.files.scenarios.references import REFERENCES, growth_of, reference
from ocp.files.scenarios.schedules import tabulated
from ocp.files.tokens import NAME, quoted

MAX_NAMES = 1_000
MAX_TERMS = 500_000


class Scope:
    """`constants` are the independent parameters, and `derived` the others, written out.

    The `choices` are constants too, each at a first guess.
    """

    def __init__(self, document: Document, variables: Collection[str]) -> None:
        self.document, self.variables = document, ("t", *variables)
        self.constants: dict[str, float] = {}
        self.derived: dict[str, Expr] = {}
        self.used: set[str] = set()
        self.terms = 0
        self.first_steps: dict[str, float] = {}  # the first time of each steps table, by key
        self.spans: dict[str, tuple[float, float]] = {}  # of the tables that do not repeat
        self.keys: dict[str, str] = {}  # where each parameter is defined
        self.choices: dict[str, Choice] = {}
        self.shortest_period: tuple[float, str] = (math.inf, "")  # of a table, with its key
        self._define_parameters()

    def expression(self, key: str, value: Any, variables: Collection[str] = ()) -> Expr:
        """The tree of a number, an expression or a table that may use these variables."""
        if isinstance(value, dict):
            return self._table(key, value, variables)
        if not isinstance(value, str):
            return Number(float(value))
        with self.document.at(key):
            return self.resolve(parse(value), value, variables)

    def resolve(self, expr: Expr, text: str, variables: Collection[str]) -> Expr:
        check_size(expr)
        check_names(expr, text, {*self.keys, *variables}, self.variables)
        for name in names(expr) & {*REFERENCES} - self.derived.keys():
            if self.keys.get(name) == "model.growth":
                self._define_reference(name)
        self.used |= names(expr)
        expr = self.written_out(expr, self.derived)
        check_constants(expr, text, self.constants)
        return expr

    def written_out(self, expr: Expr, meanings: Mapping[str, Expr]) -> Expr:
        expr = substitute(expr, meanings)
        self.terms += check_size(expr)
        if self.terms > MAX_TERMS:
            cause = f"Written out, the scenario's expressions have more than {MAX_TERMS:,} terms."
            raise InputError(cause, "Simplify them.")
        return expr

    def number(self, key: str, value: Any, time: float | None = None) -> float:
        """A constant. Parameters that change with time are taken at `time`, if there is one."""
        expr = self.expression(key, value)
        if isinstance(expr, Number):
            return expr.value
        for name in sorted(names(expr) & self.choices.keys()):
            fix = f"Give a number. To find the best value, sweep over {key}."
            raise self.document.error(key, f"This cannot depend on {name}, which is chosen.", fix)
        if time is None and "t" in names(expr):
            cause = f"{quoted(value)} changes with time, and no one time applies here."
            raise self.document.error(key, cause, "Use numbers and constant parameters.")
        with self.document.at(key):
            return finite(float(evaluate(expr, {**self.constants, "t": time})), value)

    def limit(self, key: str, value: Any, unlimited: float, time: float | None) -> float:
        """A constant that may be left out or infinite."""
        return unlimited if is_unlimited(value, unlimited) else self.number(key, value, time)

    def means(self, value: Any, word: str) -> bool:
        """Whether `value` is this word of the format, and not a user's own parameter."""
        return isinstance(value, str) and value.lower() == word and value not in self.keys

    def fitted(self, key: str, *path: str) -> float:
        """A number that `ocp fit` wrote into the model."""
        found = self.document.data["model"].get("fit")
        for part in path:
            found = found.get(part) if isinstance(found, dict) else None
        if isinstance(found, bool) or not isinstance(found, int | float) or found < 0:
            method = " --method state-space" * (path == ("noise",))
            fix = f"Use a model that `ocp fit{method}` wrote, or give a number."
            raise self.document.error(key, f"The model has no fit.{'.'.join(path)}.", fix)
        return float(found)

    def check_name(self, key: str, name: str, taken: Collection[str]) -> None:
        if not re.fullmatch(NAME, name):
            fix = "Put a space after the colon." if ":" in name else "Use letters, digits and _."
            raise self.document.error(key, f"{quoted(name)} cannot be a name.", fix)
        if name in RESERVED or name in taken:
            cause = f"The name {quoted(name)} already has a meaning."
            raise self.document.error(key, cause, "Choose another.")

    def by_name(self, key: str, given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
        """`given`, whose keys must be among `known`, in any letter case that is unambiguous."""
        found = {}
        for name, value in given.items():
            alike = [name] if name in known else [k for k in known if k.lower() == name.lower()]
            if len(alike) != 1 or alike[0] in found:
                cause = f"{quoted(name)} is not one of {', '.join(known)}, or is repeated."
                raise self.document.error(f"{key}.{name}", cause, suggestion(name[:80], known))
            found[alike[0]] = value
        return found

    def _define_parameters(self) -> None:
        data, written = self.document.data, {}
        for section, holder in (("model.parameters", data["model"]), ("parameters", data)):
            for name, value in (holder.get("parameters") or {}).items():
                self.keys[name], written[name] = f"{section}.{name}", value
                self.check_name(self.keys[name], name, self.variables)
        ranges = {name: ends or {} for name, ends in (data.get("choose") or {}).items()}
        for name in ranges:
            self.keys[name] = f"choose.{name}"
            self.check_name(self.keys[name], name, self.variables)
        # A range is ordered among the parameters as a table's cells are.
        rows = {name: dict(enumerate(ends.values())) for name, ends in ranges.items()}
        stated, written = written, written | {name: {"steps": rows[name]} for name in ranges}
        if len(written) + len(self.variables) > MAX_NAMES:
            cause = f"There are more than {MAX_NAMES:,} parameters, states and controls."
            raise self.document.error("model", cause, "Use fewer.")
        words = set(re.findall(r"\w+", str(data))) if "growth" in data["model"] else set()
        references = {name: "model.growth" for name in REFERENCES if name in words - {*written}}
        self.keys |= references
        for name in self._in_order(written | dict.fromkeys(references)):
            if name in references:
                continue
            if name in ranges:
                self._define_choice(name, ranges[name], stated.get(name))
                continue
            expr = self.expression(self.keys[name], written[name], ("t",))
            if names(expr):
                self.derived[name] = expr
            else:
                self.constants[name] = float(evaluate(expr, {}))
        self.constants = {name: self.constants[name] for name in written if name in self.constants}

    def _define_reference(self, name: str) -> None:
        model = self.document.data["model"]
        if names(growth := growth_of(model)) & {*REFERENCES} - self.constants.keys():
            raise InputError(f"Growth cannot use {name}, which comes from it.", "Use a parameter.")
        parts = names(growth) & self.derived.keys()
        fixed = {
            n: self.derived[n] for n in parts if names(self.derived[n]) <= self.constants.keys()
        }
        values = self.constants | {n: evaluate(expr, self.constants) for n, expr in fixed.items()}
        steady = not names(growth, *fixed.values()) & self.choices.keys()
        self.derived[name] = self.resolve(reference(name, model, values, steady), name, ())

    def _define_choice(self, name: str, ends: Mapping[str, Any], stated: Any) -> None:
        key = self.keys[name]
        low = self.limit(f"{key}.min", ends.get("min"), -math.inf, None)
        high = self.limit(f"{key}.max", ends.get("max"), math.inf, None)
        if low > high:
            raise self.document.error(key, "The min is above the max.", "Exchange them.")
        self.choices[name] = Choice(name, low, high)
        self.constants[name] = first_guess(low, high, stated if isinstance(stated, Real) else None)

    def _in_order(self, written: Mapping[str, Any]) -> list[str]:
        """Each parameter after those that it uses."""
        needs = {}
        for name, value in written.items():
            with self.document.at(self.keys[name]):
                is_reference = self.keys[name] == "model.growth"
                parts = (
                    [growth_of(self.document.data["model"])]
                    if is_reference
                    else map(parse, _texts(value))
                )
                needs[name] = sorted(names(*parts) & written.keys())
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"Parameters are defined in a circle: {quoted(' needs '.join(cycle))}."
            fix = "Give one of them a number."
            raise self.document.error(self.keys[cycle[0]], cause, fix) from None

    def _table(self, key: str, table: Mapping[str, Any], variables: Collection[str]) -> Expr:
        if not is_table(table) or not table[table_kind(table)]:
            fix = "Write it as in {steps: {0: 800, 5: 1400}}."
            raise self.document.error(key, "A table needs rows under `steps` or `linear`.", fix)
        kind, rows = table_kind(table), dict[float, Expr]()
        for when, value in table[kind].items():
            row = f"{key}.{kind}.{when}"
            time = self._time(row, when)
            if time in rows:
                raise self.document.error(row, f"The time {when} is repeated.", "Keep one row.")
            rows[time] = self.expression(row, value, variables)
        period = self.number(f"{key}.every", table["every"]) if "every" in table else None
        if period is None and len(rows) > 1:
            self.spans[key] = min(rows), max(rows)
        if period is not None:
            self.shortest_period = min(self.shortest_period, (period / len(rows), key))
        elif kind == "steps":
            self.first_steps[key] = min(rows)
        with self.document.at(key):
            return tabulated(kind, dict(sorted(rows.items())), period)

    def _time(self, key: str, text: str) -> float:
        if re.fullmatch(r"\d{4} *[-–/] *\d[-/\d]*|\d\d?[-/](\d\d?[-/])?\d{4}", text):
            cause = f"{quoted(text)} is a date or a span, which would be read as arithmetic."
            raise self.document.error(key, cause, "Give one number, such as 1983.5.")
        time = parse_number(text)
        return time if time is not None and math.isfinite(time) else self.number(key, text)


def _texts(value: Any) -> Iterable[str]:
    """The expressions in a value, among them a table's times and entries."""
    if is_table(value):
        cells = [value.get("every"), *chain(*value[table_kind(value)].items())]
        return [cell for cell in cells if isinstance(cell, str) and parse_number(cell) is None]
    return [value] if isinstance(value, str) else []


def first_guess(low: float, high: float, usual: Any = None) -> float:
    """Where the search for a value in this range starts: at the usual one, if that is inside."""
    if usual is not None and low < usual < high:
        return float(usual)
    if math.isfinite(high - low):
        return math.sqrt(low * high) if low > 0 else (low + high) / 2 or high / 2
    if math.isfinite(low):
        return low + max(abs(low), 1) or 1.0
    return 1.0 if high > 2 else high - max(abs(high) / 2, 0.25)


def is_unlimited(value: Any, infinity: float) -> bool:
    return value is None or (isinstance(value, str) and parse_number(value) == infinity)
