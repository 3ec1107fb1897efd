"""Run the peers and write their results, as JSON, to the file named: solvers may print."""

import json
import sys
from dataclasses import asdict
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from benchmarks.peers.with_gekko import solve_gekko
from benchmarks.peers.with_rockit import solve_rockit
from benchmarks.peers.with_yapss import POINTS, solve_yapss, solve_yapss_arcs
from benchmarks.runs import GEKKO, ROCKIT, YAPSS, YAPSS_ARCS, on_meshes


def main(path: str) -> None:
    runs = chain(
        on_meshes(YAPSS, solve_yapss, (10, 40, 160), f"{{}} × {POINTS}"),
        on_meshes(YAPSS_ARCS, solve_yapss_arcs, (1, 4, 16), f"{{}} × {POINTS} an arc"),
        on_meshes(ROCKIT, solve_rockit, (50, 100, 200), "{}"),
        on_meshes(GEKKO, solve_gekko, (50, 100, 200), "{}"),
    )
    versions = {name: version(name) for name in ("YAPSS", "rockit-meco", "GEKKO", "CasADi")}
    Path(path).write_text(json.dumps({"versions": versions, "runs": list(map(asdict, runs))}))


if __name__ == "__main__":
    main(sys.argv[1])
