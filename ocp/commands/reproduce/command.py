"""`ocp.reproduce`: the published tables and figures, recomputed."""

import logging
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.commands.reproduce import PAPERS
from ocp.commands.reproduce.paper import Paper
from ocp.commands.reproduce.readme import MARK, readme
from ocp.commands.reproduce.sentences import count, differences, of_checks, of_paper, verdicts
from ocp.core.errors import Failed, InputError, Place, suggestion
from ocp.core.outcome import Check
from ocp.report.contents import Report
from ocp.report.result import Result, answering

NAME = "Published results"


class Reproduction(Result):
    """`table` has a row for each printed number or finding, with ours and the verdict."""

    def __init__(self, papers: Mapping[str, Paper]) -> None:
        self._papers = papers
        self._sections = [(name, part) for name, paper in papers.items() for part in paper.sections]
        tables = {(name, section.stem): section.table for name, section in self._sections}
        table = pd.concat(tables, names=["paper", "section"]).reset_index(["paper", "section"])
        self.table = table.reset_index(drop=True)
        self.checks = tuple(check for name in papers for check in _checks(name, papers[name]))
        self.status = "recomputed" if all(check.passed for check in self.checks) else Failed.status

    def _documents(self, folder: Path, plots: bool) -> dict[str, bytes]:
        _spare_readme(folder / "README.md")
        return {"README.md": readme(self.report, self._papers, plots).encode()}

    def _pictures(self) -> dict[str, bytes]:
        files = super()._pictures()
        return files | {name: _compact(files[name]) for name in files if name.endswith(".png")}

    def _report(self) -> Report:
        sections, scenarios = self._sections, {n: p.scenarios for n, p in self._papers.items()}
        return Report(
            "reproduce",
            NAME,
            _stem(list(self._papers)),
            self.status,
            self._findings(),
            conclusion=[*of_checks(self.checks).values(), *map(of_paper, self._papers.values())],
            overview={"Verdicts": verdicts(sections), "Why they differ": differences(self.table)},
            tables={
                f"{name}-{stem}": table
                for name, part in sections
                for stem, table in {part.stem: part.table, **part.shown, **part.curves}.items()
            },
            figures={
                f"{n}-{stem}": draw for n, part in sections for stem, draw in part.figures.items()
            },
            checks=self.checks,
            input={name: [each.input for each in used] for name, used in scenarios.items()},
        )

    def _findings(self) -> dict[str, Any]:
        papers = {
            name: {"title": paper.title, "citation": paper.citation, "counts": count(paper.rows)}
            for name, paper in self._papers.items()
        }
        rows = [
            {"paper": name, "section": section.stem, **asdict(row)}
            for name, section in self._sections
            for row in section.rows
        ]
        return {**of_checks(self.checks), "papers": papers, "rows": rows}


def reproduce(paper: str | None = None) -> Reproduction:
    """Recompute published results, and set each printed number beside ours.

    Args:
        paper: "dreyfus", "borbon", "supply" or "tomlinson". By default, all four.

    A paper's slip is a result like any other. Raises `InputError` for another name, and `Failed`
    if a difference has no reason that recomputing bears out.
    """
    names = list(PAPERS) if paper is None else [_known(paper)]
    with answering(Report("reproduce", NAME, _stem(names), input={"papers": names})):
        result = Reproduction({name: _recompute(name) for name in names})
    if result.status == Failed.status:
        failure = Failed(result.summary["reason"])
        failure.result = result
        raise failure
    return result


def _recompute(name: str) -> Paper:
    """Papers stand above the commands that they call, so they are found by name."""
    logging.getLogger(__name__).info("Recomputing %s", name)
    paper: Paper = import_module(f"ocp.papers.{name}").recompute()
    return paper


def _known(paper: object) -> str:
    """Borbón is borbon."""
    name = unicodedata.normalize("NFKD", str(paper)[:100]).encode("ascii", "ignore").decode()
    if (name := name.strip().lower()) in PAPERS:
        return name
    cause = f"'{str(paper)[:100]}' is not one of the papers."
    raise InputError(cause, suggestion(name, PAPERS), Place(key="PAPER"))


def _stem(names: Sequence[str]) -> str:
    """One paper has a folder of its own, so that it does not clear away the others' files."""
    return "reproduce" if len(names) > 1 else f"reproduce-{names[0]}"


def _spare_readme(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:
        if file.read(len(MARK)) != MARK.encode():
            cause = "`ocp reproduce` did not write this README, and would overwrite it."
            raise InputError(cause, "Choose another folder with --out.", Place(str(path)))


def _compact(png: bytes) -> bytes:
    """These figures are kept in git, and with a palette they take a third of the room."""
    from PIL import Image  # which matplotlib requires

    buffer = BytesIO()
    picture = Image.open(BytesIO(png)).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return buffer.getvalue()


def _checks(name: str, paper: Paper) -> Iterator[Check]:
    unexplained = sum(row.unexplained for row in paper.rows)
    yield Check(f"{name}: differences with no reason", unexplained, 0)
    for section in paper.sections:
        yield from (replace(check, name=f"{name}: {check.name}") for check in section.checks)
