"""Markdown tables, and their places in docs/benchmarks.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "benchmarks.md"


def measurements(rows: dict[str, str]) -> str:
    return table(("Work", "Measured"), rows.items())


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.2f} s"


def machine() -> str:
    """Each section carries this, since sections can be measured apart."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    packages = ", ".join(f"{n} {version(n)}" for n in ("fishery-ocp", "CasADi", "NumPy", "SciPy"))
    return (
        f"<sub>{processor}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}.</sub>"
    )


def with_section(page: str, name: str, text: str) -> str:
    """The page with `text` between the markers of one section."""
    begin, end = f"<!-- measured: {name} -->", f"<!-- end: {name} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"The page needs the line {begin} and, after it, {end}.")
    return f"{before}{begin}\n\n{text}\n\n{end}{after}"


def save(path: Path, content: bytes) -> None:
    """An interrupted run leaves the old file whole."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(content)
    draft.replace(path)
