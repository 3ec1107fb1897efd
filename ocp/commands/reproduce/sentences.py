"""What `ocp reproduce` says, in sentences and short tables."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ocp.commands.reproduce.paper import AGREES, DIFFERS, VERDICTS, Paper, Row, Section
from ocp.core.outcome import Check


def count(rows: Sequence[Row]) -> dict[str, int]:
    counts = Counter(row.verdict for row in rows)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def _inputs(section: Section) -> str:
    return ", ".join(dict.fromkeys(row.inputs for row in section.rows if row.inputs))


def of_paper(paper: Paper) -> str:
    agree, differ, lacking = count(paper.rows).values()
    basis = Counter(row.inputs for row in paper.rows if row.verdict == AGREES)
    inputs = ", ".join(f"{n} with {kind} inputs" for kind, n in basis.most_common())
    return (
        f"{paper.title}. Of {len(paper.rows)} numbers and findings, {agree} agree ({inputs}), "
        f"{differ} {'differs' if differ == 1 else 'differ'} and {lacking} cannot be recomputed."
    )


def of_checks(checks: Sequence[Check]) -> dict[str, str]:
    failed = "; ".join(check.name for check in checks if not check.passed)
    reason = f"These checks failed: {failed}. The inputs are all bundled, so please report it."
    return {"reason": reason} if failed else {}


def verdicts(sections: Sequence[tuple[str, Section]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"paper": name, "section": part.stem, **count(part.rows), "inputs": _inputs(part)}
        for name, part in sections
    )


def differences(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers that differ for one reason share a line."""
    rows = table[table["verdict"] == DIFFERS]
    claims = (rows["quantity"] + "? ").where(rows["printed"].isna(), "")
    rows = rows.assign(where=rows["paper"] + " " + rows["section"], reason=claims + rows["note"])
    return rows.groupby(["where", "reason"], sort=False).size().reset_index(name="rows")
