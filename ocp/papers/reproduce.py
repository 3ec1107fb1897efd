"""`ocp.reproduce`: the published tables and figures, recomputed."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.core.errors import Failed, InputError, NoAnswer, Place, suggestion
from ocp.core.outcome import Check
from ocp.papers import borbon, dreyfus, supply, tomlinson
from ocp.papers.paper import Paper, Section
from ocp.papers.readme import MARK, readme
from ocp.papers.verdicts import AGREES, DIFFERS, VERDICTS, Row
from ocp.report.result import Report, Result, unanswered

PAPERS: dict[str, Callable[[], Paper]] = {
    "dreyfus": dreyfus.recompute,
    "borbon": borbon.recompute,
    "supply": supply.recompute,
    "tomlinson": tomlinson.recompute,
}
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

    def save(self, folder: str | Path, plots: bool = True) -> Path:
        """As for any result, and with a README.md that shows the tables and figures."""
        _spare_readme(Path(folder).expanduser() / "README.md")
        page = readme(self.report, self._papers, plots)
        self.report = replace(self.report, documents={"README.md": page.encode()})
        return super().save(folder, plots)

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
            conclusion=[*self._reason().values(), *map(_sentence, self._papers.values())],
            overview={"Verdicts": self._counts(), "Why they differ": self._differences()},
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

    def _reason(self) -> dict[str, str]:
        failed = "; ".join(check.name for check in self.checks if not check.passed)
        reason = f"These checks failed: {failed}. The inputs are all bundled, so please report it."
        return {"reason": reason} if failed else {}

    def _findings(self) -> dict[str, Any]:
        papers = {
            name: {"title": paper.title, "citation": paper.citation, "counts": _count(paper.rows)}
            for name, paper in self._papers.items()
        }
        rows = [
            {"paper": name, "section": section.stem, **asdict(row)}
            for name, section in self._sections
            for row in section.rows
        ]
        return {**self._reason(), "papers": papers, "rows": rows}

    def _counts(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "paper": name,
                "section": section.stem,
                **_count(section.rows),
                "inputs": _inputs(section),
            }
            for name, section in self._sections
        )

    def _differences(self) -> pd.DataFrame:
        """Numbers that differ for one reason share a line."""
        rows = self.table[self.table["verdict"] == DIFFERS]
        claims = (rows["quantity"] + "? ").where(rows["printed"].isna(), "")
        rows = rows.assign(
            where=rows["paper"] + " " + rows["section"], reason=claims + rows["note"]
        )
        return rows.groupby(["where", "reason"], sort=False).size().reset_index(name="rows")


def reproduce(paper: str | None = None) -> Reproduction:
    """Recompute one paper, or all four, and set each printed number beside ours.

    `paper` is dreyfus, borbon, supply or tomlinson. A paper's slip is a result like any other.
    Raises `InputError` for another name, and `Failed` if a difference has no reason that
    recomputing bears out.
    """
    names = list(PAPERS) if paper is None else [_known(paper)]
    try:
        result = Reproduction({name: PAPERS[name]() for name in names})
    except NoAnswer as error:
        raise unanswered(error, "reproduce", NAME, _stem(names), {"papers": names}, ()) from None
    if result.status == Failed.status:
        failure = Failed(result.summary["reason"])
        failure.result = result
        raise failure
    return result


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
    yield Check(
        f"{name}: differences with no reason", sum(row.unexplained for row in paper.rows), 0
    )
    for section in paper.sections:
        yield from (replace(check, name=f"{name}: {check.name}") for check in section.checks)


def _count(rows: Sequence[Row]) -> dict[str, int]:
    counts = Counter(row.verdict for row in rows)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def _inputs(section: Section) -> str:
    return ", ".join(dict.fromkeys(row.inputs for row in section.rows if row.inputs))


def _sentence(paper: Paper) -> str:
    agree, differ, lacking = _count(paper.rows).values()
    basis = Counter(row.inputs for row in paper.rows if row.verdict == AGREES)
    inputs = ", ".join(f"{count} with {kind} inputs" for kind, count in basis.most_common())
    return (
        f"{paper.title}. Of {len(paper.rows)} numbers and findings, {agree} agree ({inputs}), "
        f"{differ} {'differs' if differ == 1 else 'differ'} and {lacking} cannot be recomputed."
    )
