"""The parameters of a scenario, and the meaning that they give to its values."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ocp.core.errors import InputError, suggestion
from ocp.core.expression import Expr, Number, Table, evaluate, names, substitute
from ocp.files.numbers import parse_number
from ocp.files.parser import RESERVED, finite, pairwise, parse
from ocp.files.scenarios.document import Document, is_table
from ocp.files.scenarios.formulas import check_constants, check_names, check_size
from ocp.files.tokens import NAME, quoted

MAX_NAMES = 1_000
MAX_TERMS = 500_000
MAX_TABLE_FORMULAS = 200


class Scope:
    """`constants` are the independent parameters, and `derived` the others, written out."""

    def __init__(self, document: Document, variables: Collection[str]) -> None:
        self.document, self.variables = document, ("t", *variables)
        self.constants: dict[str, float] = {}
        self.derived: dict[str, Expr] = {}
        self.used: set[str] = set()
        self.terms = 0
        self.first_steps: dict[str, float] = {}  # the first time of each steps table, by key
        self.keys: dict[str, str] = {}  # where each parameter is defined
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
        if time is None and "t" in names(expr):
            cause = f"{quoted(value)} changes with time, and no one time applies here."
            raise self.document.error(key, cause, "Use numbers and constant parameters.")
        with self.document.at(key):
            return finite(float(evaluate(expr, {**self.constants, "t": time})), value)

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
        if len(written) + len(self.variables) > MAX_NAMES:
            cause = f"There are more than {MAX_NAMES:,} parameters, states and controls."
            raise self.document.error("model", cause, "Use fewer.")
        for name in self._in_order(written):
            expr = self.expression(self.keys[name], written[name], ("t",))
            if names(expr):
                self.derived[name] = expr
            else:
                self.constants[name] = float(evaluate(expr, {}))
        self.constants = {name: self.constants[name] for name in written if name in self.constants}

    def _in_order(self, written: Mapping[str, Any]) -> list[str]:
        """Each parameter after those that it uses."""
        needs = {}
        for name, value in written.items():
            with self.document.at(self.keys[name]):
                needs[name] = sorted(names(*map(parse, _texts(value))) & written.keys())
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"Parameters are defined in a circle: {quoted(' needs '.join(cycle))}."
            fix = "Give one of them a number."
            raise self.document.error(self.keys[cycle[0]], cause, fix) from None

    def _table(self, key: str, table: Mapping[str, Any], variables: Collection[str]) -> Expr:
        if not is_table(table) or not next(iter(table.values())):
            fix = "Write it as in {steps: {0: 800, 5: 1400}}."
            raise self.document.error(key, "A table needs rows under `steps` or `linear`.", fix)
        ((kind, given),) = table.items()
        rows: dict[float, Expr] = {}
        for when, value in given.items():
            row = f"{key}.{kind}.{when}"
            time = self._time(row, when)
            if time in rows:
                raise self.document.error(row, f"The time {when} is repeated.", "Keep one row.")
            rows[time] = self.expression(row, value, variables)
        if kind == "steps":
            self.first_steps[key] = min(rows)
        with self.document.at(key):
            return _tabulated(kind, dict(sorted(rows.items())))

    def _time(self, key: str, text: str) -> float:
        if re.fullmatch(r"\d{4} *[-–/] *\d[-/\d]*|\d\d?[-/](\d\d?[-/])?\d{4}", text):
            cause = f"{quoted(text)} is a date or a span, which would be read as arithmetic."
            raise self.document.error(key, cause, "Give one number, such as 1983.5.")
        time = parse_number(text)
        return time if time is not None and math.isfinite(time) else self.number(key, text)


def _texts(value: Any) -> Iterable[str]:
    """The expressions in a value, among them a table's times and entries."""
    if is_table(value):
        cells = [cell for rows in value.values() for row in rows.items() for cell in row]
        return [cell for cell in cells if isinstance(cell, str) and parse_number(cell) is None]
    return [value] if isinstance(value, str) else []


def _tabulated(kind: Any, rows: Mapping[float, Expr]) -> Expr:
    """An entry that is an expression stays one, weighted by a table that is 1 at its times."""
    times, entries = tuple(rows), rows.values()
    formulas = dict.fromkeys(entry for entry in entries if not isinstance(entry, Number))
    if len(formulas) > MAX_TABLE_FORMULAS:
        cause = f"The table holds more than {MAX_TABLE_FORMULAS} different expressions."
        raise InputError(cause, "Give numbers, and scale the table as a parameter.")
    numbers = tuple(entry.value if isinstance(entry, Number) else 0.0 for entry in entries)
    terms: list[Expr] = [Table(kind, times, numbers)] if any(numbers) or not formulas else []
    for formula in formulas:
        terms.append(formula * Table(kind, times, tuple(float(e == formula) for e in entries)))
    expr = pairwise("+", terms)
    check_size(expr)
    return expr
