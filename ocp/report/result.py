"""What every command returns: one `Report`, shown as a summary, files, figures and a page."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Any, TypeVar

from ocp.core.errors import InputError, NoAnswer, suggestion
from ocp.core.outcome import Check
from ocp.files.output import csv_bytes, json_bytes, plain, write_all
from ocp.report.ledger import Ledger, Listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT = 1
PACKAGES = ("fishery-ocp", "casadi", "numpy", "scipy", "pandas")
Error = TypeVar("Error", bound=NoAnswer)


@dataclass(frozen=True)
class Report:
    """All that a command has to say. An overview's index is not shown, so use columns."""

    command: str
    name: str
    stem: str
    status: str
    findings: Mapping[str, Any] = field(default_factory=dict)  # the summary's own keys
    conclusion: Sequence[str] = ()  # plain sentences
    overview: Mapping[str, "DataFrame"] = field(default_factory=dict)  # short tables, by caption
    tables: Mapping[str, "DataFrame"] = field(default_factory=dict)  # saved as STEM.csv
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)  # STEM.png, .svg
    documents: Mapping[str, bytes] = field(default_factory=dict)  # by file name
    checks: Sequence[Check] = ()
    input: Mapping[str, Any] = field(default_factory=dict)  # all that is needed to recompute
    sources: Sequence[Path] = ()  # never written over or removed


class Result(ABC):
    """A command's answer, which can summarise, draw and save itself."""

    status: str = "optimal"
    _files: Listing | None = None

    @abstractmethod
    def _report(self) -> Report:
        """Called once, and only when the result is shown or saved."""

    @cached_property
    def report(self) -> Report:
        """The sentences, tables and figures that are shown and saved."""
        return self._report()

    @cached_property
    def stem(self) -> str:
        """The name of the default folder, results/STEM."""
        return self.report.stem

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds. Once saved, it also lists the files of that folder."""
        return self._summary(self._files)

    def plot(self, name: str | None = None) -> "Figure":
        """The figure of that name, or else the main one, as a matplotlib Figure."""
        figures = self.report.figures
        if not figures:
            raise InputError("This result has no figure.", "Its `summary` holds what was found.")
        if name is not None and name not in figures:
            raise InputError(f"There is no figure named '{name}'.", suggestion(name, figures))
        from ocp.report.canvas import draw

        return draw(figures[name or next(iter(figures))])

    def save(self, folder: str | Path, plots: bool = True) -> Path:
        """Write the summary, the tables and, with `plots`, the figures and report.html.

        Files left by an earlier run of the same command are removed, unless they were edited.
        """
        report, folder = self.report, Path(folder).expanduser()
        contents = {f"{stem}.csv": csv_bytes(table) for stem, table in report.tables.items()}
        contents |= report.documents
        if plots:
            contents |= self._pictures()
        ledger = Ledger.read(folder)
        files = ledger.after(report.command, contents)
        contents["summary.json"] = json_bytes(self._summary(files))
        write_all(folder, contents, report.sources)
        ledger.remove_stale(report.command, contents, report.sources)
        self._files = files
        return folder

    def _summary(self, files: Listing | None) -> dict[str, Any]:
        report = self.report
        checks = [{**plain(check), "passed": bool(check.passed)} for check in report.checks]
        summary = {"format": FORMAT, "status": report.status, **report.findings}
        standard = {
            "checks": checks,
            "command": report.command,
            "name": report.name,
            "conclusion": report.conclusion,
            "versions": _versions(),
            "input": report.input,
        }
        summary |= {key: value for key, value in standard.items() if key not in summary}
        return dict(plain(summary if files is None else {**summary, "files": files}))

    def _pictures(self) -> dict[str, bytes]:
        from ocp.report.canvas import render
        from ocp.report.page import page

        images = {stem: render(self.plot(stem)) for stem in self.report.figures}
        files = {f"{stem}.{kind}": data for stem in images for kind, data in images[stem].items()}
        return {**files, "report.html": page(self.report, images, _versions()).encode()}

    def _repr_html_(self) -> str:
        from ocp.report.canvas import render
        from ocp.report.page import fragment

        images = {stem: render(self.plot(stem)) for stem in list(self.report.figures)[:1]}
        return fragment(self.report, images)

    def __repr__(self) -> str:
        report = self.report
        return "\n".join([f"{report.name}: {report.status}", *report.conclusion])


class Unanswered(Result):
    """What is saved and shown when nothing passed the checks."""

    def __init__(self, status: str, reason: str, report: Report) -> None:
        self.status, self.reason, self._given = status, reason, report

    def _report(self) -> Report:
        return self._given


def unanswered(
    error: Error,
    command: str,
    name: str,
    stem: str,
    input: Mapping[str, Any],
    sources: Sequence[Path],
    **more: Any,
) -> Error:
    """`error`, with its `result` set. The reason leads any `findings` and `conclusion` given."""
    more["findings"] = {"reason": error.reason, **more.get("findings", {})}
    more["conclusion"] = list(dict.fromkeys([error.reason, *more.get("conclusion", ())]))
    report = Report(command, name, stem, error.status, input=input, sources=sources, **more)
    error.result = Unanswered(error.status, error.reason, report)
    return error


@cache
def _versions() -> dict[str, str]:
    return {"python": python_version(), **{name: version(name) for name in PACKAGES}}
