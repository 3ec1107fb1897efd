"""The README of a results folder: every table and figure, as Markdown."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from ocp.commands.reproduce.paper import AGREES, Paper, Row, Section
from ocp.core.words import number
from ocp.report.contents import Report
from ocp.report.text import grid

MARK = "<!-- Written by `ocp reproduce`, which replaces it. -->"
KEY = """\
A number **agrees** if it is within the stated tolerance of ours. One that **differs** has a reason,
which is given only if recomputing bears it out; *slip* is what the paper's own way gives. One that
**cannot be recomputed** says what is missing. Inputs are *printed* in the paper, *recovered* from
its results, or *illustrative*: chosen by us. Where a row names a formula, *printed* is its value.
The CSV files have every digit."""


def readme(report: Report, papers: Mapping[str, Paper], plots: bool) -> str:
    caption, counts = next(iter(report.overview.items()))
    blocks = [MARK, f"# {report.name}", *report.conclusion, KEY, f"## {caption}", _frame(counts)]
    for name, paper in papers.items():
        blocks += [f"## {paper.title}", paper.citation]
        blocks += [block for section in paper.sections for block in _section(name, section, plots)]
    return "\n\n".join(blocks) + "\n"


def _section(paper: str, section: Section, plots: bool) -> Iterator[str]:
    yield f"### {section.title}"
    yield section.method
    if plots:
        yield from (f"![{section.title}]({paper}-{stem}.png)" for stem in section.figures)
    yield from map(_frame, section.shown.values())
    numbers = [row for row in section.rows if not math.isnan(row.printed)]
    if numbers:
        distinct = dict.fromkeys(row.note for row in numbers if row.note)
        notes = {note: index for index, note in enumerate(distinct, 1)}
        yield from (_grid if section.grid else _numbers)(numbers, notes)
        if notes:
            yield "\n".join(f"{index}. {note}" for note, index in notes.items())
    if findings := [row for row in section.rows if math.isnan(row.printed)]:
        lines = ([row.quantity, _verdict(row), row.inputs or "", row.note] for row in findings)
        yield _table(["finding", "verdict", "inputs", "note"], lines)
    files = (f"{paper}-{stem}.csv" for stem in (section.stem, *section.shown, *section.curves))
    yield "Data: " + ", ".join(f"[{file}]({file})" for file in files)


def _numbers(rows: Sequence[Row], notes: Mapping[str, int]) -> Iterator[str]:
    lines = (
        [
            ", ".join(filter(None, [row.quantity, row.case])),
            *(_value(value, row) for value in (row.printed, row.ours, row.slip)),
            "" if math.isnan(row.tolerance) else number(row.tolerance, 2),
            _verdict(row) + _mark(row, notes),
            row.inputs or "",
        ]
        for row in rows
    )
    header = ["quantity", "printed", "ours", "slip", "tolerance", "verdict", "inputs"]
    yield _table(header, lines, right=range(1, 5))


def _grid(rows: Sequence[Row], notes: Mapping[str, int]) -> Iterator[str]:
    lines: dict[str, dict[str, str]] = {}
    for row in rows:
        values = filter(None, (_value(value, row) for value in (row.printed, row.ours, row.slip)))
        lines.setdefault(row.case, {})[row.quantity] = " / ".join(values) + _mark(row, notes)
    order = "printed / ours" + " / slip" * any(not math.isnan(row.slip) for row in rows)
    agreeing = f"{sum(row.verdict == AGREES for row in rows)} of {len(rows)} agree"
    yield f"Each cell is {order}. {agreeing}{', and the marked ones differ' if notes else ''}."
    header = ["case", *lines[rows[0].case]]
    body = ([case, *cells.values()] for case, cells in lines.items())
    yield _table(header, body, right=range(1, len(header)))


def _mark(row: Row, notes: Mapping[str, int]) -> str:
    return f" ({notes[row.note]})" if row.note else ""


def _verdict(row: Row) -> str:
    return row.verdict if row.verdict == AGREES else f"**{row.verdict}**"


def _value(value: float, row: Row) -> str:
    """With the decimals that the tolerance makes worth reading, and so with no rounding noise."""
    if math.isnan(value):
        return ""
    decimals = max(-math.floor(math.log10(row.tolerance / 3)), 0) if row.tolerance > 0 else 12
    return number(round(value, decimals), 9)


def _frame(table: pd.DataFrame) -> str:
    cells = grid(table, len(table))
    right = [index for index, numeric in enumerate(cells.numeric) if numeric]
    return _table([name.replace("_", " ") for name in cells.header], cells.rows, right)


def _table(header: Sequence[str], lines: Iterable[Sequence[str]], right: Sequence[int] = ()) -> str:
    rule = ["--:" if index in right else "---" for index in range(len(header))]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *lines))
